// The form that chooses an opponent, its strength, the rules and a colour.

import { $, html, option } from "./dom.js";
import { remember, remembered } from "./state.js";

const CLASSICAL = {
  alphabeta: "Alpha-beta", rave: "RAVE", uct: "UCT", flat: "Flat Monte Carlo", random: "Random",
};
const LEVELS = ["Gentle", "Casual", "Firm", "Strong", "Strongest"];
const BUDGETS = {
  network: ["visits:", [1, 16, 200, 2000, 10000]],
  alphabeta: ["depth:", [1, 2, 4, 6, 8]],
  rollouts: ["simulations:", [100, 1000, 10000, 50000, 200000]],
};
const FIELDS = ["opponent", "generation", "strength", "rule", "size", "colour"];

let library;

export const padded = (number) => String(number).padStart(4, "0");
const chosenRun = () => library.runs.find((run) => `run:${run.id}` === $("opponent").value);
const homeRules = () => chosenRun()?.rules ?? ($("opponent").value === "given" ? library.rules : null);

export function opponent() {
  const run = chosenRun();
  const generation = $("generation").value;
  const file = generation === "best" ? "best.pt" : `generations/${padded(generation)}.pt`;
  const label = $("opponent").selectedOptions[0].text;
  return {
    player: run ? `${run.id}/${file}` : $("opponent").value,
    budget: $("strength-field").hidden ? null : Number($("strength").value),
    name: run && generation !== "best" ? `${label}, generation ${generation}` : label,
  };
}

/** The network that gives hints and analysis. */
export function judge() {
  const { player } = opponent();
  return player in CLASSICAL || (player === "given" && !library.given_is_network) ? "pretrained" : player;
}

export const humanColour = () => Number($("colour").value);

export function chosenRules() {
  const [size, rule] = [Number($("size").value), $("rule").value];
  return { size, rule, connect: (homeRules() ?? library.rules).connect };
}

function setRules({ size, rule }) {
  $("size").value = size;
  $("rule").value = rule;
}

function opponentChanged() {
  const [name, run] = [$("opponent").value, chosenRun()];
  const level = $("strength").options.length ? $("strength").selectedIndex : 2;
  const [unit, budgets] = name in CLASSICAL ? BUDGETS[name] ?? BUDGETS.rollouts : BUDGETS.network;
  $("strength").replaceChildren(...budgets.map((budget, index) =>
    option(budget, `${LEVELS[index]} (${unit} ${budget.toLocaleString("en")})`)));
  $("strength").selectedIndex = level;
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
  $("play").addEventListener("change", () =>
    remember("form", Object.fromEntries(FIELDS.map((id) => [id, $(id).value]))));
}
