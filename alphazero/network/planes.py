"""The network's input: one byte for each point and plane, from the mover's side.

| Planes | Meaning; pairs are the mover's, then the opponent's                         |
| ------ | --------------------------------------------------------------------------- |
| 0, 1   | Stones                                                                      |
| 2      | Ones, which show the convolutions where the board ends                      |
| 3      | Ones if the mover is Black under Renju, the only rule where colours differ  |
| 4, 5   | Forbidden points                                                            |
| 6, 7   | Pairs captured so far                                                       |
| 8, 9   | Pairs that a stone here would capture                                       |
| 10-23  | Lines in which a stone here would make each Pattern, from TWO to FIVE       |

A network without patterns sees only the first eight.
"""

from typing import Any

import numpy as np

from alphazero.compiled import kernel
from alphazero.game.rules import BLACK, Rule

STONE_PLANES = 8
ALL_PLANES = 24


@kernel
def _encode(snapshots: Any, planes: np.ndarray) -> None:
    for index in range(len(snapshots)):
        snapshot = snapshots[index]
        mover = snapshot.mover
        for point in range(planes.shape[1]):
            out = planes[index, point]
            out[2] = 1
            out[3] = snapshot.rule == Rule.RENJU and mover == BLACK
            for turn in range(2):
                side = mover ^ turn
                out[turn] = snapshot.stones[point] == side
                out[4 + turn] = snapshot.forbidden[point, side]
                out[6 + turn] = snapshot.pairs[side]
                if len(out) == ALL_PLANES:
                    out[8 + turn] = snapshot.captures[point, side]
                    tally = snapshot.tallies[point, side]
                    for pattern in range(1, 8):
                        out[8 + 2 * pattern + turn] = tally >> 4 * pattern & 15


def encode(snapshots: np.ndarray, size: int, planes: int) -> np.ndarray:
    """[position, y, x, plane] of uint8."""
    encoded = np.empty((len(snapshots), size * size, planes), np.uint8)
    _encode(snapshots, encoded)
    return encoded.reshape(len(snapshots), size, size, planes)
