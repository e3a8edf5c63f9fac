// Before "desk" had a version, a browser tab kept one line of moves under "game". This reads it.

import { SIDES } from "./notation.js";
import { chosenColour, opponent, swap2Opener } from "./opponents.js";
import { remembered } from "./storage.js";
import { fromGame, withFields, withMove } from "./study.js";
import { stepAt } from "./swap2.js";

function swap2Step({ moves, swap2: { opener, adding } }) {
  const stones = [5, 3, 0].find((each) => each <= moves.length);
  const step = stepAt(stones, (opener === "you") === (stones !== 3));
  return stones === 3 && adding ? { ...step, placing: 2 } : step;
}

/** Such a game was played against whomever the form named. */
function playOf(game, head) {
  const common = { opponent: opponent(), head, swap2: null };
  if (game.swap2?.colour === null && swap2Opener()) return { ...common, colour: null, swap2: swap2Step(game) };
  const colour = game.swap2?.colour ?? chosenColour();
  return game[SIDES[colour]] === "You" ? { ...common, colour } : undefined;
}

/** In the form that `restore` gives, or null. A variation that was being tried joins the game. */
export function restoreOld() {
  const { game, ply, trunk } = remembered("game") ?? {};
  if (!game?.moves) return null;
  const main = trunk?.game ?? game;
  let study = fromGame(main);
  study = { ...study, play: playOf(main, study.end) };
  for (const [plies, comment] of Object.entries(main.comments ?? {})) {
    if (study.nodes[plies - main.set_up]) study = withFields(study, plies - main.set_up, { comment });
  }
  const line = [0];
  for (const move of game.moves.slice(game.set_up)) [study, line[line.length]] = withMove(study, line.at(-1), move);
  return { now: { study, node: line[ply - game.set_up] ?? 0, tip: line.at(-1) }, past: [], future: [], shelf: [] };
}
