// A study: a game with its variations and notes, as a tree. Nothing here alters a study or knows
// the page: each change returns a new study, which shares what it can with the old one.
//
// It has the form of records/study.py, with a few more fields:
//   id     the same in all versions of one study
//   rules  its size, rule and connect
//   end    the node at which the record's result holds
//   play   a game against an opponent (play.js), if it is one
// A node keeps its index for good. So it is `deleted` by a flag, and put first by a lower `rank`.

import { PASS, rulesOf } from "./notation.js";
import { uniqueName } from "./storage.js";

const NOTES = ["comment", "labels", "marks", "properties"];
const indexes = new WeakMap(); // A list of nodes -> their children, and those that begin a game

function indexOf({ nodes }) {
  if (!indexes.has(nodes)) {
    const [children, live] = [nodes.map(() => []), new Set([0])];
    nodes.forEach(({ parent, deleted }, node) => {
      if (deleted || !live.has(parent)) return;
      live.add(node);
      children[parent].push(node);
    });
    for (const each of children) if (each[1]) each.sort((a, b) => (nodes[a].rank ?? 0) - (nodes[b].rank ?? 0));
    indexes.set(nodes, { children, live, starts: [...live].filter((node) => !node || nodes[node].set_up) });
  }
  return indexes.get(nodes);
}

const isEqual = (a, b) => a === b || JSON.stringify(a) === JSON.stringify(b);

export const childrenOf = (study, node) => indexOf(study).children[node];
export const hasNode = (study, node) => indexOf(study).live.has(node);
export const countLines = (study) => [...indexOf(study).live].filter((node) => !childrenOf(study, node).length).length;

export function pathTo(study, node) {
  const path = [];
  for (let at = node; at >= 0; at = study.nodes[at].parent) path.push(at);
  return path.reverse();
}

/** The last node of the line that goes on from `node` by first children. */
export function lineEnd(study, node) {
  let end = node;
  while (childrenOf(study, end).length) [end] = childrenOf(study, end);
  return end;
}

/** The rules and the moves up to a node, as messages.Game on the server. */
export function gameAt(study, node) {
  let [placed, played] = [[], []];
  for (const { set_up: stones, move } of pathTo(study, node).map((at) => study.nodes[at])) {
    if (stones) [placed, played] = [stones, []];
    if (move !== undefined) played.push(move);
  }
  return { ...study.rules, moves: [...placed, ...played], set_up: placed.length };
}

export const resultAt = (study, node) => (pathTo(study, node).includes(study.end) ? study.result : "unfinished");

/** The nodes of a game's positions, from before its first move, or null if the study lacks it. */
export function findLine(study, game) {
  const follow = (node, ply) => {
    if (ply === game.moves.length) return [node];
    for (const child of childrenOf(study, node)) {
      const { move, set_up: stones } = study.nodes[child];
      const rest = !stones && [undefined, game.moves[ply]].includes(move) && follow(child, ply + (move !== undefined));
      if (rest) return move === undefined ? rest : [node, ...rest];
    }
    return null;
  };
  if (!isEqual(study.rules, rulesOf(game))) return null;
  const placed = game.moves.slice(0, game.set_up);
  const starts = indexOf(study).starts.filter((node) => isEqual(study.nodes[node].set_up ?? [], placed));
  return starts.map((node) => follow(node, game.set_up)).find(Boolean) ?? null;
}

const lacks = (node, note) => !node[note]?.length;

export const isBlank = (study) =>
  !childrenOf(study, 0).length && [...NOTES, "set_up"].every((field) => lacks(study.nodes[0], field));

/** Whether `study` is a version of `other` that has all of its moves and notes. */
export function contains(study, other) {
  if (study.id !== other.id) return false;
  const covers = (mine, its) => mine === its || (mine.parent === its.parent && mine.move === its.move
    && isEqual(mine.set_up, its.set_up) && NOTES.every((note) => lacks(its, note) || isEqual(mine[note], its[note])));
  return study.nodes === other.nodes
    || [...indexOf(other).live].every((node) => hasNode(study, node) && covers(study.nodes[node], other.nodes[node]));
}

export const withFields = (study, node, fields) =>
  ({ ...study, nodes: study.nodes.with(node, { ...study.nodes[node], ...fields }) });

/** The study with `move` after `node`, and that move's node. A move that is there is not added. */
export function withMove(study, node, move) {
  const found = childrenOf(study, node).find((child) => study.nodes[child].move === move);
  return found ? [study, found] : [{ ...study, nodes: [...study.nodes, { parent: node, move }] }, study.nodes.length];
}

/** The study in which first children lead from `from` down to `node`. */
export function promoted(study, node, from = 0) {
  let next = study;
  for (let at = node; at !== from; at = study.nodes[at].parent) {
    const [first] = childrenOf(study, study.nodes[at].parent);
    if (first !== at) next = withFields(next, at, { rank: (study.nodes[first].rank ?? 0) - 1 });
  }
  return next;
}

/** The study with each of its points taken to `where(point)`. */
export function transformed(study, where) {
  const moved = (point) => (point === PASS || point === undefined ? point : where(point));
  const notes = (list) => list?.map(([point, what]) => [where(point), what]);
  const nodes = study.nodes.map((node) =>
    ({ ...node, move: moved(node.move), set_up: node.set_up?.map(moved), labels: notes(node.labels), marks: notes(node.marks) }));
  return { ...study, nodes };
}

/** From the server's form. */
export function fromJson({ black = "", white = "", result = "unfinished", forfeit = "", details = {}, nodes, ...rest }) {
  const study = { id: uniqueName(), rules: rulesOf(rest), black, white, result, forfeit, details, nodes };
  return { ...study, end: lineEnd(study, 0) };
}

export function fromGame({ moves, set_up: placed, ...rest }) {
  const root = placed ? { parent: -1, set_up: moves.slice(0, placed) } : { parent: -1 };
  return fromJson({ ...rest, nodes: [root, ...moves.slice(placed).map((move, parent) => ({ parent, move }))] });
}

/** To the server's form, in which the result is the main line's. */
export function toJson(study) {
  const [nodes, waiting] = [[], [[0, -1]]];
  while (waiting.length) {
    const [node, parent] = waiting.pop();
    const { rank, ...fields } = study.nodes[node];
    for (const child of childrenOf(study, node).toReversed()) waiting.push([child, nodes.length]);
    nodes.push({ ...fields, parent });
  }
  const { rules, black, white, result, forfeit, details } = study;
  const { RE, ...withoutResult } = details;
  const holds = resultAt(study, lineEnd(study, 0)) === result;
  return { ...rules, black, white, nodes, ...(holds ? { result, forfeit, details } : { details: withoutResult }) };
}
