// The Play tab: the opponent's replies, hints and undo.

import { ask, Latest } from "./api.js";
import { drawMarks } from "./board.js";
import { $, showError } from "./dom.js";
import { chosenRules, humanColour, judge, opponent } from "./opponents.js";
import { branch, changed, isOver, moveName, onBoard, onChange, show, state } from "./state.js";

const HINT_VISITS = 600;
const thinking = new Latest();
const hinting = new Latest();

const isPlaying = () => state.tab === "play" && humanColour() >= 0;

export const isOpponentsTurn = () =>
  isPlaying() && !isOver() && state.position.mover !== humanColour() && state.ply === state.game.moves.length;

export function newGame() {
  const names = [0, 1].map((side) => (humanColour() === 1 - side ? opponent().name : "You"));
  return show({ ...chosenRules(), moves: [], set_up: 0, comments: {}, black: names[0], white: names[1] });
}

let searching = Promise.resolve();

/** The server cannot abandon a move, so each question waits for the answer before it. */
async function askMove(question, signal) {
  const answer = searching.then(() => signal.aborted || ask("move", question));
  searching = answer.catch(() => {});
  const { move } = await answer.finally(() => signal.throwIfAborted());
  return move;
}

async function reply() {
  const { ply } = state;
  const move = await askMove({ game: onBoard(), ...opponent() }, thinking.begin());
  await branch(ply, move);
}

/** Against an opponent, back to before your own last move. */
function undoTarget() {
  const ply = state.ply - 1;
  return isPlaying() && ply % 2 !== humanColour() ? ply - 1 : ply;
}

async function hint() {
  const question = { game: onBoard(), player: judge(), budget: HINT_VISITS };
  const move = await askMove(question, hinting.begin());
  drawMarks([{ point: move, label: moveName(move), weight: 1, kind: "best" }]);
  $("cursor").textContent = `Hint: ${moveName(move)}`;
}

export function setUpPlay() {
  onChange(() => {
    thinking.cancel();
    hinting.cancel();
    $("undo").disabled = undoTarget() < state.game.set_up;
    $("hint").disabled = isOver() || isOpponentsTurn();
    if (isOpponentsTurn()) reply().catch(showError);
  });
  $("new-game").addEventListener("click", () => newGame().catch(showError));
  $("hint").addEventListener("click", () => hint().catch(showError));
  $("undo").addEventListener("click", () => {
    thinking.cancel();
    branch(undoTarget()).catch(showError);
  });
  $("play").addEventListener("change", (event) => {
    const begun = state.game.moves.length > (humanColour() === 1 ? 1 : 0);
    if (!begun) newGame().catch(showError);
    else if (!["rule", "size"].includes(event.target.id)) changed();
  });
}
