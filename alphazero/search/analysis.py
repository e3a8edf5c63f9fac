"""What a search has found, read out of its tree."""

import math
from dataclasses import dataclass

import numpy as np

from alphazero.game.board import tally_at
from alphazero.game.moves import is_legal
from alphazero.search.gumbel import halving_winner
from alphazero.search.params import Params
from alphazero.search.proofs import proven_value
from alphazero.search.threats import NO_MOVE
from alphazero.search.tree import (
    NO_NODE,
    ROOT,
    Forest,
    Proof,
    Stage,
    Tree,
    is_excluded,
    move_value,
    tree_of,
)
from alphazero.system.compiled import kernel

# A move needs this share of the most visited move's visits, or its value is too uncertain to play.
_LEAST_VISIT_SHARE = 0.15


@dataclass(frozen=True)
class Analysis:
    best: int  # It is NO_MOVE only when the game is over.
    value: float  # It runs from -1 to 1, for the side to move.
    proof: Proof
    evaluated: bool  # It is False if the rules settled the root without the evaluator.
    visits: np.ndarray  # [point]. A proven win takes them all; a proven loss gets none.


@kernel
def _rank(tree: Tree, index: int, proofs: bool) -> tuple[float, float, float]:
    """Higher is better: sure wins, then the most visited; among losses, the slowest."""
    child = tree.nodes[index]
    q = -child.total / max(child.visits, 1)
    if proofs and child.proof == Proof.LOSS:
        return 1.0, -float(child.plies), q
    if proofs and child.proof == Proof.WIN:
        return -1.0, float(child.visits), float(child.plies)
    return 0.0, float(child.visits), q


@kernel
def best_child(tree: Tree, index: int, proofs: bool) -> int:
    best, best_rank = NO_NODE, (-math.inf, 0.0, 0.0)
    child = tree.nodes[index].first_child
    while child != NO_NODE:
        if _rank(tree, child, proofs) > best_rank:
            best, best_rank = child, _rank(tree, child, proofs)
        child = tree.nodes[child].sibling
    return best


@kernel
def _surest_child(tree: Tree, most_visited: int, proofs: bool, caution: float) -> int:
    """The root's child with the best lower confidence bound (LCB).

    A move whose value rose late in the search may be the best before its visits show it.
    """
    best, best_bound = most_visited, -math.inf
    least_visits = max(_LEAST_VISIT_SHARE * tree.nodes[most_visited].visits, 1)
    child = tree.nodes[ROOT].first_child
    while child != NO_NODE:
        node = tree.nodes[child]
        if node.visits >= least_visits and not (proofs and node.proof == Proof.WIN):
            bound = move_value(tree, child) - caution / math.sqrt(node.visits)
            if bound > best_bound:
                best, best_bound = child, bound
        child = node.sibling
    return best


@kernel
def _best_block(tree: Tree) -> int:
    """In a lost position, the legal move on the point where the opponent would make the most."""
    board, best, best_tally = tree.board, NO_MOVE, -1
    for point in range(board.points):
        tally = tally_at(board, point, 1 - board.mover) & 0xFFFFFFFF  # A foul is no threat.
        if tally > best_tally and is_legal(board, point) and not is_excluded(tree, point):
            best, best_tally = point, tally
    return best


@kernel
def _read_root(forest: Forest, index: int, params: Params, visits: np.ndarray) -> tuple[int, float]:
    tree, proofs = tree_of(forest, index), params.solver_nodes > 0
    root = tree.nodes[ROOT]
    if root.proof == Proof.WIN and root.winning_move != NO_MOVE:
        visits[root.winning_move] = 1
        return root.winning_move, 1.0
    child, total = root.first_child, 0.0
    while child != NO_NODE:
        if not (proofs and tree.nodes[child].proof == Proof.WIN):
            visits[tree.nodes[child].move] = tree.nodes[child].visits
            total -= tree.nodes[child].total
        child = tree.nodes[child].sibling
    if root.proof != Proof.UNKNOWN:
        value = proven_value(root.proof)
    else:
        value = total / visits.sum() if visits.any() else root.total / max(root.visits, 1)
    if visits.any() and tree.head.considered and tree.head.root_opened:
        return halving_winner(tree, proofs), value
    if visits.any() or (root.first_child != NO_NODE and root.untried == NO_MOVE):
        child = best_child(tree, ROOT, proofs)
        if root.proof == Proof.UNKNOWN and not math.isnan(params.caution):
            child = _surest_child(tree, child, proofs, params.caution)
        return tree.nodes[child].move, value
    if root.untried != NO_MOVE:
        return root.untried, value
    over = root.proof != Proof.UNKNOWN and root.plies == 0
    return (NO_MOVE if over else _best_block(tree)), value


def analyse(forest: Forest, index: int, params: Params) -> Analysis:
    visits = np.zeros(forest.noise.shape[1], np.float32)
    best, value = _read_root(forest, index, params, visits)
    root = forest.nodes[index, ROOT]
    return Analysis(
        best, value, Proof(root["proof"]), bool(root["stage"] == Stage.EVALUATED.value), visits
    )
