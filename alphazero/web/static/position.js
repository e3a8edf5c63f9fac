// The Position tab: a position as text, as a link or as a picture; turning it; setting it up.

import { ask } from "./api.js";
import { $, on, showError, showNotice } from "./dom.js";
import { load } from "./games.js";
import { EMPTY, nameOf, PASS, rulesOf } from "./notation.js";
import { chosenRules } from "./opponents.js";
import { savePicture } from "./picture.js";
import { change, onPosition, revise, state } from "./state.js";
import { childrenOf, fromGame, isBlank, toJson, transformed, withFields } from "./study.js";

const TURNS = {
  turn: ["turning the board", (x, y, last) => [y, last - x]], // A quarter turn, clockwise
  mirror: ["mirroring the board", (x, y, last) => [last - x, y]],
};
const SGF_POINTS = /^[a-v]{2}(:[a-v]{2})?$/;

/** A move list, or SGF if that cannot say it. */
async function described(game, signal) {
  if (!game.set_up && !game.moves.includes(PASS)) return game.moves.map((move) => nameOf(move, game.size)).join("");
  const { content } = await ask("save/sgf", toJson(fromGame(game)), signal);
  return atob(content).replaceAll("\n", "");
}

async function describe() {
  $("text").value = await described(state.game, state.signal);
}

const paste = (name, text, rules = chosenRules()) => load(name, `paste?${new URLSearchParams(rules)}`, new Blob([text]));

const linked = () => new URLSearchParams(location.hash.slice(1));

export const hasLink = () => linked().has("moves");

/** The link then leaves the address, so that a reload keeps what is played from it. */
export async function openLink() {
  const { moves, ...rules } = Object.fromEntries(linked());
  try {
    await paste("opening a link", moves, rules);
  } finally {
    history.replaceState(null, "", location.pathname);
  }
}

async function copy(text, what) {
  try {
    await navigator.clipboard.writeText(text);
    showNotice(`Copied ${what}.`);
  } catch { // Browsers give the clipboard only to a page from their own machine.
    $("text").value = text;
    $("text").select();
    showNotice(document.execCommand("copy") ? `Copied ${what}.` : `Copy ${what} from the field.`);
  }
}

async function link(game) {
  const fields = new URLSearchParams({ ...rulesOf(game), moves: await described(game) });
  return `${location.origin}${location.pathname}#${fields}`;
}

function transform(name, where) {
  const { study, node } = state;
  const { size } = study.rules;
  change(name, transformed(study, (point) => {
    const [x, y] = where(point % size, Math.floor(point / size), size - 1);
    return y * size + x;
  }), node);
  const holdsPoints = ([, values]) => values.some((value) => SGF_POINTS.test(value));
  if (study.nodes.some((each) => each.properties?.some(holdsPoints))) {
    showNotice("The points in SGF properties that the page does not draw, such as arrows, were not moved.");
  }
}

export const isSettingUp = () => state.tab === "position" && $("stones").value !== "play";

/** The first change begins a new study, and those that follow it change that one. */
async function setUp(stones, mover) {
  const [black, white] = [0, 1].map((side) => stones.flatMap((each, point) => (each === side ? point : [])));
  const { signal } = state;
  const game = await ask("set-up", { ...rulesOf(state.game), black, white, mover }, signal);
  signal.throwIfAborted();
  const { study } = state;
  if (study.isSetUp && !childrenOf(study, 0).length) return revise("setting up", withFields(study, 0, { set_up: game.moves }));
  change("setting up", { ...fromGame(game), isSetUp: true });
  if (!isBlank(study)) showNotice("You are setting up a new position. Undo brings back the game.");
}

/** Puts down a stone of the chosen colour, or takes away the stone that is there. */
export function setStone(point) {
  const { stones, mover } = state.position;
  return setUp(stones.with(point, stones[point] === EMPTY ? Number($("stones").value) : EMPTY), mover);
}

export function setUpPosition() {
  const whenLoaded = (id, event, action) => on(id, event, () => state.loading || action());
  onPosition(() => {
    $("mover").value = state.position.mover;
    if (state.tab === "position") describe().catch(showError);
    else $("stones").value = "play";
  });
  on("load", "click", () => paste("loading the text", $("text").value));
  whenLoaded("copy", "click", async () => copy(await described(state.game), "the position"));
  whenLoaded("link", "click", async () => copy(await link(state.game), "the link"));
  whenLoaded("picture", "click", savePicture);
  for (const [id, turn] of Object.entries(TURNS)) on(id, "click", () => transform(...turn));
  whenLoaded("mover", "change", () => setUp(state.position.stones, Number($("mover").value)));
  on("clear", "click", () => change("clearing the board", fromGame({ ...state.study.rules, moves: [], set_up: 0 })));
  document.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text");
    if (text && !event.target.matches?.("textarea")) paste("pasting", text).catch(showError);
  });
}
