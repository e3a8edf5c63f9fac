"""One game or opening a line: `h8i9`, or offsets from the centre such as `0,0, 1,1`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

from alphazero.errors import UserError
from alphazero.game.board import MAX_PLIES
from alphazero.game.notation import Point, format_moves, parse_points
from alphazero.game.rules import RULE_NAMES, Result, Rules
from alphazero.records.draft import Draft
from alphazero.records.record import Record
from alphazero.records.source import Source, plain

_NUMBER = re.compile(r"(?<![\d(-])(\d{1,4})[.)]")
_NUMBER_BEFORE_BRACKET = re.compile(r"(?:^|(?<=\)))[\s,;]*+(\d{1,4})[.)](?=\s*\()")
_SEPARATORS = re.compile(r"""[\s,;()"']+""")
_LETTER = re.compile(r"[A-Za-z]")
_NEGATIVE = re.compile(r"^[^#\n]*?(?<!\w)-\d", re.MULTILINE)
_HALF = r"(?:1[/⁄]2|0\.5)"
_TO = r"(?:[-:]| [-:] )"  # `0 -1` is an offset.
_SCORE = re.compile(rf"(?:^|[\s,;])(?:(1{_TO}0)|(0{_TO}1)|({_HALF}{_TO}{_HALF})|(\*))[\s,;]*$")
_SCORES = {
    Result.BLACK: " 1-0",
    Result.WHITE: " 0-1",
    Result.DRAW: " 1/2-1/2",
    Result.UNFINISHED: "",
}
_RULES_LINE = re.compile(
    rf"#\s*+rules\s*+:\s*+({'|'.join(RULE_NAMES)})[\s,]++(\d\d?)\s*+[x×]\s*+\2"
    r"(?:[\s,;]++(\d)\s++in\s++a\s++row)?[\s,;]*+"
)


def split_result(text: str) -> tuple[str, Result]:
    """Take a closing `1-0`, `0-1`, `1/2-1/2` or `*` off the text."""
    if not (found := _SCORE.search(text, max(len(text) - 20, 0))):
        return text, Result.UNFINISHED
    return text[: found.start()], Result((found.lastindex or 0) - 1)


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
    text, result = split_result(plain(text))
    from_centre = not _LETTER.search(text)
    try:
        points = _offsets(text) if from_centre else parse_points(text)
    except UserError as error:
        raise UserError(f"{place}, {error}") from error
    draft = Draft(place, moves=list(points), from_centre=from_centre, result=result)
    draft.may_be_coordinates = from_centre and bool(points) and not re.search("[-+]", text)
    return draft


def _move_numbers(text: str, from_centre: bool) -> list[tuple[int, int]]:
    """Each move number in the line, with how many of the line's moves come before it."""
    if "." not in text and ")" not in text:
        return []
    pieces = _move_number(text).split(split_result(text)[0])
    numbers, before = [], 0
    for piece, number in zip(pieces[::2], pieces[1::2], strict=False):
        before += (
            len(re.findall(r"\d+", piece)) // 2 if from_centre else len(_LETTER.findall(piece))
        )
        numbers.append((int(number), before))
    return numbers


@dataclass
class _Game:
    """A game that the next line may continue."""

    draft: Draft
    steps: set[int]  # So far its numbers fit one move each, or a pair of moves each, or both.
    last_number: int
    lines: int = 1

    def goes_on_with(self, line: Draft, numbers: list[tuple[int, int]]) -> bool:
        """If the line's move numbers run on from the game's, add its moves."""
        game = self.draft
        if game.from_centre != line.from_centre or game.result != Result.UNFINISHED:
            return False
        steps = _fitting_steps(self.steps, numbers, len(game.moves))
        last_number = numbers[-1][0] if numbers else self.last_number
        if len(numbers) < 2 and last_number <= self.last_number + 1:  # As in a numbered list
            total = len(game.moves) + len(line.moves)
            steps = {step for step in steps if total <= step * last_number}
            if (
                self.lines == 1
                and len(line.moves) > 1
                and not set(line.moves).isdisjoint(game.moves)
            ):
                return False
        if steps:
            game.moves += line.moves
            game.result = line.result
            game.may_be_coordinates &= line.may_be_coordinates
            self.steps, self.last_number, self.lines = steps, last_number, self.lines + 1
        return bool(steps)


def _fitting_steps(steps: set[int], numbers: list[tuple[int, int]], earlier: int) -> set[int]:
    return {
        step
        for step in steps
        if all(earlier + before == step * (number - 1) for number, before in numbers)
    }


def _games(source: Source) -> Iterator[Draft]:
    are_offsets = bool(_NEGATIVE.search(plain(source.start)))
    game, rules = None, dict[str, object]()
    for line_number, line in source.lines():
        if line[0] == "#" and (found := _RULES_LINE.fullmatch(plain(line).lower())):
            rules = {"rule": found[1], "size": int(found[2]), "connect": int(found[3] or 5)}
        if not (text := plain(line.partition("#")[0])):
            continue
        draft = parse_move_list(text, f"line {line_number}")
        draft.usual |= rules
        draft.may_be_coordinates &= not are_offsets
        if not draft.moves:
            if game and draft.result != Result.UNFINISHED:
                game.draft.result = draft.result
            continue
        numbers = _move_numbers(text, draft.from_centre)
        is_open = game and game.steps and len(game.draft.moves) <= MAX_PLIES
        if not (game and is_open and game.goes_on_with(draft, numbers)):
            yield from [game.draft] if game else []
            steps = _fitting_steps({1, 2}, numbers, 0) if numbers else set()
            game = _Game(draft, steps, numbers[-1][0] if numbers else 0)
    yield from [game.draft] if game else []


def _are_one_game(drafts: list[Draft]) -> bool:
    """Whether lines with a single move each may be the moves of one game."""
    return (
        1 < len(drafts) <= MAX_PLIES
        and all(len(each.moves) == 1 for each in drafts)
        and all(each.result == Result.UNFINISHED for each in drafts[:-1])
        and len({each.from_centre for each in drafts}) == 1
    )


def _leading_single_moves(games: Iterator[Draft]) -> list[Draft]:
    """The games up to the first with several moves."""
    drafts = []
    for draft in islice(games, MAX_PLIES + 1):
        drafts.append(draft)
        if len(draft.moves) > 1:
            break
    return drafts


def parse_move_lists(source: Source) -> Iterator[Draft]:
    """A game goes on in the next line if its move numbers do. What follows a `#` is passed over."""
    games = _games(source)
    if _are_one_game(first := _leading_single_moves(games)):
        first[0].doubts["single moves"] = (
            "each line is read as a game of one move; for one game, join or number the lines"
        )
    yield from chain(first, games)


def pasted_game(source: Source) -> Draft | None:
    """The one game of a list with a move a line. In a file, such a list is a book of openings."""
    if not _are_one_game(drafts := _leading_single_moves(_games(source))):
        return None
    return replace(
        drafts[-1],
        place=drafts[0].place,
        moves=[each.moves[0] for each in drafts],
        may_be_coordinates=all(each.may_be_coordinates for each in drafts),
    )


def format_rules_line(rules: Rules) -> bytes:
    return f"# rules: {rules}\n".encode()


def format_move_list(record: Record, with_score: bool) -> bytes:
    """A score is needed only if the board does not show the result."""
    score = _SCORES[record.result] if with_score and not record.position.finished else ""
    return f"{format_moves(record.moves, record.rules.size)}{score}\n".encode()
