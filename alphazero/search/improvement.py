"""Improving a policy with the search's values, after Danihelka et al. (2022).

A few visits say little by their counts, which also carry the root's noise. Their values say more.
"""

import math

import numpy as np

from alphazero.search.tree import CLOSED, NO_NODE, ROOT, Forest, Proof, Tree, move_value, tree_of
from alphazero.system.compiled import kernel

DECISIVE = 2.0  # A move that is proven to win has this advantage.
_C_VISIT, _C_SCALE = 50, 0.1


@kernel
def _mixed_value(tree: Tree, proofs: bool) -> float:
    """v_mix = (v + N·Σ P·Q / Σ P) / (1 + N) over the visited moves, where v is the evaluator's."""
    own, visits, weighted, priors = tree.nodes[ROOT].total, 0, 0.0, 0.0
    child = tree.nodes[ROOT].first_child
    while child != NO_NODE:
        node = tree.nodes[child]
        own += node.total  # The root's total is its own value minus its children's totals.
        if not (proofs and node.proof == Proof.WIN):
            visits += node.visits
            weighted += tree.head.root_priors[node.move] * move_value(tree, child)
            priors += tree.head.root_priors[node.move]
        child = node.sibling
    return (own + visits * weighted / priors) / (1 + visits) if visits else own


@kernel
def score_moves(tree: Tree, proofs: bool) -> None:
    """Fill `root_children`, and `root_scores` with log P + σ(Q), or -∞ if a move is out.

    An unvisited move's Q is completed with the mixed value. σ first rescales Q to [0, 1].
    """
    head, unvisited = tree.head, _mixed_value(tree, proofs)
    lowest, highest, most_visits = math.inf, -math.inf, 0
    for move in range(tree.board.points):
        head.root_children[move] = NO_NODE
        head.root_scores[move] = -math.inf if head.root_priors[move] == CLOSED else unvisited
    child = tree.nodes[ROOT].first_child
    while child != NO_NODE:
        node = tree.nodes[child]
        lost = proofs and node.proof == Proof.WIN
        head.root_children[node.move] = child
        head.root_scores[node.move] = -math.inf if lost else move_value(tree, child)
        most_visits = max(most_visits, 0 if lost else node.visits)
        child = node.sibling
    for q in head.root_scores[: tree.board.points]:
        if q > -math.inf:
            lowest, highest = min(lowest, q), max(highest, q)
    weight = (_C_VISIT + most_visits) * _C_SCALE / max(highest - lowest, 1e-8)
    for move in range(tree.board.points):
        if head.root_scores[move] > -math.inf:
            advantage = head.root_scores[move] - unvisited
            head.root_scores[move] = math.log(head.root_priors[move]) + weight * advantage


@kernel
def advantages(forest: Forest, index: int, proofs: bool, found: np.ndarray) -> None:
    """Set each visited move's Q minus the mixed value, for a root that is not proven."""
    tree = tree_of(forest, index)
    usual, child = _mixed_value(tree, proofs), tree.nodes[ROOT].first_child
    while child != NO_NODE:
        lost = proofs and tree.nodes[child].proof == Proof.WIN
        found[tree.nodes[child].move] = (-1.0 if lost else move_value(tree, child)) - usual
        child = tree.nodes[child].sibling


@kernel
def improved_policy(forest: Forest, index: int, proofs: bool, policy: np.ndarray) -> None:
    """softmax(log P + σ(Q)), for a root that is not proven."""
    tree = tree_of(forest, index)
    score_moves(tree, proofs)
    scores, highest, total = tree.head.root_scores, -math.inf, 0.0
    for move in range(len(policy)):
        highest = max(highest, scores[move])
    for move in range(len(policy)):
        policy[move] = math.exp(scores[move] - highest)
        total += policy[move]
    for move in range(len(policy)):
        policy[move] /= total
