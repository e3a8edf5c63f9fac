"""PlayOK's games, in the style of chess's PGN: tags in brackets, then numbered pairs of moves.

The tags Black, White and Result speak of the two seats, and the words of the move text take turns
between the seats. In Swap2 a turn may be `black` or `white`, which chooses a colour, or `--`, which
does nothing. So the player in Black's seat may end up with the white stones.
"""

import re
from collections.abc import Iterator

from alphazero.errors import UserError
from alphazero.game.board import MAX_PLIES
from alphazero.game.notation import parse_points
from alphazero.game.rules import Result
from alphazero.records.draft import Draft
from alphazero.records.move_lists import split_result
from alphazero.records.source import Source, plain

TAG = re.compile(r'\[\s*(\w+)\s+["“](.*)["”]\s*\]')
COLOUR_CHOICE = re.compile(r"1\.[^#\n]*\s(?:black|white|--)(?:\s|$)", re.IGNORECASE)
_GAME_TYPE = re.compile(r"61(?:\s*,\s*(\d{1,4}))?\b")
_NOT_A_TURN = re.compile(r"(?<!\w)\d+\.+|\{[^{}]*\}|[,;]")
_MOST_TAGS = 100


def _read_turns(turns: list[str], draft: Draft) -> bool:
    """Add the moves to the draft. Returns whether the player in Black's seat has White."""
    stones = [index for index, word in enumerate(turns) if word not in ("black", "white", "--")]
    draft.moves += parse_points(" ".join(turns[index] for index in stones))
    if turns and turns[-1] in ("black", "white"):
        return len(turns) % 2 == (turns[-1] == "white")
    return bool(stones) and (stones[-1] + 1 - len(stones)) % 2 == 1


def _draft(place: str, tags: dict[str, str], turns: list[str], result: Result) -> Draft:
    draft = Draft(place, usual={"rule": "standard", "size": 15})
    if "gametype" in tags:
        if not (found := _GAME_TYPE.match(tags["gametype"])):
            raise UserError(f"{place}: GameType {tags['gametype'][:12]!r} is not Gomoku")
        draft.stated |= {"size": int(found[1])} if found[1] else {}
    try:
        swapped = _read_turns(turns, draft)
    except UserError as error:
        raise UserError(f"{place}, {error}") from error
    seats = tags.get("black", ""), tags.get("white", "")
    draft.names = seats[swapped], seats[not swapped]
    if result == Result.UNFINISHED:
        _, result = split_result(plain(tags.get("result", "")))
    draft.result = Result(result ^ swapped) if result < Result.DRAW else result
    return draft


def parse_playok(source: Source) -> Iterator[Draft]:
    """A game ends at its result, or at the next game's tags."""
    tags: dict[str, str] = {}
    turns: list[str] = []
    place, result, games = "", Result.UNFINISHED, 0
    for number, line in source.lines():
        tag = TAG.fullmatch(line)
        starts_again = tag and (turns or tag[1].lower() in tags)
        if starts_again or result != Result.UNFINISHED or len(turns) > MAX_PLIES:
            yield _draft(place, tags, turns, result)
            tags, turns, place, result = {}, [], "", Result.UNFINISHED
        if not place:
            games += 1
            place = f"game {games} (line {number})"
        if not tag:
            moves, result = split_result(plain(line))
            turns += _NOT_A_TURN.sub(" ", moves).lower().split()
        elif len(tags) < _MOST_TAGS:
            tags[tag[1].lower()] = tag[2]
    if place:
        yield _draft(place, tags, turns, result)
