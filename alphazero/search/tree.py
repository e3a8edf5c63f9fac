"""Search trees as arrays, and the ways in which they grow and shrink.

Values, totals and proofs at a node are for the side to move at that node. A child always comes
after its parent in the array, and the root is first.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from alphazero.game.board import Board
from alphazero.game.empty_board import new_boards
from alphazero.game.moves import go_to, shared_plies
from alphazero.game.rules import MAX_POINTS, Rules
from alphazero.search.solver.table import new_tables
from alphazero.search.threats import NO_MOVE
from alphazero.system.compiled import inlined, kernel

ROOT = 0
NO_NODE = -1
CLOSED = -1.0  # In a row of priors, this marks a move that is not allowed or already has a child.


class Proof(IntEnum):
    UNKNOWN = 0
    WIN = 1
    LOSS = 2
    DRAW = 3


class Stage(IntEnum):
    NEW = 0
    WAITING = 1  # The node waits for the evaluator.
    EVALUATED = 2
    SETTLED = 3  # It needs no evaluator, because it is proven or has one allowed move.


NODE = np.dtype(
    [
        ("total", "f8"),  # This sums the values that were backed up through the node.
        ("prior", "f4"),
        ("visits", "i4"),
        ("in_flight", "i4"),  # This many simulations below here wait for the evaluator.
        ("solved_visits", "i4"),  # It had this many visits when the solver last ran here.
        ("parent", "i4"),
        ("first_child", "i4"),
        ("sibling", "i4"),
        ("move", "i2"),  # It leads from the parent to here.
        ("untried", "i2"),  # Of the moves with no child yet, this has the highest prior.
        ("winning_move", "i2"),
        ("plies", "i2"),  # A proven game ends within this many plies.
        ("proof", "u1"),
        ("stage", "u1"),
    ],
    align=True,
)

HEAD = np.dtype(
    [
        ("length", "i8"),  # This many nodes are in use.
        ("goal", "i8"),  # The search is over when the root has this many visits.
        ("noise_share", "f8"),  # This much noise is still to be mixed into the root's priors.
        ("considered", "i8"),  # A Gumbel root starts with this many moves. At 0 it uses PUCT.
        ("exclusion_key", "i8"),  # It stands for the set of `excluded` moves, and is 0 for none.
        ("root_solved", "?"),  # The solver has had its first, long run at this root.
        ("root_opened", "?"),  # `root_priors` are those of this root.
        ("thorough", "?"),  # Search on even if only one move is left, to learn its value.
        ("busy", "?"),
        ("root_priors", "f8", (MAX_POINTS,)),  # These are the evaluator's, without noise.
        ("killers", "u1", (MAX_POINTS,)),  # The moves that won in the solver's last few runs
        ("excluded", "u1", (MAX_POINTS,)),  # [move] -> whether the search leaves it out at the root
        ("root_children", "i4", (MAX_POINTS,)),  # Working space: [move] -> node
        ("root_scores", "f8", (MAX_POINTS,)),  # Working space
    ],
    align=True,
)


class Tree(NamedTuple):
    board: Board  # It stands at the root between simulations.
    head: Any  # It is one NumPy record of HEAD, which has no static type.
    nodes: np.ndarray  # [node] of NODE
    priors: np.ndarray  # [node, point]
    noise: np.ndarray  # [point] of Gamma samples, or of Gumbel samples for a Gumbel root
    table: np.ndarray  # What the solver has learnt in this game
    lock: np.ndarray  # A thread holds it while it reads or changes the nodes.


class Forest(NamedTuple):
    """The fields of Tree, each with a leading dimension: one tree for each game in progress."""

    boards: np.ndarray
    heads: np.ndarray
    nodes: np.ndarray
    priors: np.ndarray
    noise: np.ndarray
    tables: np.ndarray
    locks: np.ndarray


def spare_nodes(points: int) -> int:
    """Room for the longest run of forced moves that one simulation can add."""
    return points + 32


def new_forest(rules: Rules, trees: int, nodes: int, table_megabytes: float) -> Forest:
    forest = Forest(
        new_boards(rules, trees),
        np.zeros(trees, HEAD),
        np.zeros((trees, nodes), NODE),
        np.zeros((trees, nodes, rules.points), np.float32),
        np.zeros((trees, rules.points)),
        new_tables(trees, table_megabytes),
        np.zeros((trees, 1), np.int32),
    )
    for index in range(trees):
        clear(forest, index)
    return forest


@inlined
def tree_of(forest: Forest, index: int) -> Tree:
    return Tree(
        forest.boards[index],
        forest.heads[index],
        forest.nodes[index],
        forest.priors[index],
        forest.noise[index],
        forest.tables[index],
        forest.locks[index],
    )


@kernel
def move_value(tree: Tree, child: int) -> float:
    """Q of the move that leads to `child`, for the side that plays it.

    Virtual loss: a simulation in flight counts as lost until its value arrives.
    """
    node = tree.nodes[child]
    if node.proof == Proof.DRAW:
        return 0.0
    return -(node.total + node.in_flight) / (node.visits + node.in_flight)


@kernel
def add_in_flight(tree: Tree, index: int, change: int) -> None:
    while index != NO_NODE:
        tree.nodes[index].in_flight += change
        index = tree.nodes[index].parent


@kernel
def _add_node(tree: Tree, parent: int, move: int) -> int:
    index = tree.head.length
    tree.head.length += 1
    node = tree.nodes[index]
    node.total = node.prior = node.visits = node.in_flight = node.solved_visits = node.plies = 0
    node.parent, node.move = parent, move
    node.first_child = node.sibling = NO_NODE
    node.untried = node.winning_move = NO_MOVE
    node.proof, node.stage = Proof.UNKNOWN, Stage.NEW
    return index


@kernel
def _link(tree: Tree, child: int) -> None:
    parent = tree.nodes[tree.nodes[child].parent]
    tree.nodes[child].sibling, parent.first_child = parent.first_child, child


@kernel
def find_untried(tree: Tree, node: int) -> None:
    priors, best, best_prior = tree.priors[node], NO_MOVE, CLOSED
    for move in range(len(priors)):
        if priors[move] > best_prior:
            best, best_prior = move, priors[move]
    tree.nodes[node].untried = best


@kernel
def add_child(tree: Tree, parent: int) -> int:
    """Give a node to the parent's best untried move."""
    move = tree.nodes[parent].untried
    child = _add_node(tree, parent, move)
    tree.nodes[child].prior = tree.priors[parent, move]
    tree.priors[parent, move] = CLOSED
    _link(tree, child)
    find_untried(tree, parent)
    return child


