// The Analysis tab: a search that deepens until it is stopped.

import { Latest, stream } from "./api.js";
import { drawLine, drawMarks } from "./board.js";
import { $, html, percent, row, showError, table, winRate } from "./dom.js";
import { judge } from "./opponents.js";
import { COLOURS, isOver, moveAt, onBoard, onChange, place, state } from "./state.js";

const analysing = new Latest();
let wanted = true;
let opinion = null;
let previewed = null; // The move whose line is on the board

const count = (visits) => (visits < 1000 ? visits : `${(visits / 1000).toFixed(visits < 9950 ? 1 : 0)}k`);
const rate = (each) => each.proven ?? (each.value === null ? "–" : winRate(each.value));
const prior = (each) => (each.prior === null ? "–" : percent(each.prior));
const LABELS = { visits: (each) => each.proven ?? count(each.visits), prior, value: rate };

/** One visit says nothing of a move. */
const searched = () => (opinion?.candidates ?? []).filter((each, rank) => !rank || each.visits > 1);

function drawOverlay() {
  const proof = opinion?.proven === "win" ? opinion.line : null;
  const line = opinion?.candidates.find((each) => each.move === previewed)?.line ?? proof;
  if (line) return drawLine(line.map(moveAt));
  const shown = $("overlay").value;
  const weigh = (each) => (shown === "prior" ? each.prior ?? 1 : each.visits);
  const likely = () => (opinion?.candidates ?? []).filter((each, rank) => !rank || weigh(each) >= 0.005);
  const candidates = shown === "prior" ? likely() : searched();
  const most = Math.max(...candidates.map(weigh));
  drawMarks(candidates.map((each, rank) => ({
    point: moveAt(each.move),
    label: LABELS[shown](each),
    weight: rank ? weigh(each) / most : 1,
    kind: each.proven === "loss" ? "loss" : rank ? "" : "best",
  })));
}

function preview(move) {
  previewed = move;
  drawOverlay();
}

function candidateRow(each) {
  const [enter, leave] = [() => preview(each.move), () => preview(null)];
  const click = () => place(moveAt(each.move)).catch(showError);
  const button = html("button", { click, focus: enter, blur: leave, "data-move": each.move }, each.move);
  const cells = [button, rate(each), count(each.visits), prior(each), each.line.slice(1).join(" ")];
  return row({ pointerenter: enter }, cells);
}

function draw() {
  const { mover } = state.position;
  const forBlack = mover ? -opinion.value : opinion.value;
  const focused = document.activeElement?.dataset.move;
  $("meter").style.width = winRate(forBlack);
  $("verdict").textContent = opinion.proven
    ? `${COLOURS[opinion.proven === "win" ? mover : 1 - mover]} has a proven win: ${opinion.line.join(" ")}`
    : `Black ${winRate(forBlack)}, White ${winRate(-forBlack)}, after ${opinion.visits.toLocaleString("en")} visits.`;
  $("candidates").replaceChildren(
    table(["Move", "Win", "Visits", "Prior", "Line"], searched().map(candidateRow)));
  if (focused) $("candidates").querySelector(`[data-move="${focused}"]`)?.focus();
  drawOverlay();
}

function showRunning(running) {
  $("analyse").textContent = running ? "Stop" : "Analyse";
  $("analyse").dataset.running = running;
}

async function analyse() {
  const signal = analysing.begin();
  showRunning(true);
  try {
    for await (opinion of stream("analysis", { game: onBoard(), player: judge() }, signal)) draw();
  } finally {
    if (!signal.aborted) showRunning(false);
  }
}

function stop() {
  analysing.cancel();
  showRunning(false);
}

export function setUpAnalysis() {
  onChange(() => {
    stop();
    opinion = previewed = null;
    $("candidates").replaceChildren();
    $("verdict").textContent = isOver() ? "The game is over. Step back to analyse it." : "";
    $("analyse").disabled = isOver();
    if (state.tab === "analysis" && wanted && !isOver()) analyse().catch(showError);
  });
  $("analyse").addEventListener("click", () => {
    wanted = $("analyse").dataset.running !== "true";
    if (wanted) analyse().catch(showError);
    else stop();
  });
  $("overlay").addEventListener("change", drawOverlay);
  $("candidates").addEventListener("pointerleave", () => preview(null));
}
