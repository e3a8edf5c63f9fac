"""Where a run's settings come from, and Hydra set up to compose them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hydra import initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.utils import JobRuntime
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf

from alphazero.errors import UserError
from alphazero.settings.declaration import is_argument, settings_of
from alphazero.settings.overrides import (
    key_of,
    one_line_errors,
    parsed,
    quoted,
    schema_node,
    unknown_setting,
)
from alphazero.system.files import read_bytes, shipped
from alphazero.training.config import RunSettings

CONFIGS = shipped("configs")
SCHEMA = "alphazero_schema"  # As configs/train.yaml names it
PRIMARY = "alphazero_primary"  # The user's file, on top of configs/train.yaml


def presets(folders: Sequence[Path] = ()) -> list[str]:
    return sorted(
        {path.stem for each in (CONFIGS, *folders) for path in each.glob("preset/*.yaml")}
    )


@dataclass(frozen=True)
class Sources:
    file: Path | None = None  # The user's YAML file
    config_dir: Path | None = None  # A folder of the user's own presets and config groups

    @property
    def folders(self) -> list[Path]:
        return [
            each.absolute() for each in (self.config_dir, self.file and self.file.parent) if each
        ]

    def for_hydra(self, overrides: Sequence[str], sweeping: bool = False) -> list[str]:
        """Check the overrides' keys, quote their paths, and add any `+` that Hydra wants."""
        known, found = dict(settings_of(RunSettings)), []
        for override in overrides:
            key = key_of(override)
            if key in known or (is_argument(key) and f"{key.partition('.')[0]}.args" in known):
                override = "++" * (".args" in key) + override.lstrip("+")
            elif not (key.startswith(("hydra.", "hydra/")) or self._is_group(key)):
                raise unknown_setting(RunSettings, key)
            found.append(quoted(override, sweeping))
            if not parsed(found[-1], sweeping).is_sweep_override() and key == "preset":
                self._check_preset(override.partition("=")[2])
        return found

    def primary(self) -> DictConfig:
        """The user's file needs no defaults list, and may name its preset as a plain key."""
        node = self._read()
        defaults = node.pop("defaults", None) or OmegaConf.create([])
        entries = OmegaConf.to_container(defaults) if OmegaConf.is_config(defaults) else None
        if not isinstance(entries, list):
            raise UserError(f"{self.file}: defaults must be a list")
        preset, kept = node.pop("preset", None), []
        for entry in entries:
            if isinstance(entry, dict) and {"preset", "override preset"} & set(entry):
                preset = preset or next(iter(entry.values()))
            elif entry not in ("train", "/train"):
                kept.append(entry)
        if preset:
            self._check_preset(str(preset))
        chosen = [{"override preset": preset}] if preset else []
        node.defaults = ["train", *kept, *chosen, *["_self_"] * ("_self_" not in kept)]
        paths = [f"file://{folder}" for folder in self.folders]
        OmegaConf.update(
            node,
            "hydra.searchpath",
            [*paths, *OmegaConf.select(node, "hydra.searchpath", default=[])],
        )
        return node

    def _read(self) -> DictConfig:
        if self.config_dir and not self.config_dir.is_dir():
            raise UserError(f"--config-dir {self.config_dir} is not a folder")
        if self.file is None:
            return OmegaConf.create()
        data = read_bytes(self.file)
        try:
            is_utf16 = data.startswith((b"\xff\xfe", b"\xfe\xff"))  # As PowerShell's `>` writes it
            text = data.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
            with one_line_errors(RunSettings):
                node = OmegaConf.create(text)
        except (UserError, AssertionError) as error:
            cause = str(error).replace(' in "<unicode string>",', " at") or "it is a single value"
            raise UserError(f"{self.file} is not valid YAML for settings: {cause}") from error
        if not isinstance(node, DictConfig):
            raise UserError(f"{self.file} must hold settings, such as `seed: 1`, and not a list")
        values = OmegaConf.to_container(node)
        assert isinstance(values, dict)
        for key, _ in settings_of(RunSettings):
            section, dot, name = key.partition(".")
            if dot and not isinstance(values.get(section, {}), dict):
                raise UserError(f"{self.file}: {section} must hold settings, such as {name}")
        return node

    def _is_group(self, key: str) -> bool:
        return any((folder / key.partition("@")[0]).is_dir() for folder in self.folders)

    def _check_preset(self, name: str) -> None:
        if name not in (known := presets(self.folders)):
            raise UserError(f"there is no preset={name}; the presets are {', '.join(known)}")


@contextmanager
def own_hydra(sources: Sources) -> Iterator[None]:
    """Hydra is global, and the caller may be inside a `@hydra.main`. So put theirs back after."""
    hydra, version, runtime = (
        GlobalHydra.instance().hydra,
        VersionBase.instance().getbase(),
        JobRuntime().conf.copy(),
    )
    with one_line_errors(RunSettings):
        ConfigStore.instance().store(SCHEMA, schema_node(RunSettings))
        ConfigStore.instance().store(PRIMARY, sources.primary())
        GlobalHydra.instance().clear()
        try:
            with initialize_config_dir(str(CONFIGS), job_name="train", version_base="1.3"):
                yield
        finally:
            GlobalHydra.instance().hydra, JobRuntime().conf = hydra, runtime
            VersionBase.instance().version_base = version
