"""A variant is one way to train. The first variant of a comparison is its baseline."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from alphazero.comparison.checkout import Checkout
from alphazero.errors import UserError
from alphazero.inference.backends import present_device
from alphazero.launch.checks import checked_inputs, starts_of
from alphazero.launch.own_source import own_source_digest
from alphazero.settings.declaration import flattened
from alphazero.system.release import digest
from alphazero.training.config import RunSettings


@dataclass(frozen=True)
class Variant:
    name: str  # As the user typed it
    arguments: tuple[str, ...]  # For `alphazero train`, without the seed and the folder
    settings: RunSettings  # What those arguments come to, as far as our own code knows them
    checkout: Checkout  # Whose package trains it
    key: str  # Equal for variants that train alike, however they are spelled

    def runs_folder(self, out: Path) -> Path:
        return out / "runs" / self.key

    def run_folder(self, out: Path, seed: int) -> Path:
        return self.runs_folder(out) / f"seed-{seed}"

    def has_changed(self) -> bool:
        """Whether its code or its files have been edited since the comparison began."""
        return self.key != _key(self.arguments, self.settings, self.checkout)

    def differences_from(self, baseline: "Variant") -> list[str]:
        """The settings that differ, and then the source files."""
        ours, theirs = (flattened(asdict(each.settings)) for each in (self, baseline))
        changed = [key for key in ours if key != "run" and ours[key] != theirs.get(key)]
        files = self.checkout.changes_from(baseline.checkout)
        return [f"{key}: {theirs.get(key)} -> {ours[key]}" for key in changed] + list(files)


def _key(arguments: Sequence[str], settings: RunSettings, checkout: Checkout) -> str:
    """What a file holds counts and not its name, since it may be written again."""
    content: dict[str, Any] = asdict(settings) | {"run": None}
    content["code"] = checkout.fingerprint(), own_source_digest(settings)
    if content["code"][0] != Checkout().fingerprint():  # It may have other settings and defaults.
        content["arguments"] = sorted(arguments)
    if starts := starts_of(settings):
        content["selfplay"]["starts"] = digest(starts.games)
    if settings.init is not None:
        from alphazero.training.first_generation import starting_model  # PyTorch is slow to load.

        content["init"] = starting_model(settings).fingerprint
    return digest(content)


def checked_variant(
    name: str, arguments: Sequence[str], settings: RunSettings, checkout: Checkout
) -> Variant:
    """Find now what would otherwise stop a run only when its turn to train has come."""
    for device in (settings.device, settings.selfplay.device or settings.device):
        present_device(device)
    for module in (settings.network.module, settings.loss.module, settings.optimiser.module):
        if (module or "").startswith("__main__."):
            raise UserError(
                f"each run has its own process, so {module} must be in a file of its own"
            )
    if checkout.folder is None:  # Another checkout's network may have heads that ours lacks.
        checked_inputs(settings)
    return Variant(name, tuple(arguments), settings, checkout, _key(arguments, settings, checkout))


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
