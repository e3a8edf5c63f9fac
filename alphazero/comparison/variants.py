"""A variant is one way to train. The first variant of a comparison is its baseline."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from alphazero.errors import UserError
from alphazero.inference.backends import present_device
from alphazero.launch.checks import checked_inputs
from alphazero.training.config import RunSettings

# A key is made of all settings, and names the folders of stored comparisons. So a setting that was
# added after the first of those is left out of it while it has the value that changes nothing.
_ADDED_LATER: dict[str, dict[str, object]] = {
    "selfplay": {"starts": None, "restart_share": 0.0},
    "train": {"new_budget": False, "schedule": "linear"},
    "loss": {"future_weight": 0.0, "module": None, "args": {}},
    "optimiser": {"module": None, "args": {}},
}


def digest(value: object) -> str:
    """Twelve hexadecimal digits that stand for anything that JSON can write."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Variant:
    name: str  # As the user typed it
    arguments: tuple[str, ...]  # For `alphazero train`, without the seed and the folder
    settings: RunSettings  # What those arguments come to
    key: str  # Equal for variants that train alike, however they are spelled
    kept_defaults: tuple[str, ...] = ()  # Those of its arguments that `stored.py` has added

    def runs_folder(self, out: Path) -> Path:
        return out / "runs" / self.key

    def run_folder(self, out: Path, seed: int) -> Path:
        return self.runs_folder(out) / f"seed-{seed}"


def _identity(settings: RunSettings) -> dict[str, Any]:
    identity: dict[str, Any] = asdict(settings) | {"run": None}
    for section, neutral in _ADDED_LATER.items():
        values = identity.pop(section).items()
        if kept := {name: each for name, each in values if (name, each) not in neutral.items()}:
            identity[section] = kept
    return identity


def checked_variant(name: str, arguments: Sequence[str], settings: RunSettings) -> Variant:
    """Find now what would otherwise stop a run only when its turn to train has come."""
    for device in (settings.device, settings.selfplay.device or settings.device):
        present_device(device)
    for module in (settings.network.module, settings.loss.module, settings.optimiser.module):
        if (module or "").startswith("__main__."):
            raise UserError(
                f"each run has its own process, so {module} must be in a file of its own"
            )
    starts = checked_inputs(settings).starts
    identity = _identity(settings)
    if starts:  # What the file holds counts, and not its name.
        identity["selfplay"]["starts"] = digest(starts.games)
    if settings.init is not None:
        from alphazero.training.first_generation import starting_model  # PyTorch is slow to load.

        # The weights count and not the file's name, since the file may be written again.
        identity["init"] = starting_model(settings).fingerprint
    return Variant(name, tuple(arguments), settings, digest(identity))


def check_comparable(variants: Sequence[Variant]) -> None:
    """All must play the same game, and no two may be the same."""
    rules = variants[0].settings.game
    names: dict[str, str] = {}
    for variant in variants:
        if variant.settings.game != rules:
            raise UserError(
                f"variant {variant.name!r} plays {variant.settings.game} and the baseline plays "
                f"{rules}: all must share the rules, so put game.* in base"
            )
        if variant.key in names:
            raise UserError(f"variant {variant.name!r} trains just as {names[variant.key]!r} does")
        names[variant.key] = variant.name
