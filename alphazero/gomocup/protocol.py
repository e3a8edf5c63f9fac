"""What both ends of the Gomocup protocol share: constants and the way points are written."""

import re

from alphazero.errors import UserError

NO_TIME_LIMIT = 2**31 - 1  # As `INFO time_left`
OWN_STONE, OPPOSING_STONE = 1, 2

_POINT = re.compile(r"\s*(\d{1,9})\s*,\s*(\d{1,9})\s*")


def format_point(move: int, size: int) -> str:
    return f"{move % size},{move // size}"


def parse_point(text: str, size: int) -> int:
    if not (found := _POINT.fullmatch(text)):
        raise UserError(f"{text.strip()[:40]!r} is not a point such as 7,7")
    x, y = int(found[1]), int(found[2])
    if max(x, y) >= size:
        raise UserError(f"{x},{y} is off the {size}x{size} board")
    return y * size + x


def parse_points(text: str, size: int) -> list[int]:
    """Points with spaces between them."""
    return [parse_point(each, size) for each in re.sub(r"\s*,\s*", ",", text).split()]
