// Puts the page together: the tabs, the status line, stepping through a game and the keys.

import { setUpAnalysis } from "./analysis.js";
import { ask } from "./api.js";
import { isFree, setUpBoard } from "./board.js";
import { $, showError, showNotice } from "./dom.js";
import { setUpGames } from "./games.js";
import { setUpOpponents } from "./opponents.js";
import { isOpponentsTurn, newGame, setUpPlay } from "./play.js";
import { hasLink, isSettingUp, openLink, setStone, setUpPosition } from "./position.js";
import { setUpReview } from "./review.js";
import { setUpSearch } from "./search.js";
import {
  changed, COLOURS, isLoading, isOver, moveName, onChange, place, remember, remembered, show, state, step,
} from "./state.js";
import { setUpSwap2, swap2Prompt, swap2Step } from "./swap2.js";

const TABS = ["play", "analysis", "search", "position", "games"];
const STEPS = { first: -Infinity, previous: -1, next: 1, last: Infinity };
const KEYS = {
  u: "undo", h: "hint", ",": "previous", ".": "next", Home: "first", End: "last",
  ArrowLeft: "previous", ArrowRight: "next",
};
const ENDINGS = { black: "Black wins", white: "White wins", draw: "A draw" };

function status() {
  const { game, ply, position } = state;
  if (isOver()) return ENDINGS[position.result];
  if (isOpponentsTurn()) return "Thinking…";
  if (swap2Prompt()) return swap2Prompt();
  if (ply === game.moves.length && game.result in ENDINGS) return `${ENDINGS[game.result]}, by the record`;
  return `${COLOURS[position.mover]} to move`;
}

function drawStatus() {
  const { game, ply, position } = state;
  showError(null);
  showNotice("");
  $("rules").textContent = `${game.rule} ${game.size} × ${game.size}${game.connect === 5 ? "" : `, ${game.connect} in a row`}`;
  $("status").textContent = status();
  $("variation").hidden = !state.trunk;
  $("cursor").textContent = ply ? `${COLOURS[(ply - 1) % 2]} played ${moveName(game.moves[ply - 1])}` : "";
  $("ply").textContent = `${ply - game.set_up} / ${game.moves.length - game.set_up}`;
  ["black", "white"].forEach((id, side) => {
    $(id).querySelector("b").textContent = game[id] || COLOURS[side];
    $(id).querySelector("small").textContent =
      position.has_captures ? `${position.captured_pairs[side]}/5 pairs` : "";
    $(id).classList.toggle("to-move", !isOver() && position.mover === side);
  });
}

function selectTab(name) {
  remember("tab", (state.tab = name));
  for (const each of TABS) {
    $(each).hidden = each !== name;
    $(`tab-${each}`).setAttribute("aria-selected", each === name);
    $(`tab-${each}`).tabIndex = each === name ? 0 : -1;
  }
  if (state.game) changed();
}

function canChoose(point) {
  if (!state.game || isLoading()) return false;
  return isSettingUp() || (isFree(point) && !isOver() && !isOpponentsTurn() && (swap2Step() ?? "place") === "place");
}

function choose(point) {
  if (isSettingUp()) setStone(point).catch(showError);
  else if (state.position.forbidden.includes(point)) showError(new Error(`${moveName(point)} is forbidden.`));
  else place(point).catch(showError);
}

function setUpControls() {
  TABS.forEach((name, index) => {
    $(`tab-${name}`).addEventListener("click", () => selectTab(name));
    $(`tab-${name}`).addEventListener("keydown", (event) => {
      const shift = { ArrowLeft: TABS.length - 1, ArrowRight: 1 }[event.key];
      if (!shift) return;
      event.preventDefault();
      selectTab(TABS[(index + shift) % TABS.length]);
      $(`tab-${state.tab}`).focus();
    });
  });
  for (const [id, plies] of Object.entries(STEPS)) {
    $(id).addEventListener("click", () => step(plies).catch(showError));
  }
  $("leave").addEventListener("click", () => show(state.trunk.game, state.trunk.ply).catch(showError));
  $("error").addEventListener("click", () => showError(null));
  document.addEventListener("keydown", (event) => {
    const taken = event.defaultPrevented || event.target.matches("select, textarea");
    if (event.key === "Escape") showError(null);
    if (taken || event.ctrlKey || event.metaKey || event.altKey) return;
    const button = $(KEYS[event.key] ?? KEYS[event.key.toLowerCase()]);
    if (!button) return;
    event.preventDefault();
    button.click();
  });
}

async function start() {
  const library = await ask("library");
  const earlier = remembered("game");
  setUpOpponents(library);
  setUpBoard(choose, canChoose); // First, since it clears what the tabs then draw.
  onChange(drawStatus);
  setUpControls();
  setUpPlay();
  setUpSwap2();
  setUpPosition();
  setUpAnalysis();
  setUpSearch();
  setUpReview();
  setUpGames(library);
  selectTab(hasLink() ? "analysis" : remembered("tab") ?? "play");
  addEventListener("hashchange", () => {
    if (!hasLink()) return;
    selectTab("analysis");
    openLink().catch(showError);
  });
  const resume = () => (earlier ? show(earlier.game, earlier.ply, earlier.trunk).catch(newGame) : newGame());
  await (hasLink() ? openLink().catch((error) => resume().then(() => showError(error))) : resume());
}

start().catch(showError);
