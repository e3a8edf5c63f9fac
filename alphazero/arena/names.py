"""Players by name: `KIND[@BUDGET[,option=value...]]`."""

import os
import re
import shlex
import shutil
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

from alphazero.arena.engine_player import EngineSpec
from alphazero.arena.network_player import NetworkSpec
from alphazero.arena.player import PlayerSpec, RandomSpec
from alphazero.errors import UserError
from alphazero.network.backends import choose_backend
from alphazero.network.checkpoint import load_model
from alphazero.search.budget import UNLIMITED, Budget
from alphazero.settings import Settings

S = TypeVar("S", bound=Settings)

DEFAULT_VISITS = 200
DEFAULT_ENGINE_SECONDS = 1.0
PLAYER_FORMS = (
    "PATH[@VISITS], random, flat@N, uct@N, rave@N, alphabeta@DEPTH or engine:COMMAND[@NODES]"
)


def _budget(text: str) -> Budget:
    if (found := re.fullmatch(r"(\d+\.?\d*|\.\d+)(ms|s)", text)) and float(found[1]) > 0:
        return Budget(seconds=float(found[1]) / (1000 if found[2] == "ms" else 1))
    if re.fullmatch(r"\d{1,10}", text) and 0 < int(text) < UNLIMITED:
        return Budget(int(text))
    raise UserError(f"{text!r} is not a count such as 200 or a time such as 500ms")


def _value(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return {"true": True, "false": False, "null": None}.get(text.lower(), text)


def _with_options(settings: S, options: list[str]) -> S:
    types: dict[str, Any] = {item.name: item.type for item in fields(settings)}
    for option in options:
        name, _, text = option.partition("=")
        if name not in types:
            raise UserError(f"unknown option {name!r}; it takes {', '.join(types) or 'none'}")
        value = _value(text)
        if type(value) is int and isinstance(0.0, types[name]):
            value = float(value)
        if not isinstance(value, types[name]):
            raise UserError(f"{text!r} is the wrong type of value for {name}")
        settings = replace(settings, **{name: value})
    return settings


def _command(text: str) -> tuple[str, ...]:
    try:
        words = [text] if os.path.isfile(text) else shlex.split(text, posix=os.name != "nt")  # noqa: PTH113
    except ValueError as error:
        raise UserError(f"cannot read the command: {error}") from error
    program = words and shutil.which(Path(words[0]).expanduser())
    if not program and words:
        program = shutil.which(Path(words[0]).absolute())
    if not program:
        raise UserError("no such program, or it is not executable")
    return (str(Path(program).absolute()), *words[1:])


def _split(name: str) -> tuple[str, Budget | None, list[str]]:
    kind, at, rest = name.rpartition("@")
    if not at or "/" in rest or os.path.isfile(name.removeprefix("engine:")):  # noqa: PTH113
        return name, None, []
    amount, *options = rest.split(",")
    return kind, _budget(amount), options


def _parse(name: str, device: str) -> PlayerSpec:
    kind, budget, options = _split(name)
    if kind == "random" or kind.startswith("engine:"):
        _with_options(Settings(), options)
    if kind == "random":
        return RandomSpec(name, Budget())
    if kind.startswith("engine:"):
        command = _command(kind.removeprefix("engine:"))
        return EngineSpec(name, budget or Budget(seconds=DEFAULT_ENGINE_SECONDS), command)
    path = Path(kind).expanduser()
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on an overlong name)
        raise UserError(f"no such file; a player is {PLAYER_FORMS}")
    model = load_model(path / "best.pt" if path.is_dir() else path)
    search = _with_options(model.description.search, options)
    return NetworkSpec(name, budget or Budget(DEFAULT_VISITS), model, search, choose_backend(device))


def parse_player(name: str, device: str = "cpu") -> PlayerSpec:
    try:
        return _parse(name, device)
    except UserError as error:
        raise UserError(f"player {name}: {error}") from error
