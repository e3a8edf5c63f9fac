"""The memory that one thread's solver works in. Lasting results are in `table.py`."""

from typing import Any, TypeAlias

import numpy as np

from alphazero.game.rules import MAX_POINTS

MAX_DEPTH = MAX_POINTS  # Only captures can make a line longer than this many plies.

SOLVER = np.dtype(
    [
        ("nodes_left", "i8"),
        ("move", "i8"),  # The win that was found starts with this move.
        ("exclusion_key", "i8"),  # It stands for the set of `excluded` moves, and is 0 for none.
        ("moves", "i2", (MAX_DEPTH + 4, MAX_POINTS)),  # [depth] -> the moves to try
        ("costs", "i2", (MAX_DEPTH + 4, MAX_POINTS)),  # [depth] -> their costs, in rising order
        ("killers", "u1", (MAX_POINTS,)),  # [move] -> for how many calls it counts as a recent win
        ("marked", "u1", (MAX_POINTS,)),  # [move] -> whether it is among the defences so far
        ("excluded", "u1", (MAX_POINTS,)),  # [move] -> whether a win may not start with it
    ],
    align=True,
)
Solver: TypeAlias = Any  # It is one NumPy record of SOLVER, which has no static type.


def new_solver() -> Solver:
    return np.zeros(1, SOLVER)[0]
