// The form that chooses an opponent, its strength, the rules and a colour.

import { $, html, option } from "./dom.js";
import { remember, remembered, state } from "./state.js";

const CLASSICAL = {
  alphabeta: "Alpha-beta", rave: "RAVE", uct: "UCT", flat: "Flat Monte Carlo", random: "Random",
};
const LEVELS = ["Beginner", "Novice", "Casual", "Steady", "Keen", "Strong", "Expert", "Full strength"];
const FIRST_LEVEL = 1;
const SECONDS = [1, 3, 10, 30];
const BUDGETS = {
  network: ["Visits", [1, 16, 200, 2000, 10000]],
  alphabeta: ["Depth", [1, 2, 4, 6, 8]],
  rollouts: ["Simulations", [100, 1000, 10000, 50000, 200000]],
};
const FIELDS = ["opponent", "generation", "strength", "rule", "size", "colour"];

let library;
const isLevel = () => $("opponent").value === "level";

export const padded = (number) => String(number).padStart(4, "0");
const chosenRun = () => library.runs.find((run) => `run:${run.id}` === $("opponent").value);
const homeRules = () => chosenRun()?.rules ?? ($("opponent").value === "given" ? library.rules : null);

export function opponent() {
  const run = chosenRun();
  const generation = $("generation").value;
  const file = generation === "best" ? "best.pt" : `generations/${padded(generation)}.pt`;
  const strength = $("strength-field").hidden ? "" : $("strength").value;
  const label = isLevel() ? `Level ${strength}` : $("opponent").selectedOptions[0].text;
  return {
    player: run ? `${run.id}/${file}` : $("opponent").value,
    budget: Number(strength) || null,
    seconds: strength.endsWith("s") ? parseFloat(strength) : null,
    name: run && generation !== "best" ? `${label}, generation ${generation}` : label,
  };
}

/** The network that gives hints and analysis. */
export function judge() {
  const { player } = opponent();
  const isNetwork = player === "given" ? library.given_is_network : !(player in CLASSICAL || isLevel());
  return isNetwork ? player : "pretrained";
}

/** Who places the first three stones: "you" or "opponent". Without Swap2 it is undefined. */
export const swap2Opener = () => $("colour").value.split("swap2:")[1];

/** It is -1 if you move for both sides, as you do in Swap2 until the colours are settled. */
export const humanColour = () => (swap2Opener() ? state.game?.swap2?.colour ?? -1 : Number($("colour").value));

export const isSizeChosen = () => remembered("size chosen") ?? library.rules.size !== 15;

export function nextLevel() {
  const level = Number($("strength").value);
  return isLevel() && level < LEVELS.length ? level + 1 : null;
}

export function chooseLevel(level) {
  $("strength").value = level;
  rememberForm();
}

function rememberForm() {
  remember("form", Object.fromEntries(FIELDS.map((id) => [id, $(id).value])));
  if (isLevel()) remember("level", $("strength").value, true);
}

export function chosenRules() {
  const [size, rule] = [Number($("size").value), $("rule").value];
  return { size, rule, connect: (homeRules() ?? library.rules).connect };
}

function setRules({ size, rule }) {
  $("size").value = size;
  $("rule").value = rule;
}

function listStrengths(name) {
  if (isLevel()) {
    $("strength").replaceChildren(...LEVELS.map((words, index) => option(index + 1, `Level ${index + 1}: ${words}`)));
    $("strength").value = remembered("level", true) ?? FIRST_LEVEL;
    return;
  }
  const [unit, budgets] = name in CLASSICAL ? BUDGETS[name] ?? BUDGETS.rollouts : BUDGETS.network;
  $("strength").replaceChildren(
    ...budgets.map((budget) => option(budget, `${unit}: ${budget.toLocaleString("en")}`)),
    ...SECONDS.map((seconds) => option(`${seconds}s`, `Time: ${seconds} s a move`)));
  $("strength").selectedIndex = 2;
}

function opponentChanged() {
  const [name, run] = [$("opponent").value, chosenRun()];
  listStrengths(name);
  $("strength-field").hidden = name === "random" || name === "given";
  $("generation-field").hidden = !run;
  $("generation").replaceChildren(
    option("best", "The best"), ...(run?.generations ?? []).map((each) => option(each, each)).reverse());
  if (homeRules()) setRules(homeRules());
}

export function setUpOpponents(listing) {
  library = listing;
  const group = (label, options) => (options.length ? [html("optgroup", { label }, options)] : []);
  $("opponent").append(
    ...(library.given ? [option("given", library.given)] : []),
    option("level", "Levels 1 to 8"),
    option("pretrained", "Shipped network"),
    ...group("Your runs", library.runs.map((run) => option(`run:${run.id}`, run.id))),
    ...group("Your checkpoints", library.files.map((file) => option(file, file))),
    ...group("Classical", Object.entries(CLASSICAL).map(([name, label]) => option(name, label))));
  $("rule").append(...library.rule_names.map((rule) => option(rule, rule[0].toUpperCase() + rule.slice(1))));
  for (let size = 3; size <= 22; size++) $("size").append(option(size, `${size} × ${size}`));
  setRules(library.rules);
  opponentChanged();
  for (const [id, value] of Object.entries(remembered("form") ?? {})) {
    if ([...$(id).options].some((each) => each.value === value)) $(id).value = value;
    if (id === "opponent") opponentChanged();
  }
  $("opponent").addEventListener("change", opponentChanged);
  $("rule").addEventListener("change", () => {
    if ($("rule").value === "capture" && $("size").value === "15") $("size").value = 19;
  });
  for (const event of ["click", "change"]) $("size").addEventListener(event, () => remember("size chosen", true));
  $("play").addEventListener("change", rememberForm);
}
