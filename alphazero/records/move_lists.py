"""One game or opening a line: `h8i9`, or offsets from the centre such as `0,0, 1,1`."""

import re
import unicodedata
from collections.abc import Iterator

from alphazero.errors import UserError
from alphazero.game.notation import Point, format_moves, parse_points
from alphazero.records.draft import Draft
from alphazero.records.record import Record

_MOVE_NUMBER = re.compile(r"(?<![\d(-])\d{1,4}[.)]")
_SEPARATORS = re.compile(r"""[\s,;()"']+""")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, trimmed."""
    for number, line in enumerate(text.split("\n"), 1):
        if line := line.strip().strip("\ufeff\u200b\x1a").strip():
            yield number, line


def plain(text: str) -> str:
    """With ASCII in place of full-width characters and typographic minus signs."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")


def _offsets(text: str) -> list[Point]:
    words = _SEPARATORS.sub(" ", text if "(" in text else _MOVE_NUMBER.sub(" ", text)).split()
    for index, word in enumerate(words):
        if not re.fullmatch(r"[-+]?\d{1,4}", word):
            raise UserError(f"move {index // 2 + 1}: {word[:12]!r} is not an offset such as -3")
    if len(words) % 2:
        raise UserError(f"move {len(words) // 2 + 1}: an offset needs both x and y")
    return list(zip(map(int, words[::2]), map(int, words[1::2]), strict=True))


def parse_move_list(text: str, place: str) -> Draft:
    text = plain(text)
    from_centre = not re.search(r"[A-Za-z]", text)
    try:
        points = _offsets(text) if from_centre else parse_points(text)
    except UserError as error:
        raise UserError(f"{place}, {error}") from error
    return Draft(place, moves=list(points), from_centre=from_centre)


def parse_move_lists(text: str) -> Iterator[Draft]:
    """Whatever follows a `#` is passed over."""
    for number, line in numbered_lines(text):
        if (draft := parse_move_list(line.partition("#")[0], f"line {number}")).moves:
            yield draft


def format_move_list(record: Record) -> bytes:
    return f"{format_moves(record.moves, record.rules.size)}\n".encode()
