"""A command's arguments, and the help that lists its settings."""

import os
import re
from collections.abc import Sequence
from dataclasses import MISSING

from alphazero.errors import UserError
from alphazero.settings.declaration import settings_of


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
