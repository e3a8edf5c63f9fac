// The Games tab: opening and saving studies, a run's games, and those that have left the board.

import { ask, Latest } from "./api.js";
import { $, counted, download, group, on, option, showNotice } from "./dom.js";
import { describeRules } from "./notation.js";
import { rulesForFiles } from "./opponents.js";
import { review } from "./review.js";
import { change, currentLine, keepAside, onChange, state } from "./state.js";
import { remember, remembered } from "./storage.js";
import { countLines, fromJson, gameAt, lineEnd, promoted, toJson } from "./study.js";

const RESULTS = { black: "Black won", white: "White won", draw: "drawn" };
const KINDS = { replay: "Self-play", gate: "Gate" };

const fetching = new Latest();
const titles = new WeakMap();
let listed = []; // The studies of the last file that had several
let drawnShelf = [];

function title(study) {
  if (!titles.has(study)) {
    const { moves, set_up: placed } = gameAt(study, study.play?.head ?? lineEnd(study, 0));
    const variations = countLines(study) - 1;
    titles.set(study, [
      study.black !== study.white && `${study.black || "Black"} – ${study.white || "White"}`,
      placed && "a set-up position",
      counted(moves.length - placed, "move"),
      variations && counted(variations, "variation"),
      RESULTS[study.result],
    ].filter(Boolean).join(", "));
  }
  return titles.get(study);
}

/** A study with variations opens at its start, and a single game at its end. */
function show(name, study) {
  change(name, study, study.play?.head ?? (countLines(study) > 1 ? 0 : lineEnd(study, 0)));
}

function list(studies) {
  listed = studies;
  $("record").replaceChildren(option("", "Choose…"));
  studies.forEach((study, index) => $("record").append(option(study.id, `${index + 1}. ${title(study)}`)));
  $("record-field").hidden = !studies.length;
}

/**
 * Puts the first of the studies that the server reads on the board, and returns whether it did.
 * If the user has made a change in the meantime, that stays, and the study goes on the shelf.
 */
export async function load(name, path, body, signal) {
  const { changes } = state;
  const { studies: found, warnings } = await ask(path, body, signal);
  if (!found.length) throw new Error("No game ended in that iteration.");
  const studies = found.map(fromJson);
  if (studies.length > 1) {
    list(studies);
    warnings.push(`There are ${counted(studies.length, "game")}, which the Games tab lists.`);
    if (!remember("file", studies)) {
      remember("file", []);
      warnings.push("The list is too long to outlast a reload.");
    }
  }
  const isWanted = changes === state.changes;
  if (isWanted) show(name, studies[0]);
  else {
    keepAside(studies[0]);
    warnings.unshift("A game arrived after you had gone on. It is under Earlier games, on the Games tab.");
  }
  showNotice(warnings.join(" "));
  return isWanted;
}

async function open(name, path, body, signal) {
  if (await load(name, path, body, signal)) await review(true);
}

/** A game that was changed while it was on the board comes back with its changes. */
function showListed() {
  const id = $("record").value;
  if (!id || id === state.study.id) return draw();
  const isIt = (each) => each.id === id;
  show("choosing a game", state.shelf.findLast(isIt) ?? listed.find(isIt));
  return review(true);
}

/** SGF holds the whole study. The other formats hold one line: the one on the board. */
async function save() {
  const suffix = $("format").value;
  const study = suffix === "sgf" ? state.study : promoted(state.study, currentLine().at(-1));
  const json = toJson(study);
  const { content, left_out: leftOut } = await ask(`save/${suffix}`, json);
  download(new Blob([Uint8Array.from(atob(content), (each) => each.charCodeAt(0))]), `game.${suffix}`);
  if (!json.result) leftOut.push("The record's result is left out, because it belongs to another line.");
  showNotice([`Saved as game.${suffix}.`, ...leftOut].join(" "));
}

function draw() {
  const { shelf, study } = state;
  $("record").value = listed.some((each) => each.id === study.id) ? study.id : "";
  $("earlier").disabled = !shelf.length;
  if (shelf.length === drawnShelf.length && shelf.every((each, index) => each === drawnShelf[index])) return;
  drawnShelf = shelf;
  $("earlier").replaceChildren(
    option("", shelf.length ? counted(shelf.length, "game") : "None yet"),
    ...shelf.map((each, index) => option(index, `${title(each)}; ${describeRules(each.rules)}`)).reverse());
}

export function setUpGames({ runs }) {
  const listBatches = () => {
    const run = runs.find(({ id }) => id === $("run").value);
    $("batch").replaceChildren(option("", "Choose…"), ...Object.entries(KINDS).flatMap(([kind, label]) =>
      group(label, (run?.[kind] ?? []).toReversed().map((iteration) =>
        option(new URLSearchParams({ run: run.id, kind, iteration }), `${label} ${iteration}`)))));
  };
  $("run").append(...(runs.length ? runs.map(({ id }) => option(id, id)) : [option("", "None yet")]));
  $("run").disabled = $("batch").disabled = !runs.length;
  listBatches();
  list(remembered("file") ?? []);
  onChange(draw);
  on("run", "change", listBatches);
  on("batch", "change", () =>
    $("batch").value && open("opening a run's games", `games?${$("batch").value}`, undefined, fetching.begin()));
  on("record", "change", showListed);
  on("earlier", "change", () => $("earlier").value && show("choosing a game", state.shelf[$("earlier").value]));
  on("save", "click", save);
  on("open", "click", () => $("file").click());
  on("file", "change", async () => {
    const [file] = $("file").files;
    if (!file) return;
    const where = new URLSearchParams({ name: file.name, ...rulesForFiles() });
    const content = file.arrayBuffer(); // A file that cannot be read is no reason to ask again.
    $("file").value = "";
    await open(`opening ${file.name}`, `open?${where}`, new Blob([await content]));
  });
}
