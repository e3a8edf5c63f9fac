"""What a recipe takes from stored files: a run's own recipe, or the network of `init=`.

Those files may be someone else's, so they are data. No interpolation in them is resolved, and
`consent.py` refuses any code that they name and this user has not.
"""

import logging
from dataclasses import asdict
from pathlib import Path

from alphazero.game.rules import Rules
from alphazero.hardware.scaling import TABLE_ROW
from alphazero.launch.consent import check_named
from alphazero.launch.sources import KEYS, Stated, is_setting, presets, shipped_preset
from alphazero.network.pretrained import named_model
from alphazero.runs.folder import RunFolder
from alphazero.runs.recovery import Recovery
from alphazero.runs.stored_settings import load_settings, stored_recipe
from alphazero.settings.declaration import Values, flattened
from alphazero.settings.overrides import escaped
from alphazero.system.files import typed_path
from alphazero.system.release import code_fingerprint, release

# A run's folder may have been moved, and each start says for itself whether its budget is new.
NEVER_INHERITED = "run", "run_dir", "train.new_budget"
_FIXED = "game.", "network."  # For the whole of a run

log = logging.getLogger(__name__)


def _replaced_by_the_preset(stored: Values, stated: Stated) -> set[str]:
    """The shipped preset that a run began with only names it, so later releases leave it alone.

    Another preset counts as given, except for its network. One that says only "the defaults",
    as `quick` does, takes back what the run's former preset had changed.
    """
    former = stored.get("preset")
    if stated.preset is None or (stated.preset == former and former in presets()):
        return set()
    keys = set(stated.from_preset) & KEYS - {"run"}
    if not keys and former in presets():
        keys = {key for key in shipped_preset(str(former)) if not key.startswith(_FIXED)}
    keys |= {"preset", "train.iterations"} if "train.minutes" in keys else {"preset"}
    keys |= {row[3] for row in map(TABLE_ROW.fullmatch, stated.from_preset) if row}
    return {key for key in keys if not key.startswith("network.")}


def _inherited(stored: Values, stated: Stated, file: Path) -> Values:
    dropped = {*NEVER_INHERITED, *_replaced_by_the_preset(stored, stated)}
    kept = {key: each for key, each in stored.items() if is_setting(key) and key not in dropped}
    check_named({key: each for key, each in kept.items() if key not in stated.given}, file)
    if "train.iterations" in dropped:
        kept.pop("train.minutes", None)
    return escaped(kept)


def from_run(folder: RunFolder, stated: Stated) -> Values:
    """What a resumed run keeps. If its recipe is lost, that is what its checkpoints say."""
    if (stored := stored_recipe(folder)) is None:
        recovery = Recovery(folder)
        state = recovery.state()
        assert state is not None
        about = recovery.incumbent(state).description
        sections = {"game": about.rules, "network": about.network, "search": about.search}
        stored = flattened({name: asdict(each) for name, each in sections.items()})
    return _inherited(stored, stated, folder.settings)


def to_repeat(file: Path, stated: Stated) -> Values:
    """A stored recipe. The weights of its `init` come from its run, where they cannot change."""
    stored, run = load_settings(file), RunFolder(file.absolute().parent)
    if stored.get("code") != code_fingerprint():
        was = f"release {stored.get('release', 'unknown')}, code {stored.get('code', 'unknown')}"
        log.info("%s is from other code (%s) than this release %s", file, was, release())
    if stored.get("init") and run.settings == file.absolute() and run.generation(0).exists():
        stored["init"] = str(run.generation(0))
    return _inherited(stored, stated, file) | escaped({"run": run.path.resolve().name})


def from_init(init: str, rules: Rules, stated: Stated) -> Values:
    """A new run takes the shape of its starting weights. A preset can only add blocks to it."""
    network = flattened({"network": asdict(named_model(init, rules).description.network)})
    if "network.module" not in stated.given:
        check_named(network, typed_path(init))
    if isinstance(blocks := stated.from_preset.get("network.blocks"), int):
        network["network.blocks"] = max(blocks, network["network.blocks"])  # type: ignore[call-overload]
    return escaped(network)
