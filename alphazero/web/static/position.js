// The Position tab: a position as text, as a link or as a picture; turning it; setting it up.

import { ask, Latest, request } from "./api.js";
import { $, showError, showNotice } from "./dom.js";
import { savePicture } from "./picture.js";
import { isLoading, moveName, onBoard, onChange, PASS, rulesOf, show, state } from "./state.js";

const describing = new Latest();
let described = ""; // The position on the board, whatever has been typed since
const TURNS = {
  turn: (x, y, last) => [y, last - x], // A quarter turn, clockwise
  mirror: (x, y, last) => [last - x, y],
};

/** A move list, or SGF if that cannot say it. */
async function describe() {
  const game = onBoard();
  const signal = describing.begin();
  const isPlain = !game.set_up && !game.moves.includes(PASS);
  const bare = { ...rulesOf(game), moves: game.moves, set_up: game.set_up };
  $("text").value = described = isPlain
    ? game.moves.map((move) => moveName(move)).join("")
    : (await (await request("save/sgf", bare, signal)).text()).replaceAll("\n", "");
}

async function load(text, rules = rulesOf(state.game)) {
  const { games, warnings } = await ask(`paste?${new URLSearchParams(rules)}`, new Blob([text]));
  await show(games[0]);
  const others = games.length > 1 ? [`This is the first of ${games.length} games.`] : [];
  showNotice([...warnings, ...others].join(" "));
}

const linked = () => new URLSearchParams(location.hash.slice(1));

export const hasLink = () => linked().has("moves");

/** The link leaves the address, so that a reload keeps what is played from it. */
export function openLink() {
  const { moves, ...rules } = Object.fromEntries(linked());
  history.replaceState(null, "", location.pathname);
  return load(moves, rules);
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

function link() {
  const fields = new URLSearchParams({ ...rulesOf(state.game), moves: described });
  return `${location.origin}${location.pathname}#${fields}`;
}

function transform(where) {
  const { game, ply, trunk } = state;
  const moved = (move) => {
    const [x, y] = where(move % game.size, Math.floor(move / game.size), game.size - 1);
    return move === PASS ? PASS : y * game.size + x;
  };
  const whole = (each) => ({ ...each, moves: each.moves.map(moved) });
  return show(whole(game), ply, trunk && { ...trunk, game: whole(trunk.game) });
}

export const isSettingUp = () => state.tab === "position" && $("stones").value !== "play";

async function setUp(stones, mover) {
  const [black, white] = [0, 1].map((side) => stones.flatMap((each, point) => (each === side ? point : [])));
  await show(await ask("set-up", { ...rulesOf(state.game), black, white, mover }));
}

/** Puts down a stone of the chosen colour, or takes away the stone that is there. */
export function setStone(point) {
  const { stones, mover } = state.position;
  return setUp(stones.with(point, stones[point] < 2 ? 2 : Number($("stones").value)), mover);
}

export function setUpPosition() {
  const act = (id, event, action) =>
    $(id).addEventListener(event, () => isLoading() || action().catch(showError));
  onChange(() => {
    $("mover").value = state.position.mover;
    if (state.tab === "position") describe().catch(showError);
  });
  act("load", "click", () => load($("text").value));
  act("copy", "click", () => copy(described, "the position"));
  act("link", "click", () => copy(link(), "the link"));
  act("picture", "click", savePicture);
  for (const [id, where] of Object.entries(TURNS)) act(id, "click", () => transform(where));
  act("mover", "change", () => setUp(state.position.stones, Number($("mover").value)));
  act("clear", "click", () => setUp([], 0));
  document.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text");
    if (text && event.target !== $("text")) load(text).catch(showError);
  });
}
