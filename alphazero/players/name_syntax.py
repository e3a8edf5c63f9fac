"""The form of a player's name: `KIND[@BUDGET[,option=value...]]`. Quick to import."""

import os.path
import re
from dataclasses import fields, replace
from typing import Any, NamedTuple, TypeVar

from alphazero.errors import UserError
from alphazero.search.budget import Budget
from alphazero.settings import Settings

S = TypeVar("S", bound=Settings)

ENGINE_PREFIX = "engine:"
PRETRAINED = "pretrained"
BUILT_IN = (PRETRAINED, "random", "flat", "uct", "rave", "alphabeta")
PLAYER_FORMS = (
    "pretrained[@VISITS], PATH[@VISITS], random, flat@N, uct@N, rave@N, alphabeta@DEPTH "
    "or engine:COMMAND[@NODES]"
)
_MOST_SECONDS, _MOST_DEPTH, _MOST_VISITS, _MOST_NODES = 86_400, 64, 10_000_000, 2_000_000_000


class Name(NamedTuple):
    kind: str  # One of BUILT_IN, an engine's prefix and command, or a path that exists.
    budget: Budget | None
    options: list[str]


def _budget(text: str, most: int) -> Budget:
    if (found := re.fullmatch(r"(\d+\.?\d*|\.\d+)(ms|s)", text)) and float(found[1]) > 0:
        if (seconds := float(found[1]) / (1000 if found[2] == "ms" else 1)) > _MOST_SECONDS:
            raise UserError(f"the time is beyond the limit of {_MOST_SECONDS:,} s")
        return Budget(seconds=seconds)
    if re.fullmatch(r"\d+", text) and float(text) > 0:
        if float(text) > most:
            raise UserError(f"the budget is beyond the limit of {most:,}")
        return Budget(int(float(text)))
    raise UserError(f"{text!r} is not a count such as 200 or a time such as 500ms")


def split_name(text: str) -> Name:
    kind, at, rest = text.rpartition("@")
    if not at or "/" in rest or os.path.exists(text.removeprefix(ENGINE_PREFIX)):
        name = Name(text, None, [])
    else:
        amount, *options = rest.split(",")
        most = _MOST_NODES if kind.startswith(ENGINE_PREFIX) else _MOST_VISITS
        name = Name(kind, _budget(amount, _MOST_DEPTH if kind == "alphabeta" else most), options)
    named = name.kind in BUILT_IN or name.kind.startswith(ENGINE_PREFIX)
    if not named and not os.path.exists(os.path.expanduser(name.kind)):
        raise UserError(f"no such file; a player is {PLAYER_FORMS}")
    return name


def _value(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return {"true": True, "false": False, "null": None}.get(text.lower(), text)


def with_options(settings: S, options: list[str]) -> S:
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
