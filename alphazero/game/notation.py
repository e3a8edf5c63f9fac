"""Moves as people write them: a letter for x (`i` is not skipped), then y + 1, as in `h8`."""

import re
from collections.abc import Iterable

from alphazero.errors import UserError
from alphazero.game.rules import MAX_SIZE, PASS

_SEPARATORS = " \t,;\"'\u00a0\u3000"
_MOVE = re.compile(rf"(?:\d+[.)][{_SEPARATORS}]*)?([a-z])(\d{{1,2}})(?!\d)[{_SEPARATORS}]*")


def move_name(move: int, size: int) -> str:
    return "pass" if move == PASS else f"{chr(ord('a') + move % size)}{move // size + 1}"


def format_moves(moves: Iterable[int], size: int) -> str:
    return "".join(move_name(move, size) for move in moves)


def parse_moves(text: str, size: int) -> list[int]:
    """Read `h8i9`, `H8, I9` or `1. h8 2. i9`."""
    text = text.lower().strip().strip(_SEPARATORS)
    moves: list[int] = []
    start = 0
    while start < len(text):
        where = f"move {len(moves) + 1}"
        if not (found := _MOVE.match(text, start)):
            raise UserError(f"{where}: {text[start : start + 12]!r} is not a move such as h8")
        x, y = ord(found[1]) - ord("a"), int(found[2]) - 1
        if not (x < size and 0 <= y < size):
            fits = y >= 0 and max(x, y) < MAX_SIZE
            hint = "; give the right game.size" if fits else ""
            raise UserError(f"{where}: {found[1]}{found[2]} is off the {size}x{size} board{hint}")
        moves.append(y * size + x)
        start = found.end()
    return moves
