"""RenLib's libraries: a tree of moves, of which each line from the root to a leaf is one game.

After a header of 20 bytes the nodes follow depth first. A node is a byte for its point, which is
16 × the row from the top + the column from 1, and a byte of flags. All else comes in pairs of bytes
too: more flags, a comment, and a text on the board. A text ends with a pair that holds a zero.
"""

from collections.abc import Iterator
from typing import BinaryIO

from alphazero.errors import UserError
from alphazero.game.board import MAX_PLIES
from alphazero.game.notation import Point
from alphazero.records.draft import Draft
from alphazero.records.source import Source

RENLIB_MARK = b"\xffRenLib\xff"
_HEADER_BYTES, _SIZE = 20, 15
_HAS_SIBLING, _IS_LEAF, _HAS_COMMENT, _HAS_MORE_FLAGS = 0x80, 0x40, 0x28, 0x01
_HAS_BOARD_TEXT = 0x01  # In the second byte of the further flags


def _pair(file: BinaryIO) -> bytes:
    if len(pair := file.read(2)) < 2:
        raise UserError(f"byte {file.tell()}: the file ends inside a move")
    return pair


def _nodes(file: BinaryIO) -> Iterator[tuple[int, int]]:
    """Each node's point and flags. Its texts are passed over."""
    while pair := file.read(2):
        point, flags = pair if len(pair) == 2 else _pair(file)
        texts = bool(flags & _HAS_COMMENT)
        board_texts = _pair(file)[1] & _HAS_BOARD_TEXT if flags & _HAS_MORE_FLAGS else 0
        for _ in range(texts + board_texts):
            while all(_pair(file)):
                pass
        yield point, flags


def _draft(number: int, moves: list[Point | None]) -> Draft:
    stated, usual = {"size": _SIZE}, {"rule": "renju"}
    return Draft(f"variation {number}", stated, usual, moves=moves.copy(), may_be_skipped=True)


def parse_renlib(source: Source) -> Iterator[Draft]:
    header = source.file.read(_HEADER_BYTES)
    if not header.startswith(RENLIB_MARK) or len(header) < _HEADER_BYTES:
        raise UserError("byte 1: this is not the header of a RenLib library")
    moves: list[Point | None] = []
    forks: list[int] = []  # The length of the line at each node that has a sibling still to come
    lines, is_whole = 0, True
    for point, flags in _nodes(source.file):
        if flags & _HAS_SIBLING:
            forks.append(len(moves))
        if point:
            moves.append((point % 16 - 1, _SIZE - 1 - point // 16))
        elif moves:  # Before the first move, this is the empty board.
            moves.append(None)
        if max(len(moves), len(forks)) > MAX_PLIES:
            raise UserError(f"variation {lines + 1}: it is longer than any game")
        is_whole = bool(flags & _IS_LEAF) and not forks
        if flags & _IS_LEAF:
            if moves:
                lines += 1
                yield _draft(lines, moves)
            del moves[forks.pop() if forks else 0 :]
    if not is_whole:
        raise UserError(f"variation {lines + 1}: the file ends inside it")
