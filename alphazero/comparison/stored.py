"""A comparison keeps the defaults that it began with, as a resumed run keeps its settings.

Runs are known by their settings. After a release with other defaults, the same command would
otherwise find none of its runs, and would mix new seeds of one recipe with old seeds of another.
The same holds for the network that `init=pretrained` stands for.
"""

import json
import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from alphazero.comparison.design import BASELINE
from alphazero.comparison.experiment import out_folder
from alphazero.comparison.settings import ComparisonSettings
from alphazero.comparison.variants import Variant, checked_variant
from alphazero.errors import UserError
from alphazero.network.pretrained import FORMER_RELEASES, PRETRAINED, former_path
from alphazero.runs.stored_settings import load_settings
from alphazero.settings.declaration import flattened
from alphazero.settings.overrides import as_overrides, key_of
from alphazero.system.files import typed_path
from alphazero.training.config import RunSettings

_OF_ONE_RUN = ("seed", "run", "run_dir", "train.new_budget")

log = logging.getLogger(__name__)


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


def _as_in_release(variant: Variant, release: str) -> Variant:
    if variant.settings.init != PRETRAINED:
        return variant
    init = str(former_path(variant.settings.game, release))
    arguments = [f"init={init}" if key_of(each) == "init" else each for each in variant.arguments]
    return checked_variant(variant.name, arguments, replace(variant.settings, init=init))


def with_earlier_start(variants: Sequence[Variant], options: ComparisonSettings) -> list[Variant]:
    """If the comparison began from a former shipped network, `init=pretrained` stays that one."""
    affected = [index for index, each in enumerate(variants) if each.settings.init == PRETRAINED]

    def have_begun(these: Sequence[Variant]) -> bool:
        out = out_folder(these[BASELINE], options)
        return any(these[index].runs_folder(out).exists() for index in affected)

    if affected and not have_begun(variants):
        for release in FORMER_RELEASES:
            with suppress(UserError):  # That release's network may have another shape.
                former = [_as_in_release(variant, release) for variant in variants]
                if have_begun(former):
                    log.info(
                        "It began from a former shipped network, and keeps it; or give a new out"
                    )
                    return former
    return list(variants)
