"""The search's settings in the form that its kernels take."""

from typing import NamedTuple


class Params(NamedTuple):
    c_puct: float  # This is c in the formula of `selection.py`, before it grows.
    fpu_reduction: float  # NaN means that an unvisited move is worth 0.
    policy_temperature: float
    solver_nodes: int  # At 0 the search uses no tactics and no proofs.
    solver_threes: int
    c_growth: float
    caution: float
    capacity: int  # A tree is thinned when it has this many nodes.
    simulations: int  # One call of `gather` runs at most this many in a tree.
