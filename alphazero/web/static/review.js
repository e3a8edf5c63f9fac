// A game's win-rate graph and its mistakes.

import { Latest, stream } from "./api.js";
import { drawMarks } from "./board.js";
import { $, html, showError, svg, winRate } from "./dom.js";
import { judge } from "./opponents.js";
import { COLOURS, moveAt, moveName, onChange, show, state } from "./state.js";

const VISITS = 200;
const MISTAKE = 0.4; // Of value, which is 20 points of win rate
const [WIDTH, HEIGHT] = [360, 110];

const reviewing = new Latest();
let reviewed = null; // The game that `opinions` are of
let opinions = []; // One a position: ply, value for the mover, best

const forBlack = ({ ply, value }) => (ply % 2 ? -value : value);
const span = () => Math.max(state.game.moves.length - state.game.set_up, 1);
const x = (ply) => ((ply - state.game.set_up) * WIDTH) / span();
const y = (opinion) => (HEIGHT * (1 - forBlack(opinion))) / 2;

/** The positions before and after each move that threw much away. */
const mistakes = () =>
  opinions.slice(1).map((after, index) => [opinions[index], after]).filter(([before, after]) =>
    before.value + after.value >= MISTAKE && before.best !== moveName(reviewed.moves[before.ply]));

function mistakeItem([before, after]) {
  const move = `${after.ply - reviewed.set_up}. ${COLOURS[before.ply % 2]} ${moveName(reviewed.moves[before.ply])}`;
  const text = `${move}: ${winRate(before.value)} → ${winRate(-after.value)}. Better was ${before.best}.`;
  return html("li", {}, html("button", { click: () => show(reviewed, after.ply).catch(showError) }, text));
}

function draw() {
  const curve = opinions.map((each) => `${x(each.ply)},${y(each)}`).join(" ");
  const found = mistakes();
  $("graph").replaceChildren(
    opinions.length
      ? svg("polygon", { class: "area", points: `0,${HEIGHT} ${curve} ${x(opinions.at(-1).ply)},${HEIGHT}` })
      : svg("text", { x: WIDTH / 2, y: HEIGHT / 4 }, "Review a game to see Black's win rate"),
    svg("line", { class: "half", x2: WIDTH, y1: HEIGHT / 2, y2: HEIGHT / 2 }),
    svg("line", { class: "now", x1: x(state.ply), x2: x(state.ply), y2: HEIGHT }),
    ...found.map(([, after]) =>
      svg("circle", { class: "mistake", cx: x(after.ply), cy: Math.max(5, Math.min(y(after), HEIGHT - 5)), r: 4 })));
  const items = $("mistakes");
  if (found.length !== items.children.length) items.replaceChildren(...found.map(mistakeItem));
  const [before] = found.find(([, after]) => after.ply === state.ply) ?? [];
  if (before && state.tab === "games") drawMarks([{ point: moveAt(before.best), label: "best", weight: 1, kind: "best" }]);
}

export async function review() {
  [reviewed, opinions] = [state.game, []];
  const question = { game: reviewed, player: judge(), budget: VISITS };
  for await (const opinion of stream("review", question, reviewing.begin())) {
    opinions.push(opinion);
    draw();
  }
}

export function setUpReview() {
  $("graph").setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
  onChange(() => {
    if (state.game !== reviewed) {
      reviewing.cancel();
      opinions = [];
    }
    draw();
  });
  $("review").addEventListener("click", () => review().catch(showError));
  $("graph").addEventListener("click", (event) => {
    const ply = state.game.set_up + Math.round((span() * event.offsetX) / $("graph").clientWidth);
    show(state.game, ply).catch(showError);
  });
}
