"""China's computer games contest writes `{[C5][black][white][result]...;B(H,8);W(H,9)}`.

Some programs put C5 in braces, so that a game starts with `{{C5}`.
"""

import re
from collections.abc import Iterator
from itertools import islice

from alphazero.errors import UserError
from alphazero.game.board import MAX_PLIES
from alphazero.game.rules import Result
from alphazero.records.draft import Draft, Skipping
from alphazero.records.source import MAX_LINE, Source, plain

C5_START = re.compile(r"[{｛]\s*+[\[{［｛]\s*+C5\s*+[\]}］｝]", re.IGNORECASE)
_GAME = re.compile(r"\s*+((?:\[[^\]]*+\]\s*+|\{[^}]*+\}\s*+)*+)([^}]*+)\}[\s,;}]*+")
_FIELD = re.compile(r"\[[^\]]*+\]|\{[^}]*+\}")
_MOVE = re.compile(r"([BW])\s*\(\s*([A-Z])\s*,\s*(\d{1,2})\s*\)\s*(?:MARK\s*\[[^\]]*\])?")
_RESULTS = {"先手": Result.BLACK, "后手": Result.WHITE, "平": Result.DRAW, "和": Result.DRAW}
_FORM = "a game is {[C5][names and result];B(H,8);W(H,9)}"
_LONGEST_START = 20  # The start of a game may be broken over two lines.


def _read_moves(moves: str, draft: Draft) -> None:
    for ply, text in enumerate(filter(None, map(str.strip, moves.upper().split(";")))):
        if not (found := _MOVE.fullmatch(text)):
            draft.fault = f"move {ply + 1}: {text[:12]!r} is not a move such as B(H,8)"
        elif found[1] != "BW"[ply % 2]:
            draft.fault = f"move {ply + 1}: it is not {found[1]}'s turn"
        else:
            draft.moves.append((ord(found[2]) - ord("A"), int(found[3]) - 1))
        if draft.fault or ply > MAX_PLIES:
            return


def _draft(place: str, text: str) -> Draft:
    """`text` is all that follows the game's start."""
    draft = Draft(place, usual={"rule": "renju", "size": 15}, skipping=Skipping.IF_ANY_IS_WHOLE)
    if not (game := _GAME.fullmatch(text)):
        draft.fault = _FORM
        return draft
    fields = [each[0][1:-1].strip() for each in islice(_FIELD.finditer(game[1]), 5)]
    black, white, result, date, event, *_ = *fields, "", "", "", "", ""
    draft.names = black, white
    draft.details = {name: text for name, text in (("DT", date), ("EV", event)) if text}
    draft.result = next((it for word, it in _RESULTS.items() if word in result), draft.result)
    _read_moves(game[2], draft)
    return draft


def parse_c5(source: Source) -> Iterator[Draft]:
    """A game runs up to the start of the next, so a broken one spoils no other."""
    text, place, games = "", "", 0
    for number, line in source.lines():
        at, known = 0, max(len(text) - _LONGEST_START, 0)
        text += plain(line)
        for start in C5_START.finditer(text, known):
            if place:
                yield _draft(place, text[at : start.start()])
            games += 1
            place, at = f"game {games} (line {number})", start.end()
        text = text[at:]
        if len(text) > MAX_LINE // 10:
            raise UserError(f"line {number}: {_FORM}")
    if place:
        yield _draft(place, text)
