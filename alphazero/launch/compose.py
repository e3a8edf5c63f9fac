"""A run's recipe: one frozen `RunSettings`. Each of these overrides the ones before it:

1. the defaults in `training/config.py`,
2. the preset, with what it says of this budget and machine (`hardware/scaling.py`),
3. the stored recipe of a run that is resumed or repeated, or else the network of `init=`,
4. the user's YAML file,
5. the command line.
"""

from collections.abc import Sequence
from functools import reduce
from pathlib import Path

from omegaconf import DictConfig, OmegaConf

from alphazero.errors import UserError
from alphazero.game.rules import Rules
from alphazero.hardware.scaling import TABLE_ROW, for_a_longer_budget, for_a_new_run
from alphazero.launch.inheritance import from_init, from_run, to_repeat
from alphazero.launch.sources import Sources, Stated, is_setting, presets
from alphazero.network.settings import BUILT_IN, SHAPE_SETTINGS, NetworkSettings
from alphazero.runs.folder import RunFolder
from alphazero.settings.declaration import Values, is_argument
from alphazero.settings.overrides import (
    as_overrides,
    built,
    escaped,
    key_of,
    one_line_errors,
    schema_node,
    unknown_setting,
)
from alphazero.system.files import typed_path
from alphazero.training.config import RunSettings, folder_of


def _overlaid(lower: Values, upper: Values) -> Values:
    """Minutes take the place of iterations, and other code has no use for the old arguments."""

    def is_stale(key: str) -> bool:
        module = f"{key.partition('.')[0]}.module"
        if module == "network.module":  # Another class of one's own may take the same ones.
            return upper.get(module) in tuple(BUILT_IN)
        return module in upper and upper[module] != lower.get(module)

    kept = {key: each for key, each in lower.items() if not (is_argument(key) and is_stale(key))}
    return kept | ({"train.iterations": None} if "train.minutes" in upper else {}) | upper


def _merged(*layers: Values) -> DictConfig:
    """Over the defaults. Types are checked, and interpolations wait until they are read."""
    node = schema_node(RunSettings)
    for key, value in reduce(_overlaid, layers).items():
        if not is_setting(key):
            raise unknown_setting(RunSettings, key)
        OmegaConf.update(node, key, value, force_add=is_argument(key))
    return node


def _own_class_shape(module: str, given: Values, typed: set[str]) -> Values:
    """A preset's blocks and channels mean nothing to a user's class, and must not seem to."""
    shape = {f"network.{name}": getattr(NetworkSettings, name) for name in SHAPE_SETTINGS}
    for key, default in shape.items():
        if key in typed or given.get(key, default) != default:
            raise UserError(
                f"{key} is for the built-in networks: for {module}, "
                f"write {key.replace('.', '.args.')}"
            )
    return shape


def _preset_of_a_resumed_run(sources: Sources, stated: Stated, stored: Values) -> Values:
    """The one that is named now, or else the shipped one that the run began with."""
    if stated.preset:
        return stated.from_preset
    name = stored.get("preset")
    return sources.stated([f"preset={name}"]).from_preset if name in presets() else {}


def composed(sources: Sources, overrides: Sequence[str], subfolder: str = "") -> DictConfig:
    """`overrides` have been through `Sources.for_hydra`. A sweep's job may get a `subfolder`."""
    stated, typed = sources.stated(overrides), set(map(key_of, overrides))
    preset = {key: each for key, each in stated.from_preset.items() if not TABLE_ROW.fullmatch(key)}
    preset["preset"], given = stated.preset or "quick", stated.given
    if {"train.minutes", "train.iterations"} <= typed and given.get("train.iterations") is not None:
        raise UserError("give train.minutes or train.iterations, not both")
    if "train.minutes" in typed:
        given.pop("train.iterations", None)  # The file's

    with one_line_errors(RunSettings):
        inherited = to_repeat(sources.stored_recipe, stated) if sources.stored_recipe else {}
        node = _merged(preset, inherited, given)
        if subfolder:
            node.run_dir = escaped(str(folder_of(node.run, node.run_dir) / subfolder))
        folder = RunFolder(folder_of(node.run, node.run_dir))
        # Interpolation must not move a run when, say, its stored seed comes back.
        if subfolder or folder.has_started():
            given |= escaped({"run": node.run, "run_dir": node.run_dir})
        if folder.has_started():
            inherited = inherited or from_run(folder, stated)
            if "train.minutes" in given or stated.preset:
                tables = _preset_of_a_resumed_run(sources, stated, inherited)
                node = _merged(preset, inherited, given)
                inherited |= for_a_longer_budget(tables, node, inherited)
        elif not inherited:
            if node.init is not None:
                inherited = from_init(node.init, built(Rules, node.game), stated)
            if node.device in ("cuda", "mps"):  # The line network is the default on a CPU only.
                preset.setdefault("network.module", "resnet")
            preset |= for_a_new_run(stated.from_preset, node, given)
        node = _merged(preset, inherited, given)

        if node.network.module not in BUILT_IN:
            for key, value in _own_class_shape(node.network.module, given, typed).items():
                OmegaConf.update(node, key, value)
        if node.selfplay.starts is not None:  # A resume may come from another folder.
            node.selfplay.starts = escaped(str(typed_path(node.selfplay.starts).absolute()))
        return node


def overrides_in(file: Path) -> list[str]:
    """What a YAML file states, as it would be typed on the command line."""
    preset, _, given = Sources(file).stated([])
    return as_overrides({"preset": preset, **given} if preset else given)


def checked(node: DictConfig) -> RunSettings:
    with one_line_errors(RunSettings):
        return built(RunSettings, node)


def run_settings(overrides: Sequence[str], file: Path | None = None) -> RunSettings:
    """The recipe of `alphazero train [FILE] OVERRIDES`."""
    sources = Sources(file)
    return checked(composed(sources, sources.for_hydra(overrides)))
