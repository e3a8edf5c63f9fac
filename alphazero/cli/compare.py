"""`alphazero compare`."""

import json
from collections.abc import Sequence

from alphazero.comparison.request import run_comparison
from alphazero.comparison.settings import ComparisonSettings
from alphazero.settings.declaration import settings_of
from alphazero.settings.overrides import parse_settings

Options = ComparisonSettings
USAGE = """alphazero compare VARIANT... [key=value...]

Train the baseline and each variant from several seeds, and say which differences are real.
A variant is a quoted list of training settings, or a YAML file of them:

  alphazero compare search.solver_nodes=0 "train.batch=256 train.learning_rate=0.02" minutes=1

With code=PATH in it, a variant trains with the package in that checkout of this project,
and with own_search=true it also plays with it.
With factorial=16, sixteen runs measure up to eight variants at once, each on in half of them.

Given alone, the settings below are this command's own, and hold for all variants.
The same command again resumes. More seeds, variants or games add to what is there."""


def _is_own_setting(argument: str) -> bool:
    key, equals, value = argument.lstrip("+").partition("=")
    if not equals or key not in dict(settings_of(Options)):
        return False
    # A list such as "device=cuda selfplay.games=256" is a variant, whatever it starts with.
    return key in ("base", "out", "openings") or not any("=" in word for word in value.split()[1:])


def run(arguments: Sequence[str]) -> None:
    own = dict(each.lstrip("+").split("=", 1) for each in arguments if _is_own_setting(each))
    base = own.pop("base", "")  # Hydra's grammar has no place for settings inside a setting.
    overrides = [f"{key}={value}" for key, value in own.items()]
    variants = [each for each in arguments if not _is_own_setting(each)]
    report = run_comparison(variants, base, overrides)
    if (options := parse_settings(Options, overrides)).json:
        print(json.dumps(report.as_json()))
    else:
        files = (
            " and factorial.json" if options.factorial else ", report.json and the plot curves.png"
        )
        where = f"The runs{files} are in {report.folder}"
        search = "each variant's own" if report.own_search else "the baseline's"
        games = f"{report.games:,} games at {report.visits} visits, with {search} search and code"
        print(f"{report.as_table()}\n\n{games}. {where}")
