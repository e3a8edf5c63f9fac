"""A run's settings. Each of these overrides the ones before it:

1. the defaults in `training/config.py`,
2. the preset, made larger for a new run on many cores (`hardware/scaling.py`),
3. what the run stored if it is resumed, or else the network that `init=` brings,
4. the user's YAML file,
5. the command line.
"""

from collections.abc import Sequence
from pathlib import Path

from hydra import compose
from hydra.core.config_store import ConfigStore
from omegaconf import MISSING, DictConfig, OmegaConf, open_dict

from alphazero.errors import UserError
from alphazero.game.rules import Rules
from alphazero.hardware.scaling import for_many_cores
from alphazero.launch.inheritance import from_init, from_run, stored_values
from alphazero.launch.sources import PRIMARY, SCHEMA, Sources, own_hydra, presets
from alphazero.network.settings import BUILT_IN, SHAPE_SETTINGS, NetworkSettings
from alphazero.runs.folder import RunFolder
from alphazero.settings.declaration import Values, flattened, is_argument, settings_of
from alphazero.settings.overrides import as_overrides, built, key_of, one_line_errors, schema_node
from alphazero.system.files import typed_path
from alphazero.training.config import RunSettings, folder_of


def _stated(overrides: Sequence[str]) -> Values:
    """The values that the preset, the file and the overrides state, as opposed to the defaults."""
    blank = schema_node(RunSettings)
    for key, _ in settings_of(RunSettings):
        OmegaConf.update(blank, key, {} if key.endswith(".args") else MISSING, merge=False)
    ConfigStore.instance().store(SCHEMA, blank)
    try:
        values = OmegaConf.to_container(compose(PRIMARY, list(overrides)))
    finally:
        ConfigStore.instance().store(SCHEMA, schema_node(RunSettings))
    assert isinstance(values, dict)
    return {key: value for key, value in flattened(values).items() if value != MISSING}  # type: ignore[arg-type]


def _settle_budget(node: DictConfig, overrides: Sequence[str], given: Values) -> None:
    """Minutes that are given take the place of iterations from further up the list."""
    typed = {key_of(override) for override in overrides}
    if {"train.minutes", "train.iterations"} <= typed and node.train.iterations is not None:
        raise UserError("give train.minutes or train.iterations, not both")
    if "train.minutes" in typed or ("train.minutes" in given and "train.iterations" not in given):
        node.train.iterations = None


def _is_a_new_budget(node: DictConfig, overrides: Sequence[str], folder: RunFolder) -> bool:
    """It is if it was typed, or if a file or another preset has changed it."""
    typed, stored = {key_of(override) for override in overrides}, stored_values(folder) or {}
    return any(
        key in typed or stored.get(key) != OmegaConf.select(node, key)
        for key in ("train.minutes", "train.iterations")
    )


def _without_stale_arguments(inherited: Values, given: Values) -> Values:
    """Another loss or optimiser, or a built-in network, has no use for the stored arguments."""

    def is_stale(key: str) -> bool:
        module = f"{key.partition('.')[0]}.module"
        if module == "network.module":
            return given.get(module) in BUILT_IN
        return module in given and given[module] != inherited.get(module)

    return {k: v for k, v in inherited.items() if not (is_argument(k) and is_stale(k))}


def _settle_shape(node: DictConfig, overrides: Sequence[str], given: Values) -> None:
    """A preset's blocks and channels mean nothing to a user's class, and must not seem to."""
    typed = {key_of(override) for override in overrides}
    for name in SHAPE_SETTINGS if node.network.module not in BUILT_IN else ():
        key, default = f"network.{name}", getattr(NetworkSettings, name)
        if key in typed or given.get(key, default) != default:
            raise UserError(
                f"{key} is for the built-in networks: for {node.network.module}, "
                f"write network.args.{name}"
            )
        node.network[name] = default


def composed(sources: Sources, overrides: Sequence[str], subfolder: str = "") -> DictConfig:
    """`overrides` have been through `Sources.for_hydra`. A sweep's job may get a `subfolder`."""
    with own_hydra(sources):
        node = compose(PRIMARY, list(overrides), return_hydra_config=True)
        node.preset = preset = node.hydra.runtime.choices["preset"]
        with open_dict(node):
            del node["hydra"]
        without_preset = [each for each in overrides if key_of(each) != "preset"]
        given = _stated([*without_preset, "preset=quick"])  # That one states only the run's name.
        stated = given if preset == "quick" else _stated(overrides)
        from_preset = {key: value for key, value in stated.items() if key not in given}

        if subfolder:
            node.run_dir = str(folder_of(node.run, node.run_dir) / subfolder)
        folder = RunFolder(folder_of(node.run, node.run_dir))
        inherited: Values = {}
        if folder.has_started():
            inherited = from_run(folder, preset, from_preset, preset in presets())
            # Interpolation must not move the run when, say, its stored seed comes back.
            node.run, node.run_dir = node.run, node.run_dir
        elif node.init is not None:
            inherited = from_init(node.init, built(Rules, node.game), from_preset)
        for key, value in _without_stale_arguments(inherited, given).items():
            if key not in given:
                OmegaConf.update(node, key, value, force_add=is_argument(key))
        if node.device in ("cuda", "mps") and "network.module" not in stated | inherited:
            node.network.module = "resnet"  # The line network is the default on a CPU only.
        _settle_budget(node, overrides, given)
        if folder.has_started():
            if "train.new_budget" not in given:
                node.train.new_budget = _is_a_new_budget(node, overrides, folder)
        else:
            for key, value in for_many_cores(node, given | inherited).items():
                if key not in given and key not in inherited:
                    OmegaConf.update(node, key, value)
        _settle_shape(node, overrides, given)
        if node.selfplay.starts is not None:  # A resume may come from another folder.
            node.selfplay.starts = str(typed_path(node.selfplay.starts).absolute())
        return node


def overrides_in(file: Path) -> list[str]:
    """What a YAML file states, as it would be typed on the command line."""
    with own_hydra(Sources(file)):
        preset = compose(PRIMARY, return_hydra_config=True).hydra.runtime.choices["preset"]
        values = _stated(["preset=quick"])
    return as_overrides(values if preset == "quick" else {"preset": preset, **values})


def checked(node: DictConfig) -> RunSettings:
    with one_line_errors(RunSettings):
        return built(RunSettings, node)


def run_settings(overrides: Sequence[str], file: Path | None = None) -> RunSettings:
    """The settings of `alphazero train [FILE] OVERRIDES`."""
    sources = Sources(file)
    return checked(composed(sources, sources.for_hydra(overrides)))
