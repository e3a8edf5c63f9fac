"""Games in the Smart Game Format."""

import re
from collections.abc import Iterable, Iterator

from alphazero.errors import UserError
from alphazero.game.notation import Point
from alphazero.game.rules import BLACK, MAX_POINTS, PASS, WHITE, Result
from alphazero.records.draft import Draft
from alphazero.records.record import Record
from alphazero.records.rule_names import format_rule, parse_rule
from alphazero.records.sgf_syntax import Node, main_lines

_RESULTS = {Result.BLACK: "B+", Result.WHITE: "W+", Result.DRAW: "0", Result.UNFINISHED: "?"}
_COLOURS = {"B": BLACK, "W": WHITE}
_OLD_PASS = (19, 19)  # `tt`, on a board that has no such point


def _point(value: str) -> Point:
    if not re.fullmatch(r"[a-z]{2}", letters := value.strip().lower()):
        raise UserError(f"{value[:12]!r} is not a point such as hh")
    return ord(letters[0]) - ord("a"), ord(letters[1]) - ord("a")


def _points(values: Iterable[str]) -> Iterator[Point]:
    """`aa:cc` stands for a rectangle."""
    for value in filter(str.strip, values):
        first, _, last = value.partition(":")
        (left, top), (right, bottom) = _point(first), _point(last or first)
        yield from ((x, y) for x in range(left, right + 1) for y in range(top, bottom + 1))


def _read_header(root: Node, draft: Draft) -> None:
    text = {name: values[0].strip() for name, values in root.items()}
    if text.get("GM", "4") not in ("1", "4"):  # Some Gomoku programs write Go's 1.
        raise UserError(f"GM[{text['GM'][:12]}] is not Gomoku")
    if "SZ" in text:
        if not (size := re.fullmatch(r"(\d{1,4})(?:\s*[:x]\s*\1)?", text["SZ"])):
            raise UserError(f"SZ[{text['SZ'][:12]}] is not the size of a square board")
        draft.stated["size"] = int(size[1])
    draft.stated |= parse_rule(text.get("RU", ""))
    draft.names = text.get("PB", ""), text.get("PW", "")
    said = text.get("RE", "").upper().replace("DRAW", "0")
    draft.result = next((r for r, mark in _RESULTS.items() if said[:2] == mark), draft.result)
    if said[1:3] == "+F":
        draft.forfeit = text.get("GC") or "forfeit"


def _read_set_up(node: Node, draft: Draft) -> None:
    for name in ("AE", "AB", "AW"):
        if name in node and draft.moves:
            raise UserError(f"after move {len(draft.moves)}: {name} sets up stones in mid-game")
        if len(node.get(name, ())) > MAX_POINTS:
            raise UserError(f"{name} lists more points than a board has")
        points = dict.fromkeys(_points(node.get(name, ())))
        for stones in draft.stones if points else ():
            stones[:] = [each for each in stones if each not in points]
        if name != "AE":
            draft.stones[_COLOURS[name[1]]].extend(points)
    if "PL" in node and not draft.moves:
        draft.first = WHITE if node["PL"][0].strip().upper() in ("W", "2") else BLACK


def _read_move(node: Node, draft: Draft) -> None:
    for name in (name for name in node if name in _COLOURS):
        if not draft.moves:
            draft.first = _COLOURS[name]
        elif (draft.first or BLACK) ^ len(draft.moves) % 2 != _COLOURS[name]:
            raise UserError(f"move {len(draft.moves) + 1}: {name} moves twice in a row")
        if len(node[name]) > 1:
            raise UserError(f"move {len(draft.moves) + 1}: {name} has several points")
        try:
            point = _point(node[name][0]) if node[name][0].strip() else None
        except UserError as error:
            raise UserError(f"move {len(draft.moves) + 1}: {error}") from error
        passes = point == _OLD_PASS and draft.stated.get("size", 20) < 20
        draft.moves.append(None if passes else point)


def parse_sgf(text: str) -> Iterator[Draft]:
    for number, (line, nodes) in enumerate(main_lines(text), 1):
        draft = Draft(f"game {number} (line {line})")
        try:
            _read_header((nodes[1] if len(nodes) > 1 else {}) | nodes[0], draft)
            for node in nodes:
                if not node.keys().isdisjoint(("AB", "AW", "AE", "PL")):
                    _read_set_up(node, draft)
                _read_move(node, draft)
                if comment := node.get("C", [""])[0].strip():
                    draft.comments.setdefault(len(draft.moves), comment)
        except UserError as error:
            raise UserError(f"{draft.place}, {error}") from error
        yield draft


def _property(name: str, *values: str) -> str:
    escaped = [value.replace("\\", "\\\\").replace("]", "\\]") for value in values]
    return name + "".join(f"[{value}]" for value in escaped) if values else ""


def _game(record: Record) -> str:
    size, comments = record.rules.size, dict(record.comments)

    def letters(move: int) -> str:
        return "" if move == PASS else chr(ord("a") + move % size) + chr(ord("a") + move // size)

    def comment(plies: int) -> str:
        return _property("C", comments[plies]) if plies in comments else ""

    header = {
        "FF": "4",
        "GM": "4",
        "CA": "UTF-8",
        "SZ": str(size),
        "RU": format_rule(record.rules),
        "PB": record.black,
        "PW": record.white,
        "RE": _RESULTS[record.result] + ("F" if record.forfeit else ""),
        "GC": record.forfeit,
    }
    root = "".join(_property(name, text) for name, text in header.items() if text)
    if record.set_up:
        for name, side in _COLOURS.items():
            stones = filter(None, map(letters, record.moves[side : record.set_up : 2]))
            root += _property(f"A{name}", *stones)
        root += _property("PL", "BW"[record.set_up % 2])
    moves = (
        f";{'BW'[ply % 2]}[{letters(record.moves[ply])}]{comment(ply + 1)}"
        for ply in range(record.set_up, len(record.moves))
    )
    return f"(;{root}{comment(record.set_up)}\n{''.join(moves)})\n"


def format_sgf(records: Iterable[Record]) -> bytes:
    return "".join(map(_game, records)).encode(errors="replace")
