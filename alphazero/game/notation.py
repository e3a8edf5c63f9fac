"""Moves as people write them: a letter for x (`i` is not skipped), then y + 1, as in `h8`."""

import re
from collections.abc import Iterable

from alphazero.errors import UserError
from alphazero.game.rules import PASS

_SEPARATORS = "- \t,;\"'\u00a0\u3000"
_MOVE = re.compile(rf"(?:\d+[.)][{_SEPARATORS}]*)?([a-z])(\d{{1,2}})(?!\d)[{_SEPARATORS}]*")

Point = tuple[int, int]  # x and y from 0, not yet known to be on a board


class OffBoard(UserError):
    """A move that a larger board might hold."""


def move_name(move: int, size: int) -> str:
    return "pass" if move == PASS else f"{chr(ord('a') + move % size)}{move // size + 1}"


def format_moves(moves: Iterable[int], size: int) -> str:
    return "".join(move_name(move, size) for move in moves)


def parse_points(text: str) -> list[Point]:
    """Read `h8i9`, `H8, I9` or `1. h8 2. i9`."""
    text = text.lower().strip().strip(_SEPARATORS)
    points: list[Point] = []
    start = 0
    while start < len(text):
        if not (found := _MOVE.match(text, start)):
            raise UserError(
                f"move {len(points) + 1}: {text[start : start + 12]!r} is not a move such as h8"
            )
        points.append((ord(found[1]) - ord("a"), int(found[2]) - 1))
        start = found.end()
    return points


def on_board(point: Point, size: int, where: str) -> int:
    x, y = point
    if not (0 <= x < size and 0 <= y < size):
        name = f"{chr(ord('a') + x)}{y + 1}" if 0 <= x < 26 and y >= -1 else "the point"
        raise OffBoard(f"{where}: {name} is off the {size}x{size} board")
    return y * size + x


def parse_moves(text: str, size: int) -> list[int]:
    return [on_board(each, size, f"move {ply}") for ply, each in enumerate(parse_points(text), 1)]
