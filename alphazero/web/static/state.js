// The one owner of what is on the board: a study, and a place in it.
//
// Every change goes through `put`, at once and without the server. So no answer that comes late or
// never can overwrite a study. `put` also keeps the promise that nothing is lost: a study that
// leaves the board goes on the shelf, unless the one that replaces it holds all that it held.
//
// The rules live on the server, which says what the position at that place looks like.

import { ask, Latest } from "./api.js";
import { showError, showNotice } from "./dom.js";
import { nameOf, pointOf } from "./notation.js";
import { remember, store } from "./storage.js";
import { contains, gameAt, isBlank, lineEnd, pathTo } from "./study.js";

const MOST_UNDOS = 200;

export const state = {
  study: null, // See study.js. It is never altered, only replaced.
  node: 0, // The node that is on the board
  tip: 0, // Stepping forward leads here: it is `node`, or a node below it.
  past: [], // What Undo brings back, the newest last: study, node, tip and the change's name
  future: [], // The same for Redo
  shelf: [], // The studies that have left the board, the newest last
  changes: 0, // It counts the user's changes, so that slow work can tell whether it was overtaken.
  tab: "play",

  // These describe the node once it has loaded, and until then the one before.
  game: null, // Its rules and moves, as messages.Game on the server
  position: null,
  loading: true,
  refused: false, // The server would not describe it.
  signal: null, // It aborts when the board leaves this position, or the tab changes.
};

const events = new EventTarget();
const emit = (name) => events.dispatchEvent(new Event(name));
const [fetching, staying] = [new Latest(), new Latest()];
let wanted = ""; // The game whose position is loaded or loading, as JSON

/** `listener` runs at once after any change. The position may still be loading. */
export const onChange = (listener) => events.addEventListener("change", listener);

/** `listener` runs when a position has loaded, and when the tab changes. */
export const onPosition = (listener) => events.addEventListener("position", listener);

export const changed = () => emit("change");
export const moveName = (move) => nameOf(move, state.game.size);
export const moveAt = (name) => pointOf(name, state.game.size);
export const isOver = () => state.position.result !== "unfinished";

/** The nodes from the root, through the one on the board, to the end of its line. */
export const currentLine = () => pathTo(state.study, lineEnd(state.study, state.tip));

/** Stops the work on this position, and lets the tabs begin it anew. */
function restartPosition() {
  state.signal = staying.begin();
  emit("position");
  changed();
}

export async function loadPosition() {
  const [game, signal] = [gameAt(state.study, state.node), fetching.begin()];
  Object.assign(state, { loading: true, refused: false });
  staying.cancel();
  try {
    const position = await ask("position", game, signal);
    signal.throwIfAborted();
    Object.assign(state, { game, position, loading: false });
    restartPosition();
  } catch (error) {
    if (signal.aborted) return;
    state.refused = true;
    showError(error);
    changed();
  }
}

export function selectTab(name) {
  remember("tab", (state.tab = name));
  if (!state.loading) restartPosition();
  else if (state.study) changed();
}

function shelve(study) {
  if (isBlank(study) || state.shelf.some((each) => contains(each, study))) return;
  state.shelf = [...state.shelf.filter((each) => !contains(study, each)), study];
}

/** Puts a study on the shelf that has not been on the board. */
export function keepAside(study) {
  shelve(study);
  store(state);
  changed();
}

function put({ study, node, tip = node }, keepsOld = true) {
  if (study !== state.study) {
    if (state.study && keepsOld && !contains(study, state.study)) shelve(state.study);
    state.shelf = state.shelf.filter((each) => !contains(study, each));
  }
  Object.assign(state, { study, node, tip });
  store(state);
  const game = JSON.stringify(gameAt(study, node));
  if (game !== wanted) {
    wanted = game;
    showError(null);
    showNotice("");
    loadPosition();
  }
  changed();
}

const present = (name) => ({ study: state.study, node: state.node, tip: state.tip, name });

/** Stepping back keeps the line, so that stepping forward again follows it. */
function placeIn(study, node) {
  const keepsLine = study.id === state.study?.id && pathTo(study, state.tip).includes(node);
  return { study, node, tip: keepsLine ? state.tip : node };
}

export const goTo = (node, tip) => put({ ...placeIn(state.study, node), ...(tip && { tip }) });

export function step(plies) {
  const line = currentLine();
  goTo(line[Math.max(0, Math.min(line.indexOf(state.node) + plies, line.length - 1))]);
}

function record(name) {
  if (state.study) state.past = [...state.past, present(name)].slice(-MOST_UNDOS);
  state.future = [];
  state.changes += 1;
}

/** A change by the user, which Undo takes back. `name` says what it was: "the move h8". */
export function change(name, study, node = lineEnd(study, 0)) {
  record(name);
  put({ study, node });
}

/**
 * A change that rewrites a note or a set-up and removes no move, so its old form is kept for Undo
 * alone. With `continues`, it is one change with the last, as the letters of a comment are.
 */
export function revise(name, study, continues = false) {
  if (!continues) record(name);
  put(placeIn(study, state.node), false);
}

/** A change that follows from the user's last one, and is undone with it: the opponent's reply. */
export const amend = (study, node = state.node) => put(placeIn(study, node));

function travel(from, to, verb) {
  const there = state[from].at(-1);
  if (!there) return;
  state[from] = state[from].slice(0, -1);
  state[to] = [...state[to], present(there.name)];
  state.changes += 1;
  put(there);
  showNotice(`${verb} ${there.name}.`);
}

export const undo = () => travel("past", "future", "Undid");
export const redo = () => travel("future", "past", "Redid");

/** Takes up what `store` kept. */
export function resume({ now, past, future, shelf }) {
  Object.assign(state, { past, future, shelf });
  if (now) put(now);
}
