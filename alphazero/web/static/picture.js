// The board as a PNG picture, with whatever is drawn over it.

import { $, download } from "./dom.js";

const PIXELS = 1200;
const LOOKS = [
  "fill", "stroke", "stroke-width", "stroke-linecap", "opacity", "font-size", "font-weight", "font-family",
  "text-anchor", "dominant-baseline",
];

/** An image has no style sheet, so each shape takes its looks along. */
function selfContained(board) {
  const copy = board.cloneNode(true);
  const shapes = copy.querySelectorAll("*");
  board.querySelectorAll("*").forEach((shape, index) => {
    const style = getComputedStyle(shape);
    for (const name of LOOKS) shapes[index].setAttribute(name, style.getPropertyValue(name));
  });
  for (const pointer of copy.querySelectorAll(".cursor, .hover, .pending")) pointer.remove();
  copy.setAttribute("width", PIXELS);
  copy.setAttribute("height", PIXELS);
  return new XMLSerializer().serializeToString(copy);
}

export async function savePicture() {
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(selfContained($("board")))}`;
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), { width: PIXELS, height: PIXELS });
  const pen = canvas.getContext("2d");
  pen.fillStyle = getComputedStyle($("board")).backgroundColor;
  pen.fillRect(0, 0, PIXELS, PIXELS);
  pen.drawImage(image, 0, 0);
  download(await new Promise((resolve) => canvas.toBlob(resolve)), "board.png");
}
