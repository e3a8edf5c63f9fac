// Placing stones, and a game against an opponent: its replies, hints, and the next level.
//
// Such a game is a study with `play`:
//   opponent  who answers, fixed when the game begins
//   colour    yours, or null until Swap2 has settled it
//   swap2     the step of the opening (swap2.js), or null
//   head      the node that the game has reached
// The opponent answers only at the head, and only a stone placed on the Play tab moves the head.
// So looking around, trying variations and changing tabs never make it move.

import { ask, Latest } from "./api.js";
import { drawMarks } from "./board.js";
import { $, html, on, setChildren, showError, showNotice } from "./dom.js";
import { judge } from "./judge.js";
import { COLOURS, nameOf, SIDES } from "./notation.js";
import { chooseLevel, chosenColour, chosenRules, levelAbove, opponent, swap2Opener } from "./opponents.js";
import { amend, change, changed, goTo, isOver, loadPosition, moveAt, onChange, state } from "./state.js";
import { fromGame, gameAt, isBlank, lineEnd, promoted, withMove } from "./study.js";
import { afterTheirStones, afterYourChoice, afterYourStone, choiceName, choicesAt, prompt, stepAt } from "./swap2.js";

const [thinking, hinting] = [new Latest(), new Latest()];
let asked = null; // The question that the opponent was last asked, as JSON
let hasFailed = false; // Whether the server refused that question
let begunAt = null; // `state.changes` when the newest game began

const pliesAt = (study, node) => gameAt(study, node).moves.length;
const isAtHead = () => state.study.play?.head === state.node;

/** Your step of Swap2, if it is on the board and you are playing. */
function yourStep() {
  const step = state.study.play?.swap2;
  return step?.isYours && isAtHead() && state.tab === "play" ? step : null;
}

function isOpponentDue(study) {
  const { play } = study;
  if (!play) return false;
  return play.swap2 ? !play.swap2.isYours : pliesAt(study, play.head) % 2 !== play.colour;
}

const isOpponentsTurn = () => isAtHead() && isOpponentDue(state.study) && !isOver();

export const mayPlace = () => !(state.tab === "play" && isOpponentsTurn()) && yourStep()?.placing !== null;

/** What the status line says of the game, if it has anything to say. */
export function playStatus() {
  if (isOpponentsTurn()) return hasFailed ? "No reply" : "Thinking…";
  return yourStep() && prompt(yourStep(), state.game.moves.length);
}

/** The names follow the colours. */
function withPlay(study, changes) {
  const play = { ...study.play, ...changes };
  const name = (side) => (play.colour === null ? "" : side === play.colour ? "You" : play.opponent.name);
  return { ...study, play, black: name(0), white: name(1) };
}

/** The game's own moves come before any that were tried from its head. */
function advanced(study, moves) {
  let { head } = study.play;
  for (const move of moves) {
    [study, head] = withMove(study, head, move);
    study = promoted(study, head, study.nodes[head].parent);
  }
  return withPlay(study, { head });
}

export function place(move) {
  const { study, node, tab } = state;
  const name = `the move ${nameOf(move, study.rules.size)}`;
  const isPlayed = tab === "play" && study.play && (!study.play.swap2 || yourStep());
  if (isPlayed && isAtHead()) {
    const next = advanced(study, [move]);
    const { head, swap2 } = next.play;
    return change(name, swap2 ? withPlay(next, afterYourStone(swap2, pliesAt(next, head))) : next, head);
  }
  const [next, child] = withMove(study, node, move);
  if (isPlayed) return change(name, withPlay(next, { head: child }), child);
  return next === study ? goTo(child) : change(name, next, child);
}

async function reply(path, question, signal) {
  const { stones } = await ask(path, question, signal);
  signal.throwIfAborted();
  const { swap2 } = state.study.play;
  if (!swap2 && !stones.length) return; // The game is over.
  const follows = isAtHead();
  let next = advanced(state.study, stones);
  if (swap2) next = withPlay(next, afterTheirStones(swap2, stones.length));
  amend(next, follows ? next.play.head : state.node);
  const { colour } = next.play;
  if (swap2 && colour !== null) showNotice(`Your opponent takes ${COLOURS[1 - colour]}. You play ${COLOURS[colour]}.`);
}

/** Asks for the reply that is due. Any other is called off, which also ends its search. */
function think() {
  const { study } = state;
  const { play } = study;
  const question = isOpponentDue(study) ? { game: gameAt(study, play.head), ...play.opponent } : null;
  const key = question && JSON.stringify([study.id, question]);
  if (key === asked) return;
  [asked, hasFailed] = [key, false];
  const signal = thinking.begin();
  if (!question) return;
  reply(play.swap2 ? "swap2" : "move", question, signal).catch((error) => {
    if (signal.aborted) return;
    hasFailed = true;
    showError(error);
    changed();
  });
}

function begin(study, play) {
  begunAt = state.changes + 1;
  change("the new game", play ? withPlay(study, { opponent: opponent(), head: lineEnd(study, 0), ...play }) : study);
}

const against = (colour) => (colour < 0 ? null : { colour, swap2: null });

export function newGame() {
  const swap2 = swap2Opener() && { colour: null, swap2: stepAt(0, swap2Opener() === "you") };
  begin(fromGame({ ...chosenRules(), moves: [], set_up: 0 }), swap2 || against(chosenColour()));
}

function playFromHere() {
  begin(fromGame(state.game), against(swap2Opener() ? state.position.mover : chosenColour()));
  begunAt = null;
}

/** The form is for the next game, which begins at once if nothing has been done in this one. */
function formChanged() {
  if (begunAt === state.changes || isBlank(state.study)) newGame();
  else showNotice("This game goes on as it began. New game starts one with your choices.");
}

async function hint() {
  const step = yourStep();
  const task = step ? (step.placing === null ? "colour" : "opening") : "move";
  const question = { game: state.game, player: judge().player, task };
  const { move, words } = await ask("hint", question, hinting.begin(state.signal));
  if (move) drawMarks([{ point: moveAt(move), label: move, kind: "best" }]);
  showNotice(`${judge().name}: ${words}`);
}

function choose(index) {
  const step = yourStep();
  const choice = choicesAt(step)[index];
  hinting.cancel();
  change(`the choice “${choiceName(choice)}”`, withPlay(state.study, afterYourChoice(step, choice)), state.node);
  showNotice("");
}

function draw() {
  const { study, loading, tab } = state;
  const choices = yourStep()?.placing === null ? choicesAt(yourStep()) : [];
  setChildren($("swap2"), choices.map((choice, index) =>
    html("button", { class: "primary", click: () => choose(index) }, choiceName(choice))));
  const hasWon = !loading && tab === "play" && isAtHead() && state.position.result === SIDES[study.play.colour];
  const level = hasWon && levelAbove(study.play.opponent);
  $("advance").hidden = !level;
  $("next-level").textContent = `Try level ${level}`;
  $("hint").disabled = loading || isOver() || isOpponentsTurn();
  $("play-here").disabled = loading || isOver();
  $("retry").hidden = !hasFailed && !state.refused;
}

export function setUpPlay() {
  onChange(think);
  onChange(draw);
  on("new-game", "click", newGame);
  on("play-here", "click", playFromHere);
  on("play", "change", formChanged);
  on("hint", "click", hint);
  on("next-level", "click", () => {
    chooseLevel(levelAbove(state.study.play.opponent));
    newGame();
  });
  on("retry", "click", () => {
    showError(null);
    if (hasFailed) asked = null;
    if (state.refused) loadPosition();
    changed();
  });
}
