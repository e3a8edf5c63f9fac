"""Smart Game Format."""

from collections.abc import Iterable

from alphazero.game.rules import PASS, Result
from alphazero.records.record import Record

_RESULTS = {Result.BLACK: "B+", Result.WHITE: "W+", Result.DRAW: "0", Result.UNFINISHED: "?"}


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace("]", "\\]")


def _point(move: int, size: int) -> str:
    return "" if move == PASS else chr(ord("a") + move % size) + chr(ord("a") + move // size)


def _game(record: Record) -> str:
    rules = record.rules
    properties = {
        "FF": "4",
        "GM": "4",
        "CA": "UTF-8",
        "SZ": str(rules.size),
        "RU": rules.rule + ("" if rules.connect == 5 else f", {rules.connect} in a row"),
        "PB": record.black,
        "PW": record.white,
        "RE": _RESULTS[record.result] + ("F" if record.forfeit else ""),
        "GC": record.forfeit,
    }
    head = "".join(f"{name}[{_escaped(text)}]" for name, text in properties.items() if text)
    moves = (
        f";{'BW'[ply % 2]}[{_point(move, rules.size)}]" for ply, move in enumerate(record.moves)
    )
    return f"(;{head}\n{''.join(moves)})\n"


def format_sgf(records: Iterable[Record]) -> bytes:
    return "".join(map(_game, records)).encode(errors="replace")
