// What outlasts a reload. Each browser tab has its own storage, of about five million characters.
//
// "desk" holds the place on the board, the history and the shelf. It names each study by a key of
// its own, so a step through a large study does not write that study again.

import { $ } from "./dom.js";

const VERSION = 1;
const PREFIX = "study:";
const MOST_CHARACTERS = 4_500_000;

const keys = new WeakMap(); // Study -> key
const tooLarge = new WeakSet();
let isAllStored = true;

/** What is `lasting` is shared by all of the browser's tabs, and kept for later visits. */
export function remembered(key, lasting = false) {
  try {
    return JSON.parse((lasting ? localStorage : sessionStorage).getItem(key));
  } catch {
    return null;
  }
}

function write(key, text, lasting = false) {
  try {
    (lasting ? localStorage : sessionStorage).setItem(key, text);
    return true;
  } catch {
    return false;
  }
}

/** Returns whether there was room. */
export const remember = (key, value, lasting = false) => write(key, JSON.stringify(value), lasting);

function storedKeys() {
  try {
    return new Set(Object.keys(sessionStorage));
  } catch { // The browser's settings forbid storage.
    return new Set();
  }
}

export const uniqueName = () => crypto.getRandomValues(new Uint32Array(2)).join("-");

function keyOf(study) {
  if (!keys.has(study)) keys.set(study, PREFIX + uniqueName());
  return keys.get(study);
}

/** Where room runs out, the oldest steps of Undo go first, and then a file's list and the reviews. */
export function store({ study, node, tip, past, future, shelf }) {
  const named = (place) => ({ ...place, study: keyOf(place.study) });
  const desk = {
    version: VERSION, now: named({ study, node, tip }), past: past.map(named), future: future.map(named),
    shelf: shelf.map(keyOf),
  };
  const [stored, needed] = [storedKeys(), new Set([desk.now.study, ...desk.shelf])];
  const history = new Set([...desk.future, ...desk.past].map((each) => each.study));
  for (const key of stored) {
    if (key.startsWith(PREFIX) && !needed.has(key) && !history.has(key)) sessionStorage.removeItem(key);
  }
  const spare = [...history, "file", "reviews"].filter((key) => stored.has(key) && !needed.has(key));
  const force = (key, text) => {
    while (!write(key, text)) {
      if (!spare.length) return false;
      sessionStorage.removeItem(spare.shift());
    }
    return true;
  };
  const keep = (each) => {
    if (stored.has(keyOf(each))) return true;
    if (tooLarge.has(each)) return false;
    const text = JSON.stringify(each);
    if (text.length > MOST_CHARACTERS) tooLarge.add(each);
    return !tooLarge.has(each) && force(keyOf(each), text);
  };
  isAllStored = [force("desk", JSON.stringify(desk)), ...[study, ...shelf].map(keep)].every(Boolean);
  $("unstored").hidden = isAllStored;
}

/** What `store` kept, or null. `now` is missing if there was no room for it. */
export function restore() {
  const desk = remembered("desk");
  if (desk?.version !== VERSION) return null;
  const studies = new Map();
  const read = (key) => {
    if (!studies.has(key)) studies.set(key, remembered(key));
    if (studies.get(key)) keys.set(studies.get(key), key);
    return studies.get(key);
  };
  const places = (list) => list.map((each) => ({ ...each, study: read(each.study) })).filter((each) => each.study);
  return {
    now: places([desk.now])[0], past: places(desk.past), future: places(desk.future),
    shelf: desk.shelf.map(read).filter(Boolean),
  };
}

addEventListener("beforeunload", (event) => {
  if (!isAllStored) event.preventDefault();
});
