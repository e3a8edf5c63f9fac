// The Play tab: the opponent's replies, hints, undo, and the next level after a win.

import { ask, Latest } from "./api.js";
import { drawMarks } from "./board.js";
import { $, showError, showNotice } from "./dom.js";
import { chooseLevel, chosenRules, humanColour, judge, nextLevel, opponent, swap2Opener } from "./opponents.js";
import { branch, changed, isOver, moveAt, onBoard, onChange, show, state } from "./state.js";
import { swap2Step, takeSwap2Answer } from "./swap2.js";

const thinking = new Latest();
const hinting = new Latest();

const isPlaying = () => state.tab === "play" && humanColour() >= 0;

export const isOpponentsTurn = () =>
  swap2Step() === "opponent" ||
  (isPlaying() && !isOver() && state.position.mover !== humanColour() && state.ply === state.game.moves.length);

function hasWon() {
  const side = ["black", "white"][humanColour()];
  return isPlaying() && state.position.result === side && state.game[side] === "You";
}

export function newGame() {
  const empty = { ...chosenRules(), moves: [], set_up: 0, comments: {} };
  if (swap2Opener()) return show({ ...empty, swap2: { opener: swap2Opener(), colour: null } });
  const names = [0, 1].map((side) => (humanColour() === 1 - side ? opponent().name : "You"));
  return show({ ...empty, black: names[0], white: names[1] });
}

let searching = Promise.resolve();

/** The server cannot abandon a move, so each question waits for the answer before it. */
function askInTurn(path, question, signal) {
  const answer = searching.then(() => signal.aborted || ask(path, question));
  searching = answer.catch(() => {});
  return answer.finally(() => signal.throwIfAborted());
}

async function reply() {
  const { ply } = state;
  const path = swap2Step() ? "swap2" : "move";
  const { move, stones } = await askInTurn(path, { game: onBoard(), ...opponent() }, thinking.begin());
  await (stones ? takeSwap2Answer(stones) : branch(ply, move));
}

/** Against an opponent, back to before your own last move. */
function undoTarget() {
  const ply = state.ply - 1;
  return isPlaying() && ply % 2 !== humanColour() ? ply - 1 : ply;
}

async function hint() {
  const { move, words } = await askInTurn("hint", { game: onBoard(), player: judge() }, hinting.begin());
  drawMarks([{ point: moveAt(move), label: move, weight: 1, kind: "best" }]);
  showNotice(words);
}

export function setUpPlay() {
  onChange(() => {
    thinking.cancel();
    hinting.cancel();
    $("undo").disabled = undoTarget() < state.game.set_up || swap2Step() !== null;
    $("advance").hidden = !(hasWon() && nextLevel());
    $("next-level").textContent = `Try level ${nextLevel()}`;
    $("hint").disabled = isOver() || isOpponentsTurn();
    if (isOpponentsTurn()) reply().catch(showError);
  });
  $("new-game").addEventListener("click", () => newGame().catch(showError));
  $("next-level").addEventListener("click", () => {
    chooseLevel(nextLevel());
    newGame().catch(showError);
  });
  $("hint").addEventListener("click", () => hint().catch(showError));
  $("undo").addEventListener("click", () => {
    thinking.cancel();
    branch(undoTarget()).catch(showError);
  });
  $("play").addEventListener("change", (event) => {
    const opening = state.game.swap2?.opener === "opponent" ? 3 : Number(humanColour() === 1);
    const begun = state.game.moves.length > opening || state.game.set_up > 0;
    if (!begun) newGame().catch(showError);
    else if (!["rule", "size"].includes(event.target.id)) changed();
  });
}
