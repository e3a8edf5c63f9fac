"""A copy of all that an evaluator may know of a position."""

from typing import Any, TypeAlias

import numpy as np

from alphazero.game.board import Board, position_key, tally_at
from alphazero.game.fouls import has_bans, is_forbidden
from alphazero.game.moves import pairs_flanked
from alphazero.game.rules import EMPTY, MAX_POINTS, Rule
from alphazero.system.compiled import kernel

SNAPSHOT = np.dtype(
    [
        ("key", "i8"),
        ("rule", "i8"),
        ("mover", "i8"),
        ("pairs", "i8", (2,)),
        ("stones", "u1", (MAX_POINTS,)),
        ("tallies", "u4", (MAX_POINTS, 2)),  # They are the board's, without the count of fouls.
        ("forbidden", "u1", (MAX_POINTS, 2)),  # [point, side]
        ("captures", "u1", (MAX_POINTS, 2)),  # [point, side] -> pairs that a stone would take
    ],
    align=True,
)
Snapshot: TypeAlias = Any  # It is one NumPy record of SNAPSHOT, which has no static type.


def new_snapshots(number: int) -> np.ndarray:
    """Blank snapshots. Each serves one rule only: fields that the rule lacks are never written."""
    return np.zeros(number, SNAPSHOT)


@kernel
def take_snapshot(board: Board, snapshot: Snapshot) -> None:
    snapshot.key = position_key(board)
    snapshot.rule = board.rule
    snapshot.mover = board.mover
    for point in range(board.points):
        snapshot.stones[point] = board.stones[point]
        for side in range(2):
            snapshot.tallies[point, side] = tally_at(board, point, side) & 0xFFFFFFFF
    for side in range(2):
        snapshot.pairs[side] = board.pairs[side]
        if has_bans(board, side):
            for point in range(board.points):
                empty = board.stones[point] == EMPTY
                snapshot.forbidden[point, side] = empty and is_forbidden(board, side, point)
                if board.rule == Rule.CAPTURE:
                    snapshot.captures[point, side] = empty * pairs_flanked(board, side, point)
