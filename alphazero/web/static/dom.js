// Building the page. Children are nodes or text, never markup, so a record's names stay text.

export const $ = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  for (const child of children.flat(2)) node.append(child);
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const option = (value, text) => html("option", { value }, text);

export const table = (heads, rows) =>
  html("table", {},
    html("thead", {}, html("tr", {}, heads.map((head) => html("th", {}, head)))),
    html("tbody", {}, rows));

export const row = (attributes, cells) =>
  html("tr", attributes, cells.map((cell) => html("td", {}, cell)));

export const percent = (share) => `${Math.round(100 * share)}%`;

export const winRate = (value) => percent((value + 1) / 2);

export function download(blob, name) {
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A line under the board, until the position changes. */
export function showNotice(words) {
  $("notice").textContent = words;
  $("notice").hidden = !words;
}

export function showError(error) {
  if (error?.name === "AbortError") return;
  $("error").textContent = error?.message ?? "";
  $("error").hidden = !error;
}