@kernel
def _begin_root(tree: Tree) -> None:
    """Reset what the head says of the root, because another node has become the root."""
    tree.head.root_solved = tree.head.root_opened = False
    tree.head.exclusion_key = 0


@kernel
def drop_nodes(forest: Forest, index: int) -> None:
    """Leave only a new root."""
    tree = tree_of(forest, index)
    tree.head.length = 0
    _begin_root(tree)
    _add_node(tree, NO_NODE, NO_MOVE)


@kernel
def clear(forest: Forest, index: int) -> None:
    """Drop the nodes and the solver's killer moves."""
    drop_nodes(forest, index)
    tree = tree_of(forest, index)
    for point in range(tree.board.points):
        tree.head.killers[point] = 0


@kernel
def is_excluded(tree: Tree, move: int) -> bool:
    """Whether the search was told to leave out this move at the root."""
    return tree.head.exclusion_key != 0 and tree.head.excluded[move] != 0


@kernel
def keep_subtree(tree: Tree, root: int, least_visits: int) -> None:
    """Move to the front `root` and its descendants that have at least `least_visits`."""
    nodes, length = tree.nodes, 0
    # Two fields are free here and hold the plan: `in_flight` (zero between batches) takes each
    # node's new place, and `sibling` (rebuilt below) its parent's.
    for old in range(root, tree.head.length):
        node = nodes[old]
        parent_kept = old != root and node.parent >= root and nodes[node.parent].in_flight >= 0
        node.in_flight = NO_NODE
        if old == root or (parent_kept and node.visits >= least_visits):
            node.in_flight = length
            node.sibling = NO_NODE if old == root else nodes[node.parent].in_flight
            length += 1
        elif parent_kept:  # Its move counts as untried again.
            tree.priors[node.parent, node.move] = node.prior
            find_untried(tree, node.parent)
    for old in range(root, tree.head.length):
        new = nodes[old].in_flight
        if new != NO_NODE:
            nodes[new] = nodes[old]
            for move in range(tree.board.points):
                tree.priors[new, move] = tree.priors[old, move]
            node = nodes[new]
            node.parent, node.in_flight = node.sibling, 0
            node.first_child = node.sibling = NO_NODE
            if new != ROOT:
                _link(tree, new)
    tree.head.length = length


@kernel
def move_root(forest: Forest, index: int, moves: np.ndarray) -> None:
    """Put a tree's root after `moves`. If that position is in the tree, its subtree is kept."""
    tree = tree_of(forest, index)
    node = ROOT if shared_plies(tree.board, moves) == tree.board.ply else NO_NODE
    for ply in range(tree.board.ply, len(moves)):
        if node != NO_NODE:
            node = tree.nodes[node].first_child
            while node != NO_NODE and tree.nodes[node].move != moves[ply]:
                node = tree.nodes[node].sibling
    go_to(tree.board, moves)
    if tree.nodes[ROOT].stage == Stage.NEW:  # A tree that was just dropped keeps its killer moves.
        drop_nodes(forest, index)
    elif node == NO_NODE:
        clear(forest, index)
    elif node != ROOT:
        keep_subtree(tree, node, 0)
        _begin_root(tree)
