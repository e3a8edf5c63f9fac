"""A comparison keeps the defaults that it began with, as a resumed run keeps its settings.

Runs are known by their settings. After a release with other defaults, the same command would
otherwise find none of its runs, and would mix new seeds of one recipe with old seeds of another.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from alphazero.errors import UserError
from alphazero.runs.stored_settings import load_settings
from alphazero.settings.declaration import flattened
from alphazero.settings.overrides import as_overrides
from alphazero.system.files import typed_path
from alphazero.training.config import RunSettings

_OF_ONE_RUN = ("seed", "run", "run_dir", "train.new_budget")


def earlier_defaults(
    out: str | None, arguments: Sequence[str], settings: RunSettings
) -> list[str] | None:
    """The overrides that make `settings` those of a finished run with the same `arguments`.

    None means that the comparison's folder has no such run.
    """
    folders = [typed_path(out)] if out else sorted(Path("results").glob("compare-*"))
    today = json.loads(json.dumps(flattened(asdict(settings))))  # As a run stores them
    for receipt in (
        path for folder in folders for path in sorted(folder.glob("runs/*/seed-*.json"))
    ):
        with suppress(KeyError, OSError, TypeError, UserError, ValueError):  # It may be damaged.
            *stored_arguments, _seed = json.loads(receipt.read_bytes())["arguments"]
            if stored_arguments == list(arguments):
                stored = load_settings(receipt.with_suffix("") / "settings.json")
                changed = [key for key in today if stored.get(key, today[key]) != today[key]]
                return as_overrides({key: stored[key] for key in changed if key not in _OF_ONE_RUN})
    return None
