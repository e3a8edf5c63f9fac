// This tab's game. The rules live on the server, which says what each position looks like.

import { ask, Latest } from "./api.js";

export const COLOURS = ["Black", "White"];
export const PASS = -1;

export const state = {
  game: null, // As messages.Game on the server
  ply: 0, // How many of its moves are on the board
  position: null,
  trunk: null, // While a variation is tried outside the Play tab: the game and ply that it left
  tab: "play",
};

const events = new EventTarget();
const loading = new Latest();

/** `listener` runs whenever the position or the tab has changed. */
export const onChange = (listener) => events.addEventListener("change", listener);
export const changed = () => events.dispatchEvent(new Event("change"));

export const moveName = (move, size = state.game.size) =>
  move === PASS ? "pass" : String.fromCharCode(97 + (move % size)) + (Math.floor(move / size) + 1);

export const moveAt = (name) => (name.slice(1) - 1) * state.game.size + name.charCodeAt(0) - 97;

export const upTo = (game, ply) => ({ ...game, moves: game.moves.slice(0, ply), comments: {} });

export const rulesOf = ({ size, rule, connect }) => ({ size, rule, connect });

export const onBoard = () => upTo(state.game, state.ply);

export const isOver = () => state.position.result !== "unfinished";

/** What is `lasting` is shared by all tabs, and kept for later visits. */
export function remembered(key, lasting = false) {
  try {
    return JSON.parse((lasting ? localStorage : sessionStorage).getItem(key));
  } catch {
    return null;
  }
}

export function remember(key, value, lasting = false) {
  try {
    (lasting ? localStorage : sessionStorage).setItem(key, JSON.stringify(value));
  } catch {
    // Without storage a reload starts afresh.
  }
}

let wanted = null;

/** Nothing changes unless the server accepts the position. */
export async function show(game, ply = game.moves.length, trunk = game === state.game ? state.trunk : null) {
  ply = Math.max(game.set_up, Math.min(ply, game.moves.length));
  const mine = (wanted = { game, ply, trunk });
  try {
    const position = await ask("position", upTo(game, ply), loading.begin());
    Object.assign(state, { game, ply, position, trunk });
  } finally {
    if (wanted === mine) wanted = null;
  }
  remember("game", { game, ply, trunk });
  changed();
}

/** Counts from the position that is on its way, so that quick steps all count. */
export function step(plies) {
  const { game, ply, trunk } = wanted ?? state;
  return show(game, ply + plies, trunk);
}

export const isLoading = () => wanted !== null;

/** The game as far as `ply`, and then `moves`. */
export function branch(ply, ...moves) {
  const { game } = state;
  const comments = Object.entries(game.comments).filter(([at]) => at <= ply);
  const trunk = state.tab === "play" ? null : state.trunk ?? { game, ply: state.ply };
  return show({
    ...game,
    moves: [...game.moves.slice(0, ply), ...moves],
    comments: Object.fromEntries(comments),
    result: "unfinished",
    forfeit: "",
  }, undefined, trunk);
}

export function place(move) {
  const follows = state.tab !== "play" && state.game.moves[state.ply] === move;
  return follows ? step(1) : branch(state.ply, move);
}
