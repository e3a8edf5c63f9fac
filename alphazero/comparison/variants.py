"""A variant is one way to train. The first variant of a comparison is its baseline."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from alphazero.errors import UserError
from alphazero.inference.backends import present_device
from alphazero.players.names import parse_player
from alphazero.training.config import RunSettings


def digest(value: object) -> str:
    """Twelve hexadecimal digits that stand for anything that JSON can write."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Variant:
    name: str  # As the user typed it
    arguments: tuple[str, ...]  # For `alphazero train`, without the seed and the folder
    settings: RunSettings  # What those arguments come to
    key: str  # Equal for variants that train alike, however they are spelled

    def run_folder(self, out: Path, seed: int) -> Path:
        return out / "runs" / self.key / f"seed-{seed}"


def checked_variant(name: str, arguments: Sequence[str], settings: RunSettings) -> Variant:
    """Find now what would otherwise stop a run only when its turn to train has come."""
    for device in (settings.device, settings.selfplay.device or settings.device):
        present_device(device)
    for anchor in settings.anchors.players:
        parse_player(anchor).check(settings.game)
    identity = asdict(settings) | {"run": None}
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
