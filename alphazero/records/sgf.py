"""Games in the Smart Game Format."""

import operator
import re
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache

from alphazero.errors import UserError
from alphazero.game.notation import Point
from alphazero.game.rules import BLACK, MAX_POINTS, PASS, WHITE, Result
from alphazero.records.draft import Draft
from alphazero.records.record import Record
from alphazero.records.rule_names import format_rule, read_rule
from alphazero.records.sgf_syntax import PLAIN_MOVE, PLAIN_MOVES, Node, main_lines
from alphazero.records.source import Source

_RESULTS = {Result.BLACK: "B+", Result.WHITE: "W+", Result.DRAW: "0", Result.UNFINISHED: "?"}
_COLOURS = {"B": BLACK, "W": WHITE}
_OLD_PASS = (19, 19)  # `tt`, on a board that has no such point
_GAME_NUMBERS = ("1", "4", "5")  # Gomoku is 4. Some programs write Go's 1, and one server 5.
_SQUARE = re.compile(r"(\d{1,4})(?:\s*[:x]\s*\1)?")
_RESULTS_BY_MARK = {mark: result for result, mark in _RESULTS.items()}


def _point(value: str) -> Point:
    if not re.fullmatch(r"[a-z]{2}", letters := value.strip().lower()):
        raise UserError(f"{value[:12]!r} is not a point such as hh")
    return ord(letters[0]) - ord("a"), ord(letters[1]) - ord("a")


@lru_cache(4096)
def _move_on_a_large_board(value: str) -> Point | None:
    return _point(value) if value.strip() else None


@lru_cache(4096)
def _move(value: str) -> Point | None:
    return None if (point := _move_on_a_large_board(value)) == _OLD_PASS else point


def _points(values: Iterable[str]) -> Iterator[Point]:
    """`aa:cc` stands for a rectangle."""
    for value in filter(str.strip, values):
        first, _, last = value.partition(":")
        (left, top), (right, bottom) = _point(first), _point(last or first)
        yield from ((x, y) for x in range(left, right + 1) for y in range(top, bottom + 1))


def _read_header(root: Node, draft: Draft) -> None:
    text = {name: values[0].strip() for name, values in root.items()}
    if text.get("GM", "4") not in _GAME_NUMBERS:
        raise UserError(f"GM[{text['GM'][:12]}] is not Gomoku")
    if "SZ" in text:
        if not (size := _SQUARE.fullmatch(text["SZ"])):
            raise UserError(f"SZ[{text['SZ'][:12]}] is not the size of a square board")
        draft.stated["size"] = int(size[1])
    read_rule(text.get("RU", ""), draft)
    draft.names = text.get("PB", ""), text.get("PW", "")
    said = text.get("RE", "").upper().replace("DRAW", "0")
    draft.result = _RESULTS_BY_MARK.get(said[:2], Result.UNFINISHED)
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


def _add_moves(colours: str, values: Iterable[str], draft: Draft) -> None:
    """`colours` has a B or a W for each of the values."""
    if not draft.moves:
        draft.first = _COLOURS[colours[0]]
    before = len(draft.moves)
    due = ("WB" if (draft.first == WHITE) ^ before % 2 else "BW") * len(colours)
    if not due.startswith(colours):
        index = next(index for index, name in enumerate(colours) if name != due[index])
        raise UserError(f"move {before + index + 1}: {colours[index]} moves twice in a row")
    read = _move if draft.stated.get("size", 20) < 20 else _move_on_a_large_board
    try:
        draft.moves.extend(map(read, values))
    except UserError as error:
        raise UserError(f"move {len(draft.moves) + 1}: {error}") from error


def _read_plain_moves(text: str, draft: Draft) -> None:
    if "C" not in text:  # Then each move has six characters, as in ;B[hh].
        text = "".join(text.split())
        _add_moves(text[1::6], map(operator.add, text[3::6], text[4::6]), draft)
        return
    colours, values, comments = zip(*PLAIN_MOVE.findall(text), strict=True)
    first = len(draft.moves) + 1
    _add_moves("".join(colours), values, draft)
    numbered = enumerate(map(str.strip, comments), first)
    draft.comments.update((ply, comment) for ply, comment in numbered if comment)


def _read_node(node: Node, draft: Draft) -> None:
    if not node.keys().isdisjoint(("AB", "AW", "AE", "PL")):
        _read_set_up(node, draft)
    for name in node.keys() & _COLOURS:  # A node has one at most.
        if len(node[name]) > 1:
            raise UserError(f"move {len(draft.moves) + 1}: {name} has several points")
        _add_moves(name, node[name], draft)
    if "C" in node and (comment := node["C"][0].strip()):
        draft.comments.setdefault(len(draft.moves), comment)


def parse_sgf(source: Source) -> Iterator[Draft]:
    for number, (line, nodes) in enumerate(main_lines(source), 1):
        draft = Draft(f"game {number} (line {line})")
        try:
            _read_header((nodes[1] if len(nodes) > 1 else {}) | nodes[0], draft)
            for node in nodes:
                if PLAIN_MOVES in node:
                    _read_plain_moves(node[PLAIN_MOVES][0], draft)
                else:
                    _read_node(node, draft)
        except UserError as error:
            raise UserError(f"{draft.place}, {error}") from error
        yield draft


def _property(name: str, *values: str) -> str:
    escaped = [value.replace("\\", "\\\\").replace("]", "\\]") for value in values]
    return name + "".join(f"[{value}]" for value in escaped) if values else ""


@cache
def _letters(size: int) -> dict[int, str]:
    names = [chr(ord("a") + line) for line in range(size)]
    return {PASS: ""} | dict(enumerate(x + y for y in names for x in names))


def _game(record: Record) -> str:
    size, letters = record.rules.size, _letters(record.rules.size)
    comments = {plies: _property("C", text) for plies, text in record.comments}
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
            stones = filter(None, map(letters.get, record.moves[side : record.set_up : 2]))
            root += _property(f"A{name}", *stones)
        root += _property("PL", "BW"[record.set_up % 2])
    moves = [
        f";{'BW'[ply % 2]}[{letters[move]}]{comments.get(ply + 1, '')}"
        for ply, move in enumerate(record.moves[record.set_up :], record.set_up)
    ]
    return f"(;{root}{comments.get(record.set_up, '')}\n{''.join(moves)})\n"


def format_sgf(records: Iterable[Record]) -> bytes:
    return "".join(map(_game, records)).encode(errors="replace")
