"""A command's arguments, and the help that lists its settings."""

import os
import re
from collections.abc import Sequence
from dataclasses import MISSING

from alphazero.errors import UserError
from alphazero.settings.declaration import settings_of

# A key with a slash is one of Hydra's groups, such as hydra/launcher. Otherwise it would be a path.
_SETTING = re.compile(r"(\+{0,2}[A-Za-z_][\w.]*|(\+*hydra|\+\w+)/[\w/@.]+)=.*", re.DOTALL)


def split_arguments(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """Part them into things, such as files and players, and settings, which are `key=value`."""
    things, settings = [], []
    for argument in arguments:
        is_file = os.path.exists(argument.rpartition("@")[0] or argument)
        if _SETTING.fullmatch(argument) and not is_file:
            settings.append(argument)
        elif argument.startswith("--"):
            raise UserError(f"unknown option {argument}: settings are written key=value")
        else:
            things.append(argument)
    return things, settings


def one_target(words: Sequence[str], advice: str) -> str:
    """A file or a move list. Moves may come as several words, as in `h8 i9`."""
    are_moves = not any(os.path.exists(word) or re.search(r"[A-Za-z]{2}", word) for word in words)
    if not words or (len(words) > 1 and not are_moves):
        raise UserError(advice)
    return " ".join(words)


def describe_settings(schema: type) -> str:
    def written(value: object) -> str:
        special: dict[object, str] = {None: "null", (): "[]", MISSING: "{}"}
        return special.get(value) or str(value).lower()

    rows = [(f"{key}={written(s.default)}", s.metadata["help"]) for key, s in settings_of(schema)]
    width = max((len(left) for left, _ in rows), default=0)
    return "\n".join(f"  {left:<{width}}  {text}" for left, text in rows)
