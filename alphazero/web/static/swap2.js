// The Swap2 opening against an opponent. Until the colours are settled, `game.swap2.colour` is null.

import { $, showError, showNotice } from "./dom.js";
import { humanColour, opponent, swap2Opener } from "./opponents.js";
import { COLOURS, onChange, show, state } from "./state.js";

const [BLACK, WHITE] = [0, 1];
const PROMPTS = { place: "Place the opening stones", choose: "Choose a colour" };

/** Whose step it is: "place" or "choose" for you, "opponent", "past" if you look back, or null. */
export function swap2Step() {
  const { game, ply, tab, trunk } = state;
  if (!game.swap2 || !swap2Opener() || humanColour() >= 0 || tab !== "play" || trunk) return null;
  if (ply < game.moves.length) return "past";
  const youOpen = game.swap2.opener === "you";
  if (ply < 3) return youOpen ? "place" : "opponent";
  if (ply === 3 && youOpen) return "opponent";
  if (ply < 5) return youOpen || !game.swap2.adding ? "choose" : "place";
  return youOpen ? "choose" : "opponent";
}

export const swap2Prompt = () => PROMPTS[swap2Step()];

function goOn(change, stones = []) {
  const swap2 = { ...state.game.swap2, ...change };
  const names = [BLACK, WHITE].map((side) => (side === swap2.colour ? "You" : opponent().name));
  const [black, white] = swap2.colour === null ? ["", ""] : names;
  return show({ ...state.game, swap2, black, white, moves: [...state.game.moves, ...stones] });
}

/** With no stone the opponent takes Black, and with one it plays on as White. */
export async function takeSwap2Answer(stones) {
  const colour = [WHITE, BLACK][stones.length] ?? null;
  await goOn({ colour }, stones);
  if (colour !== null) showNotice(`Your opponent takes ${COLOURS[1 - colour]}. You play ${COLOURS[colour]}.`);
}

export function setUpSwap2() {
  onChange(() => {
    $("swap2").hidden = swap2Step() !== "choose";
    $("add-two").hidden = state.ply !== 3;
  });
  const changes = { "take-black": { colour: BLACK }, "take-white": { colour: WHITE }, "add-two": { adding: true } };
  for (const [id, change] of Object.entries(changes)) {
    $(id).addEventListener("click", () => goOn(change).catch(showError));
  }
}
