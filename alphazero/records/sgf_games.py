"""The main line of each game in an SGF file."""

import operator
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

from alphazero.errors import UserError
from alphazero.game.rules import MAX_POINTS, WHITE
from alphazero.records.draft import Draft, Skipping
from alphazero.records.rule_names import read_rule, read_rule_in_title
from alphazero.records.sgf_properties import (
    COLOURS,
    OPENING,
    SET_UP,
    read_move,
    read_move_on_a_large_board,
    read_opening,
    read_player,
    read_points,
    read_result,
    unknown_with_points,
)
from alphazero.records.sgf_syntax import PLAIN_MOVE, PLAIN_MOVES, Game, Node, games
from alphazero.records.sgf_trees import grow, header_of, weight_of
from alphazero.records.source import Source, TooLarge

_GAME_NUMBERS = ("1", "4", "5")  # Gomoku is 4. Some programs write Go's 1, and one server 5.
_SQUARE = re.compile(r"(\d{1,4})(?:\s*[:x]\s*\1)?")


def _read_header(root: Node, draft: Draft) -> None:
    text = {name: values[0].strip() for name, values in root.items()}
    if text.get("GM", "4") not in _GAME_NUMBERS:
        raise UserError(f"GM[{text['GM'][:12]}] is not Gomoku")
    if "SZ" in text:
        if not (size := _SQUARE.fullmatch(text["SZ"])):
            raise UserError(f"SZ[{text['SZ'][:12]}] is not the size of a square board")
        draft.stated["size"] = int(size[1])
    read_rule(text.get("RU", ""), draft)
    if not text.get("RU"):
        draft.usual |= {"rule": "renju"} if "5A" in text else {}  # The fifth move's alternatives
        read_rule_in_title(f"{text.get('EV', '')}; {text.get('GN', '')}", draft)
    draft.names = text.get("PB", ""), text.get("PW", "")
    draft.result, is_forfeit = read_result(text.get("RE", ""))
    if is_forfeit:
        draft.forfeit = text.get("GC") or "forfeit"


def _read_set_up(node: Node, draft: Draft) -> None:
    for name in ("AE", "AB", "AW"):
        if name in node and draft.moves:
            raise UserError(f"after move {len(draft.moves)}: {name} sets up stones in mid-game")
        listed = list(islice(read_points(node.get(name, ())), MAX_POINTS + 1))
        if len(listed) > MAX_POINTS:
            raise UserError(f"{name} lists more points than a board has")
        points = dict.fromkeys(listed)
        for stones in draft.stones if points else ():
            stones[:] = [each for each in stones if each not in points]
        if name != "AE":
            draft.stones[COLOURS[name[1]]].extend(points)
    if "PL" in node and not draft.moves:
        draft.first = read_player(node["PL"][0])


def _add_moves(colours: str, values: Iterable[str], draft: Draft) -> None:
    """`colours` has a B or a W for each of the values."""
    if not draft.moves:
        draft.first = COLOURS[colours[0]]
    before = len(draft.moves)
    due = ("WB" if (draft.first == WHITE) ^ before % 2 else "BW") * len(colours)
    if not due.startswith(colours):
        index = next(index for index, name in enumerate(colours) if name != due[index])
        raise UserError(f"move {before + index + 1}: {colours[index]} moves twice in a row")
    read = read_move if draft.stated.get("size", 20) < 20 else read_move_on_a_large_board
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
    if not node.keys().isdisjoint(SET_UP):
        _read_set_up(node, draft)
    if not node.keys().isdisjoint(OPENING):
        for value in read_opening(node):
            _add_moves("BW"[len(draft.moves) % 2], [value], draft)
    for name in node.keys() & COLOURS:  # A node has one at most.
        if len(node[name]) > 1:
            raise UserError(f"move {len(draft.moves) + 1}: {name} has several points")
        _add_moves(name, node[name], draft)
    if "C" in node and (comment := node["C"][0].strip()):
        draft.comments.setdefault(len(draft.moves), comment)


def _doubt_unknown_points(game: Game, draft: Draft) -> None:
    for node in game.nodes:
        for name in () if PLAIN_MOVES in node else unknown_with_points(node):
            shown = name[:12] + "".join(f"[{value[:12].strip()}]" for value in node[name][:3])
            draft.doubts[name] = f"{shown} is unknown and seems to hold points; no stone is placed"


def _read_main_line(game: Game, draft: Draft, is_study: bool) -> None:
    _read_header(header_of(game), draft)
    for node in game.nodes[: game.main_line]:
        if PLAIN_MOVES in node:
            _read_plain_moves(node[PLAIN_MOVES][0], draft)
        elif is_study and draft.moves and not node.keys().isdisjoint(SET_UP):
            return  # Only a study can go on from there, and it checks the rest itself.
        else:
            _read_node(node, draft)


def parse_sgf(source: Source) -> Iterator[Draft]:
    for number, game in enumerate(games(source), 1):
        draft = Draft(f"game {number} (line {game.line})", skipping=Skipping.IF_FEW)
        if source.max_nodes is not None:
            draft.grow, draft.weight = partial(grow, game), weight_of(game)
            if draft.weight > source.max_nodes:
                raise TooLarge(source.max_nodes)
        if game.fault:
            draft.place, draft.fault = f"game {number}", game.fault
        else:
            try:
                _read_main_line(game, draft, is_study=draft.grow is not None)
            except UserError as error:
                draft.fault = str(error)
            _doubt_unknown_points(game, draft)
        yield draft
