"""The settings that a run inherits: its own when it is resumed, or the network's of `init=`."""

import json
import logging
from dataclasses import asdict

from alphazero.errors import Damaged
from alphazero.game.rules import Rules
from alphazero.network.pretrained import named_model
from alphazero.runs.folder import RunFolder
from alphazero.runs.recovery import Recovery
from alphazero.runs.stored_settings import load_settings
from alphazero.settings.declaration import Values, flattened, is_argument, settings_of
from alphazero.training.config import RunSettings

# A run's folder may have been moved, and each start says for itself whether its budget is new.
_NEVER_INHERITED = ("run", "run_dir", "train.new_budget")

log = logging.getLogger(__name__)


def stored_values(folder: RunFolder) -> Values | None:
    """The settings of the run's latest start, or None if they are lost."""
    try:
        return load_settings(folder.settings) if folder.settings.exists() else None
    except Damaged:
        return None


def from_run(folder: RunFolder, preset: str, from_preset: Values, is_shipped: bool) -> Values:
    """What a resumed run keeps.

    The preset that it began with only names it, so a later release's values do not reach it.
    Another preset, or one of the user's own, counts as given, except for its network.
    """
    if (stored := stored_values(folder)) is None:
        recovery = Recovery(folder)
        state = recovery.state()
        assert state is not None
        about = recovery.incumbent(state).description
        sections = {"game": about.rules, "network": about.network, "search": about.search}
        stored = flattened({name: asdict(each) for name, each in sections.items()})
    known = {key for key, _ in settings_of(RunSettings)} - set(_NEVER_INHERITED)
    kept = {k: v for k, v in stored.items() if k in known or is_argument(k)}
    if preset == "quick" or (is_shipped and preset == stored.get("preset")):
        return kept
    if "train.minutes" in from_preset:
        kept.pop("train.iterations", None)
    changed = {"preset", *(key for key in from_preset if not key.startswith("network."))}
    return {key: value for key, value in kept.items() if key not in changed}


def from_init(init: str, rules: Rules, from_preset: Values) -> Values:
    """A new run takes the shape of its starting weights. A preset can only add blocks to it."""
    network = named_model(init, rules).description.network
    blocks = from_preset.get("network.blocks", 0)
    assert isinstance(blocks, int)
    return flattened({"network": asdict(network) | {"blocks": max(network.blocks, blocks)}})


def changed_settings(settings: RunSettings) -> list[str]:
    """How they differ from those that the run stored, as in "train.batch from 64 to 128"."""
    folder = RunFolder(settings.folder)
    if not folder.has_started():
        return []
    if (stored := stored_values(folder)) is None:
        log.warning(
            "%s is missing or damaged: only the game, network and search are kept", folder.settings
        )
        return []
    changes = []
    for key, value in flattened(asdict(settings)).items():
        old, new = (
            json.dumps(each, ensure_ascii=False) for each in (stored.get(key, value), value)
        )
        if old != new and key not in (*_NEVER_INHERITED, "init", "preset"):
            changes.append(f"{key} from {old} to {new}")
    return changes


def original_init(settings: RunSettings) -> str | None:
    """The `init` that the run began with, which a resume cannot change."""
    folder = RunFolder(settings.folder)
    if (state := Recovery(folder).state()) is None:
        return settings.init
    fingerprint = state.init
    original = (stored_values(folder) or {}).get("init")
    if settings.init not in (None, original):
        if named_model(str(settings.init), settings.game).fingerprint == fingerprint:
            return settings.init
        log.warning("%s has already started from other weights: init is not used", folder.path)
    return str(original) if original and fingerprint else None
