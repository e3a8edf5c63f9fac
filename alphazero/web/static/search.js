// The Search tab: the server's real search, one simulation at a time. Nothing is searched here.

import { ask, Latest } from "./api.js";
import { drawLine, drawMarks } from "./board.js";
import { $, html, row, showError, svg, table } from "./dom.js";
import { judge } from "./opponents.js";
import { COLOURS, isOver, moveName, onBoard, onChange, state } from "./state.js";

const [SELECT, EXPAND, BACK_UP] = [0, 2, 3]; // Places in the list of phases
const MOST_NODES = 8; // In a level of the drawing. The tables list every visited move.
const WIDTH = 360;
const LEVEL_HEIGHT = 46;

const asking = new Latest();
let simulation = null;
let phase = SELECT;

const signed = (value) => (value < 0 ? "−" : "+") + Math.abs(value).toFixed(2);
const selected = () => simulation.path.slice(0, -1).map((step) => step.move);
const moverAt = (depth) => COLOURS[(state.position.mover + depth) % 2];

/** A node's moves as they stand in this phase, the one on the path among them. */
function movesOf(step, isLeaf) {
  const done = phase === BACK_UP || (isLeaf && phase === EXPAND);
  // A node that this simulation made and passed through has one forced move.
  const forced = isLeaf ? [] : step.after.map((each) => ({ ...each, visits: 0, q: null, u: null }));
  const moves = done ? step.after : step.before.length ? step.before : forced;
  const score = (each) => (each.proof === "loss" ? -Infinity : each.q + each.u);
  const ranked = moves.toSorted((a, b) => (done && b.visits - a.visits) || score(b) - score(a));
  return ranked.filter((each, rank) => rank < MOST_NODES || each.visits || each.move === step.move);
}

function story() {
  const { number, path, value, proof, solved } = simulation;
  const [line, mover] = [selected().map((move) => moveName(move)).join(" "), moverAt(path.length - 1)];
  const known = proof !== "unknown";
  return `Simulation ${number}. ` + [
    line
      ? `Take the highest Q + U at each node, down to a leaf: ${line}.`
      : "The tree is only its root, so the root is the leaf.",
    known
      ? `The rules settle this leaf without the network: a proven ${proof} for ${mover}.`
      : `The network values this leaf at ${signed(value)} for ${mover}, who is to move.`,
    known
      ? "A proven leaf needs no children."
      : "The network's policy gives each of the leaf's moves its prior, P.",
    `Every node on the path gains a visit and ${signed(value)} for ${mover}, so the sign flips at each ply.`
      + (solved ? " The root is now proven, and the search is over." : ""),
  ][phase];
}

function drawTree(levels) {
  const [edges, nodes] = [[], []];
  const node = (x, y, label, r, kind) =>
    nodes.push(svg("circle", { cx: x, cy: y, r, class: kind }), svg("text", { x, y }, label));
  let from = { x: WIDTH / 2, y: 18 };
  node(from.x, from.y, "root", 15, "on-path");
  for (const { moves: all, chosen } of levels) {
    const moves = all.filter((each, rank) => rank < MOST_NODES || each.move === chosen);
    const [parent, spread] = [from, Math.min(38, WIDTH / moves.length)];
    const left = Math.max(spread / 2, Math.min(parent.x - (spread * (moves.length - 1)) / 2, WIDTH - spread * (moves.length - 0.5)));
    moves.toSorted((a, b) => b.prior - a.prior).forEach((each, index) => {
      const [x, y] = [left + index * spread, parent.y + LEVEL_HEIGHT];
      const kind = each.move === chosen ? "on-path" : each.visits ? "" : "untried";
      edges.push(svg("line", { x1: parent.x, y1: parent.y, x2: x, y2: y, class: kind }));
      node(x, y, moveName(each.move), Math.min(12 + Math.log2(1 + each.visits), 18), kind);
      if (each.move === chosen) from = { x, y };
    });
  }
  $("tree").setAttribute("viewBox", `0 0 ${WIDTH} ${40 + LEVEL_HEIGHT * levels.length}`);
  $("tree").replaceChildren(...edges, ...nodes);
}

function nodeTable({ moves, chosen }, depth) {
  const where = depth ? `After ${selected().slice(0, depth).map((move) => moveName(move)).join(" ")}` : "Root";
  const rows = moves.map((each) => {
    const open = each.q !== null && each.proof !== "loss";
    return row({ class: each.move === chosen ? "chosen" : "" }, [
      moveName(each.move),
      each.visits,
      each.proof !== "unknown" && each.visits ? each.proof : open ? signed(each.q) : "–",
      each.prior.toFixed(2),
      open ? each.u.toFixed(2) : "–",
      open ? signed(each.q + each.u) : "–",
    ]);
  });
  return [html("h2", {}, `${where}: ${moverAt(depth)} to move`), table(["Move", "N", "Q", "P", "U", "Q + U"], rows)];
}

function draw() {
  [...$("phases").children].forEach((item, index) =>
    (simulation && index === phase ? item.setAttribute("aria-current", "step") : item.removeAttribute("aria-current")));
  const ended = isOver() || Boolean(simulation?.solved && phase === BACK_UP);
  for (const id of ["step", "simulate", "simulate-many"]) $(id).disabled = ended;
  $("tree").toggleAttribute("hidden", !simulation);
  if (!simulation) {
    $("story").textContent = isOver()
      ? "The game is over. Step back to search a position."
      : "Watch the search grow its tree from the position on the board. N counts a move's visits, "
        + "Q is their mean value, P is the network's prior, and U = c·P·√(parent’s N) / (1 + N) rewards exploring.";
    return $("nodes").replaceChildren();
  }
  const levels = simulation.path.map((step, depth) => {
    const isLeaf = depth === simulation.path.length - 1;
    return { moves: movesOf(step, isLeaf), chosen: isLeaf ? null : step.move };
  }).filter((level) => level.moves.length);
  $("story").textContent = story();
  drawTree(levels);
  $("nodes").replaceChildren(...levels.flatMap(nodeTable));
  const tried = simulation.path[0].after.filter((each) => each.visits);
  if (phase !== BACK_UP) drawLine(selected());
  else drawMarks(tried.map((each) => ({ point: each.move, label: each.visits, weight: each.visits / simulation.number })));
}

async function advance(simulations, firstPhase) {
  const question = { game: onBoard(), player: judge(), number: (simulation?.number ?? 0) + simulations };
  simulation = await ask("simulation", question, asking.begin());
  phase = firstPhase;
  draw();
}

function restart() {
  asking.cancel();
  simulation = null;
  draw();
}

export function setUpSearch() {
  onChange(restart);
  $("restart").addEventListener("click", () => {
    restart();
    drawMarks([]);
  });
  $("simulate").addEventListener("click", () => advance(1, BACK_UP).catch(showError));
  $("simulate-many").addEventListener("click", () => advance(25, BACK_UP).catch(showError));
  $("step").addEventListener("click", () => {
    if (!simulation || phase === BACK_UP) return advance(1, SELECT).catch(showError);
    phase += 1;
    draw();
  });
}
