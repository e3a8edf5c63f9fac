"""One simulation of the real search, told by comparing its tree before and after."""

from typing import NamedTuple

import numpy as np

from alphazero.game.position import Position
from alphazero.search.budget import UNLIMITED
from alphazero.search.inspection import Option, frozen, options, view
from alphazero.search.params import Params
from alphazero.search.proofs import proven_value
from alphazero.search.search import Search
from alphazero.search.tree import ROOT, Proof, Tree

_UNTRIED_SHOWN = 6


class Step(NamedTuple):
    """A node on the simulation's path."""

    move: int  # It was selected here. At the leaf it is a proof's winning move, or NO_MOVE.
    before: list[Option]  # The move was selected from these. A new node has none.
    after: list[Option]
    visits: int


class Simulation(NamedTuple):
    number: (
        int  # It counts from 1, and is lower than was asked for if a proof has ended the search.
    )
    path: list[Step]  # It leads from the root to the leaf.
    value: float  # This is the leaf's value, for the side to move there.
    proof: Proof  # The leaf's proof is UNKNOWN if the evaluator gave its value.
    solved: bool  # The root is proven, so no simulation follows.


def _run_to(search: Search, position: Position, simulations: int) -> None:
    """From a new tree, one simulation a step, until there are that many or the root is proven."""
    search.forget(0)
    search.start(0, position, UNLIMITED, thorough=True)
    while search.forest.nodes[0, ROOT]["visits"] < simulations and not search.idle_trees():
        search.step()


def _compare(before: Tree, after: Tree, params: Params) -> Simulation:
    nodes, old = after.nodes, np.zeros_like(after.nodes)
    old[: len(before.nodes)] = before.nodes
    # With no visit at all, the solver's first run at the root has settled it.
    path = np.flatnonzero(nodes["visits"] > old["visits"]).tolist() or [ROOT]
    leaf, steps = nodes[path[-1]], []
    proof, value = Proof(leaf["proof"]), float(leaf["total"] - old["total"][path[-1]])
    value = value if proof == Proof.UNKNOWN else proven_value(proof)
    moves = [*nodes["move"][path[1:]].tolist(), int(leaf["winning_move"])]
    for index, move in zip(path, moves, strict=True):
        visits = int(nodes[index]["visits"])
        earlier = options(before, index, params, _UNTRIED_SHOWN) if old[index]["visits"] else []
        steps.append(Step(move, earlier, options(after, index, params, _UNTRIED_SHOWN), visits))
    solved = bool(nodes[ROOT]["proof"] != Proof.UNKNOWN)
    return Simulation(max(steps[0].visits, 1), steps, value, proof, solved)


def trace(search: Search, position: Position, number: int) -> Simulation:
    """Search an unfinished position anew, and report on simulation `number`."""
    params, leaves, tree = search.params, search.leaves, view(search.forest)
    search.params, search.leaves = params._replace(simulations=1), 1
    try:
        _run_to(search, position, number - 1)
        if search.idle_trees():  # Proven earlier: tell the simulation that did it.
            _run_to(search, position, int(tree.nodes[ROOT]["visits"]) - 1)
        before = frozen(tree)
        search.step()
        return _compare(before, frozen(tree), params)
    finally:
        search.params, search.leaves = params, leaves
        search.forget(0)
