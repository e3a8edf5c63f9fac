"""The Gumbel root: sample moves without replacement, and halve them until one is left.

From Danihelka et al., "Policy improvement by planning with Gumbel" (2022). A move's score is
g + log P + σ(Q), with one Gumbel sample g a move for the whole search. Below the root it is PUCT.
"""

import math

from alphazero.search.improvement import score_moves
from alphazero.search.threats import NO_MOVE
from alphazero.search.tree import NO_NODE, ROOT, Tree, add_child
from alphazero.system.compiled import kernel


@kernel
def visits_due(considered: int, simulations: int, simulation: int) -> int:
    """How many visits the move that takes this simulation has had before it.

    Each of ⌈log₂ m⌉ phases shares an equal part of the simulations among the moves still left.
    """
    if considered <= 1:
        return simulation
    phases, left, visits = math.ceil(math.log2(considered)), considered, 0
    while True:
        rounds = max(simulations // (phases * left), 1)
        if simulation < rounds * left:
            return visits + simulation // left
        simulation, visits, left = simulation - rounds * left, visits + rounds, max(left // 2, 2)


@kernel
def _visits(tree: Tree, move: int) -> int:
    child = tree.head.root_children[move]
    return 0 if child == NO_NODE else tree.nodes[child].visits


@kernel
def _best_with(tree: Tree, wanted: int) -> int:
    """The best move with the `wanted` visits. If proofs have left none, the nearest will do."""
    best, best_rank = NO_MOVE, (-math.inf, 0.0)
    for move in range(tree.board.points):
        if tree.head.root_scores[move] > -math.inf:
            visits = _visits(tree, move)
            nearness = float(visits if visits <= wanted else -visits)
            rank = nearness, tree.noise[move] + tree.head.root_scores[move]
            if rank > best_rank:
                best, best_rank = move, rank
    return best


@kernel
def select_by_halving(tree: Tree, proofs: bool) -> int:
    """The child of the root that takes the next simulation."""
    score_moves(tree, proofs)
    moves = simulation = 0
    for move in range(tree.board.points):
        if tree.head.root_scores[move] > -math.inf:
            moves += 1
            simulation += _visits(tree, move)
    # The first of the goal's visits went to the root itself.
    due = visits_due(min(tree.head.considered, moves), tree.head.goal - 1, simulation)
    move = _best_with(tree, due)
    if tree.head.root_children[move] != NO_NODE:
        return tree.head.root_children[move]
    tree.nodes[ROOT].untried = move
    return add_child(tree, ROOT)


@kernel
def halving_winner(tree: Tree, proofs: bool) -> int:
    """The best of the most visited moves."""
    score_moves(tree, proofs)
    return _best_with(tree, tree.head.goal)
