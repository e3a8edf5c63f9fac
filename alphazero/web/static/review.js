// A line's win-rate graph and its mistakes. The server finds them (web/review.py).
//
// A review belongs to the moves that it judged, so it is shown with any study that has that line.

import { Latest, stream } from "./api.js";
import { drawMarks } from "./board.js";
import { $, counted, html, on, revealBoard, setChildren, svg, winRate } from "./dom.js";
import { judge } from "./judge.js";
import { COLOURS, nameOf, pointOf } from "./notation.js";
import { currentLine, goTo, onChange, state } from "./state.js";
import { remember, remembered } from "./storage.js";
import { findLine, gameAt, resultAt } from "./study.js";

const VISITS = 200;
const MOST_KEPT = 30;
const [WIDTH, HEIGHT] = [360, 110];

const reviewing = new Latest();
let reviews = remembered("reviews") ?? []; // The newest comes first. Each has its game and judge.
let running = null; // The review that is being made
let shown = null; // The review that is drawn, with the study's `nodes` on its line

const forBlack = ({ ply, value }) => (ply % 2 ? -value : value);
const span = () => Math.max(shown.nodes.length - 1, 1);
const x = (ply) => ((ply - shown.game.set_up) * WIDTH) / span();
const y = (verdict) => (HEIGHT * (1 - forBlack(verdict))) / 2;
const nodeAt = (ply) => shown.nodes[ply - shown.game.set_up];

/** That of the line on the board, or else the newest of any line of the study. */
function fittingReview() {
  const fitting = reviews.map((each) => ({ ...each, nodes: findLine(state.study, each.game) }))
    .filter((each) => each.nodes);
  const end = currentLine().at(-1);
  return fitting.find((each) => each.nodes.at(-1) === end) ?? fitting[0] ?? null;
}

function markItem({ ply, before, after, better, decisive }) {
  const { game } = shown;
  const side = COLOURS[(ply - 1) % 2];
  const words = `${ply - game.set_up}. ${side} ${nameOf(game.moves[ply - 1], game.size)}: ${winRate(before)} → ${winRate(after)}.`
    + (decisive ? ` After this, ${side} is lost for good.` : "")
    + (better ? ` Better was ${better}.` : " The review found no better move.");
  const click = () => {
    goTo(nodeAt(ply));
    revealBoard();
  };
  return html("li", {}, html("button", { click }, words));
}

function summary() {
  const { judge: name, verdicts, marks, loser, nodes } = shown;
  if (!marks) return `${name} is reviewing: ${verdicts.length} of ${nodes.length} positions.`;
  const found = marks.length ? `marks ${counted(marks.length, "move")}` : "finds no mistake: no move lost 20 points of win rate";
  const wasLost = loser !== null && !marks.some((each) => each.decisive);
  return `${name} ${found}.${wasLost ? ` ${COLOURS[loser]} was lost from the start.` : ""}`;
}

function graph() {
  const half = svg("line", { class: "half", x2: WIDTH, y1: HEIGHT / 2, y2: HEIGHT / 2 });
  if (!shown?.verdicts.length) return [svg("text", { x: WIDTH / 2, y: HEIGHT / 4 }, "Review a game to see Black's win rate"), half];
  const { verdicts, marks, nodes, game } = shown;
  const curve = verdicts.map((each) => `${x(each.ply)},${y(each)}`).join(" ");
  const now = x(game.set_up + nodes.indexOf(state.node));
  return [
    svg("polygon", { class: "area", points: `0,${HEIGHT} ${curve} ${x(verdicts.at(-1).ply)},${HEIGHT}` }),
    half,
    ...(now < 0 ? [] : [svg("line", { class: "now", x1: now, x2: now, y2: HEIGHT })]),
    ...(marks ?? []).map(({ ply }) =>
      svg("circle", { class: "mistake", cx: x(ply), cy: Math.max(5, Math.min(y(verdicts[ply - game.set_up]), HEIGHT - 5)), r: 4 })),
  ];
}

function draw() {
  if (running && !findLine(state.study, running.game)) stop();
  shown = fittingReview();
  $("graph").replaceChildren(...graph());
  $("findings").textContent = shown ? summary() : "";
  setChildren($("mistakes"), (shown?.marks ?? []).map(markItem));
  const better = shown?.marks?.find((each) => nodeAt(each.ply) === state.node)?.better;
  if (better && state.tab === "games" && !state.loading) {
    drawMarks([{ point: pointOf(better, shown.game.size), label: "best", kind: "best" }]);
  }
}

function stop() {
  reviewing.cancel();
  running = null;
}

/** Reviews the line on the board. With `onlyIfNew`, a finished review of it by this judge will do. */
export async function review(onlyIfNew = false) {
  const end = currentLine().at(-1);
  const [game, { player, name }] = [gameAt(state.study, end), judge()];
  const isSame = (each) => JSON.stringify(each.game) === JSON.stringify(game);
  if (onlyIfNew && reviews.some((each) => isSame(each) && each.judge === name && each.marks)) return;
  const question = { game: { ...game, result: resultAt(state.study, end) }, player, budget: VISITS };
  const mine = { game, judge: name, verdicts: [], marks: null };
  const signal = reviewing.begin();
  running = mine;
  reviews = [mine, ...reviews];
  draw();
  try {
    for await (const found of stream("review", question, signal)) {
      Object.assign(mine, found);
      draw();
    }
  } finally {
    if (running === mine) running = null;
    // One that did not finish makes way for any earlier review of its line.
    reviews = reviews.filter((each) => (mine.marks ? each === mine || !isSame(each) : each !== mine)).slice(0, MOST_KEPT);
    remember("reviews", reviews.filter((each) => each.marks));
    draw();
  }
}

export function setUpReview() {
  $("graph").setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
  onChange(draw);
  on("review", "click", () => review());
  on("graph", "click", (event) => {
    if (!shown) return;
    const { left, width } = $("graph").getBoundingClientRect();
    goTo(shown.nodes[Math.round((span() * (event.clientX - left)) / width)] ?? state.node);
    revealBoard();
  });
}
