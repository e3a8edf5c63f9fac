"""The form of a player's name: `KIND[@BUDGET[,option=value...]]`. This file is quick to import."""

import os.path
import re
from dataclasses import fields
from typing import NamedTuple, TypeVar

from alphazero.errors import UserError
from alphazero.players.registry import CHECKPOINT, KINDS, kind_of, player_forms
from alphazero.players.registry import PRETRAINED as PRETRAINED
from alphazero.search.budget import Budget
from alphazero.settings.declaration import Settings

S = TypeVar("S", bound=Settings)

PLAYER_FORMS = player_forms()
_MOST_SECONDS = 86_400


class Name(NamedTuple):
    text: str  # This is the whole name, as it was typed.
    kind: str  # It is a key of `KINDS`.
    argument: str  # A checkpoint has its path here, and an engine its command.
    given_budget: Budget | None
    options: list[str]

    @property
    def budget(self) -> Budget:
        return self.given_budget or KINDS[self.kind].default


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
    head, at, tail = text.rpartition("@")
    # An `@` may also be part of a path.
    has_budget = at and "/" not in tail and not os.path.exists(text.removeprefix(kind_of(text)))
    head = head if has_budget else text
    kind = kind_of(head)
    amount, *options = tail.split(",") if has_budget else [""]
    budget = _budget(amount, KINDS[kind].most) if has_budget else None
    if kind == CHECKPOINT and not os.path.exists(os.path.expanduser(head)):
        raise UserError(f"no such file; a player is {player_forms()}")
    return Name(text, kind, head.removeprefix(kind), budget, options)


def with_options(settings: S, options: list[str]) -> S:
    """A player's options are read as a command's settings are."""
    names = [item.name for item in fields(settings)]
    for name in (option.partition("=")[0] for option in options):
        if name not in names:
            raise UserError(f"unknown option {name!r}; it takes {', '.join(names) or 'none'}")
    if not options:
        return settings
    from alphazero.settings.overrides import parse_settings  # Hydra is slow to import.

    return parse_settings(type(settings), options, settings)
