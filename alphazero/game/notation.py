"""Moves as people write them: a letter for x (`i` is not skipped), then y + 1, as in `h8`."""

import re
from collections.abc import Iterable
from functools import cache

from alphazero.errors import UserError
from alphazero.game.rules import PASS

_SEPARATORS = "- \t,;\"'_/|>[]→、\u00a0\u3000"
_GAP = f"[{re.escape(_SEPARATORS)}]*+"
_NUMBER = rf"(?:\d++[.)]{_GAP})?"
_NAME = r"[a-z]\d{1,2}(?!\d)"
_MOVE = re.compile(_NAME)
_MOVES = re.compile(f"(?:{_NUMBER}{_NAME}{_GAP})++")

Point = tuple[int, int]  # x and y from 0, not yet known to be on a board


class OffBoard(UserError):
    """A move that a larger board might hold."""


def move_name(move: int, size: int) -> str:
    return "pass" if move == PASS else f"{chr(ord('a') + move % size)}{move // size + 1}"


def format_moves(moves: Iterable[int], size: int) -> str:
    return "".join(move_name(move, size) for move in moves)


@cache
def _point(name: str) -> Point:
    return ord(name[0]) - ord("a"), int(name[1:]) - 1


def parse_points(text: str, first: int = 1) -> list[Point]:
    """Read `h8i9`, `H8, I9`, `h8_i9` or `1. h8 2. i9`. A refusal numbers the moves from `first`."""
    text = text.lower().strip().strip(_SEPARATORS)
    end = moves.end() if (moves := _MOVES.match(text)) else 0
    names = _MOVE.findall(text, 0, end)
    if stray := text[end : end + 12]:
        raise UserError(f"move {first + len(names)}: {stray!r} is not a move such as h8")
    return list(map(_point, names))


def on_board(point: Point, size: int, where: str) -> int:
    x, y = point
    if not (0 <= x < size and 0 <= y < size):
        name = f"{chr(ord('a') + x)}{y + 1}" if 0 <= x < 26 and y >= -1 else "the point"
        raise OffBoard(f"{where}: {name} is off the {size}x{size} board")
    return y * size + x


def parse_moves(text: str, size: int) -> list[int]:
    return [on_board(each, size, f"move {ply}") for ply, each in enumerate(parse_points(text), 1)]
