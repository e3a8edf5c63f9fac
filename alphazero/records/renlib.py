"""RenLib's libraries: a tree of moves. It is one study, or a game for each line to a leaf.

After a header of 20 bytes the nodes follow depth first. A node is a byte for its point, which is
16 × the row from the top + the column from 1, and a byte of flags. All else comes in pairs of bytes
too: more flags, a comment, and a text on the board. A text ends with a pair that holds a zero.

RenLib shows a node's board text in the position before its move. So a label on a point where
nothing is played is a leaf with the flag "no move".
"""

import io
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import BinaryIO, NamedTuple

from alphazero.errors import UserError
from alphazero.game.board import MAX_PLIES
from alphazero.game.notation import Point, move_name
from alphazero.game.rules import PASS
from alphazero.records.decoding import encoding_of
from alphazero.records.draft import Draft, Skipping
from alphazero.records.record import Record
from alphazero.records.source import Source
from alphazero.records.study import Node, Shape, Study
from alphazero.records.study_moves import OFF_BOARD, possible_part

RENLIB_MARK = b"\xffRenLib\xff"
_HEADER_BYTES, _SIZE = 20, 15
_HAS_SIBLING, _IS_LEAF, _HAS_COMMENT, _IS_MARKED = 0x80, 0x40, 0x28, 0x10
_NO_MOVE, _HAS_MORE_FLAGS = 0x02, 0x01
_HAS_BOARD_TEXT = 0x01  # In the second byte of the further flags
_END_OF_TITLE = "\x08"  # It parts a comment's first line from the rest.
_POINTS: list[Point | None] = [None, *((it % 16 - 1, _SIZE - 1 - it // 16) for it in range(1, 256))]
_MOVES = [
    PASS if at is None else at[1] * _SIZE + at[0] if min(at) >= 0 else OFF_BOARD for at in _POINTS
]


class _Entry(NamedTuple):
    depth: int  # This many moves come before it.
    point: int
    flags: int
    is_move: bool
    comment: bytes
    label: bytes


def _pair(file: BinaryIO) -> bytes:
    if len(pair := file.read(2)) < 2:
        raise UserError(f"byte {file.tell()}: the file ends inside a move")
    return pair


def _text(file: BinaryIO) -> bytes:
    start, length = file.tell(), 64
    while (end := (data := file.read(length)).find(0)) < 0 and len(data) == length:
        file.seek(start)
        length *= 4
    file.seek(start + (len(data) if end < 0 else end - end % 2))
    _pair(file)
    return data[:end]


def _entries(file: BinaryIO) -> Iterator[_Entry]:
    header = file.read(_HEADER_BYTES)
    if not header.startswith(RENLIB_MARK) or len(header) < _HEADER_BYTES:
        raise UserError("byte 1: this is not the header of a RenLib library")
    forks: list[int] = []  # The length of the line at each node that has a sibling still to come
    depth, lines, is_whole = 0, 0, True
    while pair := file.read(2):
        point, flags = pair if len(pair) == 2 else _pair(file)
        has_label = flags & _HAS_MORE_FLAGS and _pair(file)[1] & _HAS_BOARD_TEXT
        comment = _text(file) if flags & _HAS_COMMENT else b""
        label = _text(file) if has_label else b""
        if flags & _HAS_SIBLING:
            forks.append(depth)
        is_move = bool(point or depth)  # No point is a pass, or at first the empty board.
        if flags & _NO_MOVE:  # A line that goes on from a label has played its point.
            is_move = bool(point) and not flags & _IS_LEAF
        yield _Entry(depth, point, flags, is_move, comment, label)
        depth += is_move
        if max(depth, len(forks)) > MAX_PLIES:
            raise UserError(f"variation {lines + 1}: it is longer than any game")
        is_whole = bool(flags & _IS_LEAF) and not forks
        if flags & _IS_LEAF:
            depth, lines = forks.pop() if forks else 0, lines + 1
    if not is_whole:
        raise UserError(f"variation {lines + 1}: the file ends inside it")


def _draft(place: str, moves: list[Point | None], doubts: dict[str, str]) -> Draft:
    draft = Draft(place, {"size": _SIZE}, {"rule": "renju"}, skipping=Skipping.IF_ANY_IS_WHOLE)
    draft.moves, draft.doubts = moves.copy(), doubts.copy()
    return draft


def _lines(entries: Iterator[_Entry], tells_of_notes: bool) -> Iterator[Draft]:
    moves: list[Point | None] = []
    lines, doubts = 0, dict[str, str]()
    for entry in entries:
        if entry.is_move:
            if entry.depth < len(moves):
                lines += 1
                yield _draft(f"variation {lines}", moves, doubts)
            moves[entry.depth :] = [_POINTS[entry.point]]
        if tells_of_notes and (entry.comment or entry.label or entry.flags & _IS_MARKED):
            doubts["notes"] = (
                "the library's comments, labels and marks are left out; SGF keeps them"
            )
    if moves:
        yield _draft(f"variation {lines + 1}", moves, doubts)


def _grow(entries: list[_Entry], record: Record) -> tuple[Study, int, str]:
    texts = b"\n".join(text for each in entries for text in (each.comment, each.label) if text)
    encoding = encoding_of(io.BytesIO(texts))
    nodes, line = [Node(-1)], [0]
    comments: dict[int, list[str]] = defaultdict(list)
    labels: dict[int, list[tuple[int, str]]] = defaultdict(list)
    marks: dict[int, list[tuple[int, Shape]]] = defaultdict(list)
    for depth, point, flags, is_move, comment, label in entries:
        at = parent = line[depth]
        move = _MOVES[point]
        if is_move:
            line[depth + 1 :] = [at := len(nodes)]
            nodes.append(Node(parent, move))
        if comment:
            text = comment.decode(encoding, errors="replace").replace(_END_OF_TITLE, "\n")
            about = f"{move_name(move, _SIZE)}: " if move >= 0 and not is_move else ""
            comments[at].append(about + "\n".join(text.strip().splitlines()))
        if label and move >= 0:
            labels[parent].append((move, label.decode(encoding, errors="replace")))
        if flags & _IS_MARKED and move >= 0:
            marks[at].append((move, "triangle"))
    for at in {*comments, *labels, *marks}:
        notes = "\n".join(comments.pop(at, ())), tuple(labels.pop(at, ())), tuple(marks.pop(at, ()))
        nodes[at] = Node(*nodes[at][:3], *notes)
    kept, impossible, first = possible_part(record.rules, nodes)
    return Study(record.rules, kept), impossible, first


def parse_renlib(source: Source) -> Iterator[Draft]:
    if source.max_nodes is None or source.splits_libraries:
        yield from _lines(_entries(source.file), tells_of_notes=source.max_nodes is not None)
    elif entries := list(islice(_entries(source.file), source.max_nodes + 1)):
        draft = _draft("the library", [], {})
        draft.grow, draft.weight = partial(_grow, entries), len(entries)
        yield draft
