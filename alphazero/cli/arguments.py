"""From the command line to typed settings, through Hydra."""

import difflib
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import Field, fields, is_dataclass
from typing import Any, TypeVar, get_type_hints

from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from alphazero.errors import UserError
from alphazero.files import shipped

S = TypeVar("S")

CONFIGS = shipped("configs")

_SETTING = re.compile(r"\+{0,2}([A-Za-z_][\w.]*)=(.*)", re.DOTALL)
# Hydra's grammar would trip over a bracket, comma or accent in these, so they never meet it.
_PATH_SETTINGS = {"run", "run_dir", "init", "openings", "sgf", "out", "player", "folder", "host"}


def split_arguments(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """Things (files, players) and settings (`key=value`)."""
    things, settings = [], []
    for argument in arguments:
        is_file = os.path.exists(argument.rpartition("@")[0] or argument)
        if _SETTING.fullmatch(argument) and not is_file:
            settings.append(argument.lstrip("+"))
        elif argument.startswith("--"):
            raise UserError(f"unknown option {argument}: settings are written key=value")
        else:
            things.append(argument)
    return things, settings


def settings_of(schema: Any, prefix: str = "") -> Iterator[tuple[str, Field[Any]]]:
    """Every setting by its dotted name."""
    for item in fields(schema):
        kind = get_type_hints(schema)[item.name]
        if is_dataclass(kind):
            yield from settings_of(kind, f"{prefix}{item.name}.")
        else:
            yield prefix + item.name, item


def describe_settings(schema: Any) -> str:
    def written(value: Any) -> str:
        return {None: "null", (): "[]"}.get(value) or str(value).lower()

    rows = [(f"{key}={written(s.default)}", s.metadata["help"]) for key, s in settings_of(schema)]
    width = max((len(left) for left, _ in rows), default=0)
    return "\n".join(f"  {left:<{width}}  {text}" for left, text in rows)


def as_overrides(values: Mapping[str, Any], prefix: str = "") -> list[str]:
    """`{"game": {"size": 9}}` as `["game.size=9"]`."""
    overrides = []
    for name, value in values.items():
        if isinstance(value, Mapping):
            overrides += as_overrides(value, f"{prefix}{name}.")
        else:
            as_typed = name in _PATH_SETTINGS | {"preset"} and value is not None
            text = value if as_typed else json.dumps(value, default=str, ensure_ascii=False)
            overrides.append(f"{prefix}{name}={text}")
    return overrides


def presets() -> list[str]:
    return sorted(path.stem for path in (CONFIGS / "preset").glob("*.yaml"))


def sweep(overrides: Sequence[str]) -> list[dict[str, str]]:
    """Every combination of the settings that list several values: `a=1,2` or `a=range(3)`."""
    combinations: list[dict[str, str]] = [{}]
    for text in overrides:
        key = text.partition("=")[0]
        if key not in _PATH_SETTINGS and (override := _parsed(text)).is_sweep_override():
            if not override.is_discrete_sweep():
                raise UserError(f"{text}: a sweep needs a list of values or a range")
            values = list(override.sweep_string_iterator())
            combinations = [{**each, key: value} for each in combinations for value in values]
    return combinations


def _parsed(text: str) -> Any:
    try:
        return OverridesParser.create().parse_override(text)
    except HydraException as error:
        raise UserError(f"cannot read the setting {text}; put quotes round its value") from error


def _check_key(key: str, known: Sequence[str]) -> None:
    if key not in known:
        near = difflib.get_close_matches(key, known, 1, 0.75)
        near = [name for name in known if name.endswith(f".{key}")] or near
        hint = f"did you mean {' or '.join(near)}?" if near else "--help lists them"
        raise UserError(f"unknown setting {key}; {hint}")


def _schema_node(schema: Any) -> DictConfig:
    def unlock(node: DictConfig) -> DictConfig:
        OmegaConf.set_readonly(node, False)
        for child in node.values():
            if isinstance(child, DictConfig):
                unlock(child)
        return node

    return unlock(OmegaConf.structured(schema))


def parse_settings(schema: type[S], overrides: Sequence[str], config: str | None = None) -> S:
    """Check `overrides` against `schema`, on top of `config` in the configs folder if given."""
    known = [key for key, _ in settings_of(schema)] + (["preset"] if config else [])
    given = dict(text.split("=", 1) for text in overrides)
    for key, value in given.items():
        _check_key(key, known)
        if key not in _PATH_SETTINGS and _parsed(f"{key}={value}").is_sweep_override():
            raise UserError(
                f"{key}={value} lists several values, which only train --multirun takes"
            )
    groups = [f"preset={given.pop('preset')}"] if "preset" in given else []
    if groups and groups[0].removeprefix("preset=") not in presets():
        raise UserError(f"there is no {groups[0]}; the presets are {', '.join(presets())}")
    try:
        node = _schema_node(schema)
        if config:
            ConfigStore.instance().store("schema", node)
            with initialize_config_dir(str(CONFIGS), version_base="1.3"):
                node = compose(config, groups)
        for key, value in given.items():
            OmegaConf.update(node, key, _value(key, value), merge=False)
        return _built(schema, OmegaConf.to_container(node, resolve=False))
    except (HydraException, OmegaConfBaseException) as error:
        cause = error.__cause__ or error
        where = getattr(cause, "full_key", None) or "settings"
        raise UserError(f"{where}: {str(cause).splitlines()[0]}") from error


def _value(key: str, text: str) -> Any:
    if key not in _PATH_SETTINGS:
        return _parsed(f"{key}={text}").value()
    quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    return text[1:-1] if quoted else None if text == "null" else text


def _built(schema: Any, values: Any) -> Any:
    arguments = {}
    for name, kind in get_type_hints(schema).items():
        if name in values:
            value = values[name]
            if isinstance(value, str) and kind not in (str, str | None):  # ??? and ${...}
                raise UserError(f"{schema.section}{name}: {value!r} is the wrong type of value")
            nested = _built(kind, value) if is_dataclass(kind) else value
            arguments[name] = tuple(nested) if isinstance(nested, list) else nested
    return schema(**arguments)
