"""China's computer games contest writes `{[C5][black][white][result]...;B(H,8);W(H,9)}`."""

import re
from collections.abc import Iterator

from alphazero.errors import UserError
from alphazero.game.rules import Result
from alphazero.records.draft import Draft
from alphazero.records.source import MAX_LINE, Source, plain

C5_START = re.compile(r"\{\s*\[\s*C5\s*\]", re.IGNORECASE)
_GAME = re.compile(r"\{\s*((?:\[[^\]]*+\]\s*+)++)([^}]*+)\}\s*")
_MOVE = re.compile(r"([BW])\s*\(\s*([A-Z])\s*,\s*(\d{1,2})\s*\)\s*(?:MARK\s*\[[^\]]*\])?")
_RESULTS = {"先手": Result.BLACK, "后手": Result.WHITE, "平": Result.DRAW, "和": Result.DRAW}


def _draft(place: str, header: str, moves: str) -> Draft:
    _, black, white, result, *_ = *re.findall(r"\[([^\]]*)\]", header), "", "", ""
    draft = Draft(place, usual={"rule": "renju", "size": 15}, names=(black.strip(), white.strip()))
    draft.result = next((it for word, it in _RESULTS.items() if word in result), draft.result)
    for ply, text in enumerate(filter(None, map(str.strip, moves.upper().split(";")))):
        if not (found := _MOVE.fullmatch(text)):
            raise UserError(f"{place}, move {ply + 1}: {text[:12]!r} is not a move such as B(H,8)")
        if found[1] != "BW"[ply % 2]:
            raise UserError(f"{place}, move {ply + 1}: it is not {found[1]}'s turn")
        draft.moves.append((ord(found[2]) - ord("A"), int(found[3]) - 1))
    return draft


def parse_c5(source: Source) -> Iterator[Draft]:
    text, games, first_line = "", 0, 0
    for number, line in source.lines():
        text, first_line, at = text + plain(line), first_line if text else number, 0
        while "}" in line and (game := _GAME.match(text, at)) and C5_START.match(text, at):
            games += 1
            yield _draft(f"game {games} (line {first_line})", game[1], game[2])
            at, first_line = game.end(), number
        text = text[at:]
        if len(text) > MAX_LINE // 10:
            break
    if text:
        raise UserError(f"line {first_line}: a game is {{[C5][names and result];B(H,8);W(H,9)}}")
