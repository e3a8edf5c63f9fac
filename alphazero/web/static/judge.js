// The network that gives hints, analyses and reviews. It is chosen apart from the opponent.

import { $, group, option } from "./dom.js";
import { remember, remembered } from "./storage.js";

/** The name by which the server knows a generation of a run, or its "best". */
export const checkpointOf = (run, generation) =>
  `${run.id}/${generation === "best" ? "best" : `generations/${String(generation).padStart(4, "0")}`}.pt`;

export const judge = () => ({ player: $("judge").value, name: $("judge").selectedOptions[0].text });

export const onJudgeChange = (listener) => $("judge").addEventListener("change", listener);

export function setUpJudge({ given, given_is_network: isNetwork, runs, files }) {
  $("judge").append(
    ...(isNetwork ? [option("given", given)] : []),
    option("pretrained", "Shipped network"),
    ...runs.flatMap((run) => group(run.id, [
      option(checkpointOf(run, "best"), `${run.id}, the best`),
      ...run.generations.toReversed().map((each) => option(checkpointOf(run, each), `${run.id}, generation ${each}`)),
    ])),
    ...group("Your checkpoints", files.map((file) => option(file, file))));
  const earlier = remembered("judge");
  if ([...$("judge").options].some((each) => each.value === earlier)) $("judge").value = earlier;
  onJudgeChange(() => remember("judge", $("judge").value));
}
