"""The selection rule of MCTS: which move a simulation follows from a node.

It is AlphaZero's PUCT. In position s, follow the move a with the highest

    Q(s, a) + U(s, a),    where    U(s, a) = c · P(s, a) · √N(s) / (1 + N(s, a)).

Q is the mean value of the simulations that went through the move, P is the network's prior for it,
and N(s, a) counts its visits and N(s) those of the node. Q favours the moves that have done well,
and U those that are likely but have had few visits. As in AlphaZero, c may grow with the visits:

    c = `search.c_puct` + `search.c_growth` · ln(1 + N(s) / 300).

To change the rule, change this file: self-play, matches and the page's view of a simulation all
use it. Only a Gumbel root chooses otherwise (`gumbel.py`). The tests compare the rule with its
plain Python twin in `reference.py`, so change that too, and the formula in `web/static/index.html`.
"""

import math

from alphazero.search.params import Params
from alphazero.search.threats import NO_MOVE
from alphazero.search.tree import NO_NODE, Proof, Tree, add_child, move_value
from alphazero.system.compiled import kernel

_C_BASE = 300


@kernel
def exploration(params: Params, parent_visits: int, prior: float, visits: int) -> float:
    """U(s, a), the bonus that draws simulations to a likely move with few visits."""
    c = params.c_puct + params.c_growth * math.log(1 + parent_visits / _C_BASE)
    return c * prior * math.sqrt(parent_visits) / (1 + visits)


@kernel
def first_play_value(tree: Tree, index: int, params: Params, visited_prior: float) -> float:
    """Q for a move with no visits, known as first-play urgency (FPU).

    It is the node's own value minus `fpu_reduction` · √(the summed priors of the visited moves).
    """
    node = tree.nodes[index]
    if math.isnan(params.fpu_reduction) or node.visits == 0:
        return 0.0
    return node.total / node.visits - params.fpu_reduction * math.sqrt(visited_prior)


@kernel
def select_child(tree: Tree, index: int, params: Params) -> int:
    """The child with the highest Q + U. Among equals, the lowest move is chosen.

    A child that is proven to win for the opponent is passed over. A move gets its node only when
    it is first chosen.
    """
    node = tree.nodes[index]
    parent_visits = node.visits + node.in_flight
    best, best_move, best_score, visited_prior = NO_NODE, NO_MOVE, -math.inf, 0.0
    child_index = node.first_child
    while child_index != NO_NODE:
        child = tree.nodes[child_index]
        if not (params.solver_nodes and child.proof == Proof.WIN):
            visited_prior += child.prior
            score = move_value(tree, child_index)
            score += exploration(params, parent_visits, child.prior, child.visits + child.in_flight)
            if score > best_score or (score == best_score and child.move < best_move):
                best, best_move, best_score = child_index, child.move, score
        child_index = child.sibling
    if node.untried != NO_MOVE:  # Untried moves share one Q, so only the likeliest can win.
        score = first_play_value(tree, index, params, visited_prior)
        score += exploration(params, parent_visits, tree.priors[index, node.untried], 0)
        if score > best_score or (score == best_score and node.untried < best_move):
            return add_child(tree, index)
    return best
