"""PlayOK's games, in the style of chess's PGN: tags in brackets, then numbered pairs of moves.

The tags Black, White and Result speak of the two seats, and the words of the move text take turns
between the seats. In Swap2 a turn may be `black` or `white`, which chooses a colour. So the player
in Black's seat may end up with the white stones. In the opening, `--` fills the turn of a seat that
has nothing to do. After the opening it is a pass.
"""

import re
from collections.abc import Iterator

from alphazero.errors import UserError
from alphazero.game.board import MAX_PLIES
from alphazero.game.notation import Point, parse_points
from alphazero.game.rules import Result
from alphazero.records.draft import Draft, Skipping
from alphazero.records.move_lists import split_result
from alphazero.records.source import Source, plain

TAG = re.compile(r'\[\s*+(\w++)\s++["“](.{0,500}?)["”]\s*+\]\s*+')
COLOUR_CHOICE = re.compile(r"1\.[^#\n]*\s(?:black|white|--)(?:\s|$)", re.IGNORECASE)
_GAME_TYPE = re.compile(r"\s*(60|61)(?:\s*,\s*(\d{1,4}))?\b")
_WITH_SWAP2 = "61"
_SWAP2_STONES = 5
_NOT_A_TURN = re.compile(r"(?<!\w)\d++\.+|\{[^{}]*\}|[,;]")
_CHOICES, _PASSES = ("black", "white"), ("--", "—", "pass")
_DETAILS = {"event": "EV", "site": "PC", "date": "DT", "round": "RO"}
_MOST_TAGS = 100


def _opening(turns: list[str], has_swap2: bool) -> tuple[int, bool]:
    """How many turns the opening takes, and whether it gives White to Black's seat."""
    stones = [index for index, word in enumerate(turns) if word not in _CHOICES + _PASSES]
    choice = max((index for index, word in enumerate(turns) if word in _CHOICES), default=None)
    if choice is None:
        if not (has_swap2 and stones):
            return 0, False
        last = min(len(stones) - 1, _SWAP2_STONES)
        return stones[last], (stones[last] - last) % 2 == 1
    placed = sum(index < choice for index in stones)
    swapped = choice % 2 != (turns[choice] == "white")
    if placed < len(stones) and (placed != 3 or choice != 3 or stones[placed] == choice + 1):
        swapped = (stones[placed] - placed) % 2 == 1  # The next stone shows who has which colour.
        return stones[placed], swapped
    is_idle = (
        choice + 1 + swapped - placed
    ) % 2  # The next turn is of the seat that is not to move.
    return choice + 1 + is_idle, swapped


def _moves(turns: list[str], opening: int) -> list[Point | None]:
    moves: list[Point | None] = []
    for index, word in enumerate(turns):
        if word in _PASSES:
            moves += [None] * (index >= opening)
        elif word not in _CHOICES:
            moves += parse_points(word, first=len(moves) + 1)
    return moves


def _draft(place: str, tags: dict[str, str], turns: list[str], result: Result) -> Draft:
    draft = Draft(place, usual={"rule": "standard", "size": 15}, skipping=Skipping.IF_ANY_IS_WHOLE)
    kind = _GAME_TYPE.match(tags.get("gametype", ""))
    if "gametype" in tags and not kind:
        draft.fault = f"GameType {tags['gametype'][:12]!r} is not Gomoku"
        return draft
    draft.stated |= {"size": int(kind[2])} if kind and kind[2] else {}
    opening, swapped = _opening(turns, bool(kind and kind[1] == _WITH_SWAP2))
    try:
        draft.moves = _moves(turns, opening)
    except UserError as error:
        draft.fault = str(error)
    black, white = _CHOICES[swapped], _CHOICES[not swapped]
    draft.names = tags.get(black, ""), tags.get(white, "")
    details = _DETAILS | {f"{black}elo": "BR", f"{white}elo": "WR"}
    draft.details = {
        name: tags[tag] for tag, name in details.items() if tags.get(tag, "").strip("-?")
    }
    if result == Result.UNFINISHED:
        _, result = split_result(plain(tags.get("result", "")))
    draft.result = Result(result ^ swapped) if result < Result.DRAW else result
    while result < Result.DRAW and draft.moves and draft.moves[-1] is None:
        draft.moves.pop()  # It fills the last pair of a game that is won.
    return draft


def _split_tags(line: str) -> tuple[list[tuple[str, str]], str]:
    """The tags at the start of a line, and the rest of it."""
    tags, at = [], 0
    while tag := TAG.match(line, at):
        tags.append((tag[1].lower(), tag[2].strip()))
        at = tag.end()
    return tags, line[at:]


def parse_playok(source: Source) -> Iterator[Draft]:
    """A game ends at its result, or at the next game's tags."""
    tags: dict[str, str] = {}
    turns: list[str] = []
    place, result, games = "", Result.UNFINISHED, 0
    for number, line in source.lines():
        new_tags, rest = _split_tags(line)
        starts_again = new_tags and (turns or new_tags[0][0] in tags)
        if starts_again or result != Result.UNFINISHED:
            yield _draft(place, tags, turns, result)
            tags, turns, place, result = {}, [], "", Result.UNFINISHED
        if not place:
            games += 1
            place = f"game {games} (line {number})"
        tags.update(new_tags[: max(_MOST_TAGS - len(tags), 0)])
        if rest:
            moves, result = split_result(plain(rest))
            turns += _NOT_A_TURN.sub(" ", moves).lower().split()
            del turns[2 * MAX_PLIES :]  # The first impossible move is among those that stay.
    if place:
        yield _draft(place, tags, turns, result)
