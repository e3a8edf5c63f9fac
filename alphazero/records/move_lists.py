"""One game or opening a line: `h8i9`, or offsets from the centre such as `0,0, 1,1`."""

import re
import unicodedata
from collections.abc import Iterator

from alphazero.errors import UserError
from alphazero.game.notation import Point, format_moves, parse_points
from alphazero.records.draft import Draft
from alphazero.records.record import Record

_NUMBER = re.compile(r"(?<![\d(-])(\d{1,4})[.)]")
_NUMBER_BEFORE_BRACKET = re.compile(r"(?:^|(?<=\)))[\s,;]*+(\d{1,4})[.)](?=\s*\()")
_SEPARATORS = re.compile(r"""[\s,;()"']+""")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, trimmed."""
    for number, line in enumerate(text.split("\n"), 1):
        if line := line.strip().strip("\ufeff\u200b\x1a").strip():
            yield number, line


def plain(text: str) -> str:
    """With ASCII in place of full-width characters and typographic minus signs."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")


def _move_number(text: str) -> re.Pattern[str]:
    """In `1) (0,0)`, only the first `)` ends a move number."""
    return _NUMBER_BEFORE_BRACKET if "(" in text else _NUMBER


def _offsets(text: str) -> list[Point]:
    words = _SEPARATORS.sub(" ", _move_number(text).sub(" ", text)).split()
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
    """A game goes on in the next line if its move numbers do. What follows a `#` is passed over."""
    game, next_number = None, None
    for number, line in numbered_lines(text):
        moves = plain(line.partition("#")[0])
        if not (draft := parse_move_list(moves, f"line {number}")).moves:
            continue
        numbers = [int(each) for each in _move_number(moves).findall(moves)]
        all_numbered = len(numbers) == len(draft.moves)
        goes_on = all_numbered and numbers[0] == next_number
        if game and goes_on and game.from_centre == draft.from_centre:
            game.moves += draft.moves
        else:
            yield from [game] if game else []
            game = draft
        next_number = len(game.moves) + 1 if all_numbered else None
    yield from [game] if game else []


def format_move_list(record: Record) -> bytes:
    return f"{format_moves(record.moves, record.rules.size)}\n".encode()
