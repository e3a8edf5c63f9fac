// The Games tab: opening and saving records, and browsing a run's games.

import { ask, Latest, request } from "./api.js";
import { $, download, html, option, showError, showNotice } from "./dom.js";
import { chosenRules, isSizeChosen } from "./opponents.js";
import { review } from "./review.js";
import { onChange, show, state } from "./state.js";

const RESULTS = { black: "Black won", white: "White won", draw: "drawn", unfinished: "unfinished" };
const KINDS = { replay: "Self-play", gate: "Gate" };

const fetching = new Latest();
let records = [];

const chosen = () => records[$("record").value];

async function showChosen(warnings = []) {
  await show(chosen());
  showNotice(warnings.join(" "));
  await review();
}

async function load(path, body) {
  const { games: found, warnings } = await ask(path, body, fetching.begin());
  if (!found.length) throw new Error("No game ended in that iteration.");
  records = found;
  $("record").replaceChildren();
  records.forEach((game, index) => {
    const names = game.black === game.white ? "" : `${game.black} – ${game.white}, `;
    const moves = game.moves.length - game.set_up;
    $("record").append(option(index, `${index + 1}. ${names}${moves} moves, ${RESULTS[game.result]}`));
  });
  $("record-field").hidden = false;
  await showChosen(warnings);
}

function open(file) {
  const where = new URLSearchParams({ name: file.name, ...chosenRules(), chosen: isSizeChosen() });
  return load(`open?${where}`, file).catch((error) => {
    if (/game\.(size|rule)/.test(error.message)) error.message += " (choose it on the Play tab)";
    throw error;
  });
}

async function save() {
  const suffix = $("format").value;
  download(await (await request(`save/${suffix}`, state.game)).blob(), `game.${suffix}`);
}

export function setUpGames({ runs }) {
  const listBatches = () => {
    const run = runs.find(({ id }) => id === $("run").value);
    $("batch").replaceChildren(option("", "Choose…"), ...Object.entries(KINDS).map(([kind, label]) =>
      html("optgroup", { label }, (run?.[kind] ?? []).toReversed().map((iteration) =>
        option(new URLSearchParams({ run: run.id, kind, iteration }), `${label} ${iteration}`)))));
  };
  $("run").append(...(runs.length ? runs.map(({ id }) => option(id, id)) : [option("", "None yet")]));
  $("run").disabled = $("batch").disabled = !runs.length;
  listBatches();
  $("run").addEventListener("change", listBatches);
  $("batch").addEventListener("change", () => $("batch").value && load(`games?${$("batch").value}`).catch(showError));
  $("record").addEventListener("change", () => showChosen().catch(showError));
  $("back").addEventListener("click", () => showChosen().catch(showError));
  $("save").addEventListener("click", () => save().catch(showError));
  $("open").addEventListener("click", () => $("file").click());
  $("file").addEventListener("change", () => {
    const [file] = $("file").files;
    if (file) open(file).catch(showError);
    $("file").value = "";
  });
  onChange(() => {
    $("comment").textContent = state.game.comments[state.ply] ?? "";
    $("back").hidden = !chosen() || chosen() === state.game;
  });
}
