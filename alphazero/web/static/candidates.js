// The table of an analysis's moves. It is redrawn several times a second, and no click may be lost.
// So each move keeps its row, and the rows keep their order while the pointer is over them.

import { $, html, revealBoard, setText } from "./dom.js";

const rows = new Map(); // Move -> its row
let actions;
let isPointedAt = false;

function newRow(move) {
  const [enter, leave] = [() => actions.preview(move), () => actions.preview(null)];
  const button = (attributes, words) => html("td", {}, html("button", attributes, words));
  const showLine = () => {
    enter();
    revealBoard();
  };
  return html("tr", { pointerenter: (event) => event.pointerType === "mouse" && enter() },
    button({ class: "move", click: () => actions.play(move), focus: enter, blur: leave, title: `Play ${move}` }, move),
    html("td"), html("td"), html("td"),
    button({ class: "line", click: showLine, blur: leave, title: "Show this line on the board" }, ""),
    button({ class: "exclude", click: () => actions.exclude(move), title: `Leave out ${move}`, "aria-label": `Leave out ${move}` }, "✕"));
}

/** Each has a `move`, three `numbers` and a `line`. The best comes first. */
export function drawCandidates(candidates) {
  const body = $("candidates").tBodies[0];
  const isFrozen = isPointedAt && candidates.length > 0;
  for (const [move, row] of rows) {
    if (isFrozen || candidates.some((each) => each.move === move)) continue;
    rows.delete(move);
    row.remove();
  }
  const focused = document.activeElement;
  candidates.forEach(({ move, numbers, line }, rank) => {
    if (!rows.has(move)) rows.set(move, body.appendChild(newRow(move)));
    const row = rows.get(move);
    numbers.forEach((number, index) => setText(row.cells[index + 1], number));
    setText(row.querySelector(".line"), line);
    if (!isFrozen && body.rows[rank] !== row) body.insertBefore(row, body.rows[rank]);
  });
  if (body.contains(focused)) focused.focus({ preventScroll: true });
  $("candidates").hidden = !rows.size;
}

/** `play`, `exclude` and `preview` each take a move's name. */
export function setUpCandidates(given) {
  actions = given;
  $("candidates").addEventListener("pointerenter", () => {
    isPointedAt = true;
  });
  $("candidates").addEventListener("pointerleave", (event) => {
    isPointedAt = false;
    if (event.pointerType === "mouse") actions.preview(null);
  });
}
