"""`alphazero bench`."""

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from alphazero.cli.arguments import split_arguments
from alphazero.errors import UserError
from alphazero.game.choice import GameChoice
from alphazero.network.checkpoint import load_model
from alphazero.overrides import parse_settings
from alphazero.search.search import SearchSettings
from alphazero.settings import Settings, setting
from alphazero.training.config import RunSettings

USAGE = """alphazero bench [CHECKPOINT] [key=value...]

Network evaluations a second on one core: in self-play, of the backend alone, and of a plain-Python
search that calls PyTorch one position at a time. Without a checkpoint it measures the default
network, untrained."""


@dataclass(frozen=True)
class Options(Settings):
    seconds: float = setting(18.0, "Measuring takes this long in all.", above=0)
    json: bool = setting(False, "The result is printed as one JSON object.")
    game: GameChoice = field(default_factory=GameChoice)
    search: SearchSettings = field(default_factory=SearchSettings)


def run(arguments: Sequence[str]) -> None:
    things, overrides = split_arguments(arguments)
    options = parse_settings(Options, overrides)
    if len(things) > 1:
        raise UserError("bench takes at most one checkpoint")
    from alphazero.training.benchmark import measure
    from alphazero.training.start import starting_model

    if things:
        model = load_model(things[0])
    else:
        model = starting_model(RunSettings(game=options.game.rules()))
    rules = options.game.rules([model.description.rules])
    logging.getLogger(__name__).info("Measuring for %.0f seconds", options.seconds)
    found = measure(model, rules, options.search, options.seconds)
    selfplay, network, baseline = (
        float(found[f"{name}_evals_per_s"]) for name in ("selfplay", "network", "baseline")
    )
    text = f"""{rules}, network {found["network"]}, {found["backend"]}
Evaluations a second on one core:
  self-play      {selfplay:>8,.0f}  ({found["selfplay_positions_per_s"]:.0f} positions a second)
  network alone  {network:>8,.0f}  (self-play reaches {selfplay / network:.0%} of it)
  baseline       {baseline:>8,.0f}  (self-play is {selfplay / baseline:.1f} times as fast)"""
    print(json.dumps(found) if options.json else text)
