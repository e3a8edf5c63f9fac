// The one owner of what is on the board: a study, and a place in it.
//
// Every change goes through `put`, at once and without the server. So no answer that comes late or
// never can overwrite a study. `put` also keeps the promise that nothing is lost: each study goes
// on the shelf as it comes on the board.
//
// The rules live on the server, which says what the position at that place looks like.

import { ask, Latest } from "./api.js";
import { restoreDesk, storeDesk } from "./desk.js";
import { showError, showNotice } from "./dom.js";
import { nameOf, pointOf } from "./notation.js";
import { openShelf, shelve } from "./shelf.js";
import { remember } from "./storage.js";
import { gameAt, isUntouched, lineEnd, openingNode, pathTo } from "./study.js";

const MOST_UNDOS = 200;

export const state = {
  study: null, // See study.js. It is never altered, only replaced.
  node: 0, // The node that is on the board
  tip: 0, // Stepping forward leads here: it is `node`, or a node below it.
  past: [], // What Undo brings back, the newest last: study, node, tip and the change's name
  future: [], // The same for Redo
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
let loaded; // It resolves when that position has loaded.
let turns = { last: null, waiting: new AbortController(), isActing: false }; // See `inTurn`.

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

async function fetchPosition() {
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

export function loadPosition() {
  loaded = fetchPosition();
}

/**
 * For clicks that come faster than positions load. `prepare` runs when those before it are done and
 * their position is there, and gives the function that acts. Any other change of the position calls
 * off the clicks that are waiting, since they were not meant for it.
 */
export function inTurn(prepare) {
  const mine = turns;
  const { signal } = mine.waiting;
  mine.last = (async () => {
    await mine.last;
    await loaded;
    const act = !signal.aborted && !state.loading && await prepare(signal);
    if (!act || signal.aborted) return;
    mine.isActing = true;
    act();
    mine.isActing = false;
  })().catch(showError);
}

export function selectTab(name) {
  remember("tab", (state.tab = name));
  if (!state.loading) restartPosition();
  else if (state.study) changed();
}

/** With `replaces`, the shelf does not keep the study that was on the board beside the new one. */
function put({ study, node, tip = node }, replaces = false) {
  if (study !== state.study) shelve(study, { revised: replaces && state.study, isOnBoard: Boolean(state.study) });
  Object.assign(state, { study, node, tip });
  storeDesk(state);
  const game = JSON.stringify(gameAt(study, node));
  if (game !== wanted) {
    wanted = game;
    if (!turns.isActing) {
      turns.waiting.abort();
      turns = { last: null, waiting: new AbortController(), isActing: false };
    }
    showError(null);
    showNotice("");
    loadPosition();
  }
  changed();
}

const present = ({ name, isRevision }) => ({ study: state.study, node: state.node, tip: state.tip, name, isRevision });

/** Stepping back keeps the line, so that stepping forward again follows it. */
function placeIn(study, node) {
  const keepsLine = study.id === state.study?.id && pathTo(study, state.tip).includes(node);
  return { study, node, tip: keepsLine ? state.tip : node };
}

export const goTo = (node, tip) => put({ ...placeIn(state.study, node), ...(tip !== undefined && { tip }) });

export function step(plies) {
  const line = currentLine();
  goTo(line[Math.max(0, Math.min(line.indexOf(state.node) + plies, line.length - 1))]);
}

function record(step) {
  if (step) state.past = [...state.past, present(step)].slice(-MOST_UNDOS);
  state.future = [];
  state.changes += 1;
}

const touched = (study) => (study.isFresh ? { ...study, isFresh: false } : study);

/** A change by the user, which Undo takes back. `name` says what it was: "the move h8". */
export function change(name, study, node = openingNode(study)) {
  record({ name });
  put({ study: touched(study), node });
}

/** Undo never leads back from a new game to one that had not begun. */
export function begin(name, study) {
  record(state.study && !isUntouched(state.study) && { name });
  put({ study: { ...study, isFresh: true }, node: study.end });
}

/**
 * A change that rewrites a note or a set-up, or turns the board. It removes no move, so the old form
 * is kept for Undo alone. With `continues`, it is one change with the last, as a comment's letters are.
 */
export function revise(name, study, continues = false) {
  if (!continues) record({ name, isRevision: true });
  put(placeIn(touched(study), state.node), true);
}

/**
 * A change that follows from the user's last one, and is undone with it: the opponent's reply.
 * The next Undo or Redo then takes away more than a revision, so the shelf must keep this study.
 */
export function amend(study, node = state.node) {
  for (const steps of [state.past, state.future]) if (steps.length) steps.at(-1).isRevision = false;
  put(placeIn(study, node));
}

function travel(from, to, verb) {
  const there = state[from].at(-1);
  if (!there) return;
  state[from] = state[from].slice(0, -1);
  state[to] = [...state[to], present(there)];
  state.changes += 1;
  put(there, there.isRevision);
  showNotice(`${verb} ${there.name}.`);
}

export const undo = () => travel("past", "future", "Undid");
export const redo = () => travel("future", "past", "Redid");

/** Goes on where this browser tab was, or else with the study that was last on any tab's board. */
export async function resume(start) {
  const last = await openShelf(start, () => state.study && changed());
  const { now, past, future, shelf } = restoreDesk();
  await Promise.all(shelf.map((study) => shelve(study)));
  Object.assign(state, { past, future });
  if (now) put(now);
  else if (last && !isUntouched(last)) put({ study: last, node: openingNode(last) });
}
