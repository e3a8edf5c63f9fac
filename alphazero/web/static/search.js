// The Search tab: the server's real search, one simulation at a time. Nothing is searched here.

import { ask, Latest } from "./api.js";
import { drawLine, drawMarks } from "./board.js";
import { $, html, on, row, svg, table } from "./dom.js";
import { judge, onJudgeChange } from "./judge.js";
import { COLOURS } from "./notation.js";
import { isOver, moveName, onChange, onPosition, state } from "./state.js";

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

/** The numbers from which the move on the path was selected, the highest Q + U first. */
function movesOf(step, isLeaf) {
  // A node that this simulation made and passed through has one forced move.
  const forced = () => step.after.map((each) => ({ ...each, visits: 0, q: null, u: null }));
  const moves = isLeaf ? (phase >= EXPAND ? step.after : step.before) : step.before.length ? step.before : forced();
  const score = (each) => (each.proof === "loss" ? -Infinity : each.q + each.u);
  const ranked = moves.toSorted((a, b) => score(b) - score(a));
  return ranked.filter((each, rank) => rank < MOST_NODES || each.visits || each.move === step.move);
}

function proofStory(mover) {
  const { path, proof, ends_the_game: endsTheGame } = simulation;
  if (endsTheGame) return `The game is over at this leaf: a ${proof} for ${mover}. The network is not asked.`;
  const first = path.at(-1).move;
  return {
    win: `The solver, which tries only threats, finds a forced win for ${mover}`
      + `${first >= 0 ? ` that begins with ${moveName(first)}` : ""}. A proof needs no value from the network.`,
    loss: `No move of ${mover}'s stops the opponent's threats, so this leaf is a proven loss without the network.`,
    draw: "This leaf is a proven draw, so the network is not asked.",
  }[proof];
}

function story() {
  const { number, path, value, proof, solved } = simulation;
  const [line, mover] = [selected().map(moveName).join(" "), moverAt(path.length - 1)];
  const known = proof !== "unknown";
  return `Simulation ${number}. ` + [
    line
      ? `Take the highest Q + U at each node, down to a leaf: ${line}.`
      : "The tree is only its root, so the root is the leaf.",
    known ? proofStory(mover) : `The network values this leaf at ${signed(value)} for ${mover}, who is to move.`,
    known
      ? "A proven leaf needs no children."
      : "The network's policy gives each of the leaf's moves its prior, P.",
    (known ? `${proofStory(mover)} ` : "")
      + `Every node on the path gains a visit and ${signed(value)} for ${mover}, so the sign flips at each ply.`
      + (line ? " The tables show the numbers that selected the path. An arrow leads to each new number." : "")
      + (solved ? " The root is now proven, and the search is over." : ""),
  ][phase];
}

function legend() {
  const { c_puct: c, c_growth: growth, fpu_reduction: reduction } = simulation.settings;
  const grows = growth ? `, plus ${growth} · ln(1 + parent’s N / 300)` : "";
  const unvisited = reduction === null
    ? "0"
    : `its parent’s value minus ${reduction} · √(the summed P of the visited moves)`;
  return `The constant c weighs exploring against Q. Here it is ${c}${grows}. `
    + `A move with no visit has no mean yet, so its Q, in brackets, is taken to be ${unvisited}.`;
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

function shownQ({ proof, visits, q }) {
  if (proof !== "unknown" && visits) return proof;
  if (q === null || proof === "loss") return "–";
  return visits ? signed(q) : `(${signed(q)})`;
}

function nodeTable({ moves, chosen, backedUp, isForced }, depth) {
  const where = depth ? `After ${selected().slice(0, depth).map(moveName).join(" ")}` : "Root";
  const rows = moves.map((each) => {
    const open = each.q !== null && each.proof !== "loss";
    const after = each.move === chosen && phase === BACK_UP && backedUp;
    return row({ class: each.move === chosen ? "chosen" : "" }, [
      moveName(each.move),
      after ? `${each.visits} → ${after.visits}` : each.visits,
      after ? `${shownQ(each)} → ${shownQ(after)}` : shownQ(each),
      each.prior.toFixed(2),
      open ? each.u.toFixed(2) : "–",
      open ? signed(each.q + each.u) : "–",
    ]);
  });
  const forced = "This move is forced: any other loses at once, so the search plays it without comparing.";
  return [
    html("h2", {}, `${where}: ${moverAt(depth)} to move`),
    table(["Move", "N", "Q", "P", "U", "Q + U"], rows),
    ...(isForced ? [html("p", { class: "note" }, forced)] : []),
  ];
}

function draw() {
  [...$("phases").children].forEach((item, index) =>
    (simulation && index === phase ? item.setAttribute("aria-current", "step") : item.removeAttribute("aria-current")));
  const ended = state.loading || isOver() || Boolean(simulation?.solved && phase === BACK_UP);
  for (const id of ["step", "simulate", "simulate-many"]) $(id).disabled = ended;
  $("tree").toggleAttribute("hidden", !simulation);
  $("legend").textContent = simulation ? legend() : "";
  if (!simulation) {
    $("story").textContent = !state.loading && isOver()
      ? "The game is over. Step back to search a position."
      : "Watch the search grow its tree from the position on the board.";
    return $("nodes").replaceChildren();
  }
  const levels = simulation.path.map((step, depth) => {
    const isLeaf = depth === simulation.path.length - 1;
    return {
      moves: movesOf(step, isLeaf),
      chosen: isLeaf ? null : step.move,
      backedUp: step.after.find((each) => each.move === step.move),
      isForced: step.after.length === 1 && (!isLeaf || simulation.proof === "unknown"),
    };
  }).filter((level) => level.moves.length);
  $("story").textContent = story();
  drawTree(levels);
  $("nodes").replaceChildren(...levels.flatMap(nodeTable));
  const tried = simulation.path[0].after.filter((each) => each.visits);
  if (phase !== BACK_UP) drawLine(selected());
  else drawMarks(tried.map((each) => ({ point: each.move, label: each.visits, weight: each.visits / simulation.number })));
}

async function advance(simulations, firstPhase) {
  const question = { game: state.game, player: judge().player, number: (simulation?.number ?? 0) + simulations };
  simulation = await ask("simulation", question, asking.begin(state.signal));
  phase = firstPhase;
  draw();
}

function restart() {
  asking.cancel();
  simulation = null;
  draw();
}

export function setUpSearch() {
  const clear = () => {
    restart();
    if (state.tab === "search") drawMarks([]);
  };
  onPosition(restart);
  onChange(() => state.loading && restart());
  onJudgeChange(clear);
  on("restart", "click", clear);
  on("simulate", "click", () => advance(1, BACK_UP));
  on("simulate-many", "click", () => advance(25, BACK_UP));
  on("step", "click", () => {
    if (!simulation || phase === BACK_UP) return advance(1, SELECT);
    phase += 1;
    return draw();
  });
}
