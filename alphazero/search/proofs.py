"""Proven wins, losses and draws: found at a leaf by the rules, then carried up the tree.

This is MCTS-Solver. A node's allowed moves are those that the search considers there: the legal
moves, except any that lose by force to a threat on the board. If moves are excluded at the root, a
proof of the root holds for the other moves alone. Every proof below the root holds for the game.
"""

import math

import numpy as np

from alphazero.game.board import Board
from alphazero.game.moves import go_to, legal_moves
from alphazero.game.rules import Result
from alphazero.game.snapshot import take_snapshot
from alphazero.search.params import Params
from alphazero.search.solver.deepening import ANY_COST, solve
from alphazero.search.solver.workspace import Solver
from alphazero.search.threads import acquire, release
from alphazero.search.threats import NO_MOVE, UNFORCED, forced_replies, plies_to_lose, winning_move
from alphazero.search.tree import (
    CLOSED,
    NO_NODE,
    ROOT,
    Proof,
    Stage,
    Tree,
    add_in_flight,
    is_excluded,
)
from alphazero.system.compiled import kernel

# One run of the solver gets at most this many nodes, because no clock is read while it runs.
MOST_NODES_A_RUN = 10_000
# At an inner node, the solver gets a leaf's budget for every so many visits.
_VISITS_PER_LEAF_BUDGET, _CRUCIAL_VISITS_PER_LEAF_BUDGET = 25, 4
_VISITS_OF_A_CANDIDATE = 32  # A move at the root with so many visits may well be played.
# Above this mean value a proof is likely, so the solver gets a leaf's budget for every visit.
_NEARLY_WON = 0.85
_LEAST_VISITS_BETWEEN_RUNS, _MOST_VISITS_BETWEEN_RUNS = 4, 128


@kernel
def proven_value(proof: int) -> float:
    return 1.0 if proof == Proof.WIN else -1.0 if proof == Proof.LOSS else 0.0


@kernel
def _prove(tree: Tree, index: int, proof: int, plies: int, winning_move: int) -> None:
    node = tree.nodes[index]
    node.proof, node.plies, node.winning_move = proof, plies, winning_move
    if node.stage == Stage.NEW:
        node.stage = Stage.SETTLED


@kernel
def try_solver(
    tree: Tree, index: int, solver: Solver, nodes: int, threes: int, most_cost: int
) -> None:
    """Look for a win at the node where the board stands. The tree is unlocked meanwhile."""
    node = tree.nodes[index]
    is_new = node.stage == Stage.NEW
    node.solved_visits = node.visits
    if is_new:
        node.stage = Stage.WAITING
    add_in_flight(tree, index, 1)
    if index == ROOT and tree.head.exclusion_key:
        solver.exclusion_key = tree.head.exclusion_key
        for point in range(tree.board.points):
            solver.excluded[point] = tree.head.excluded[point]
    release(tree.lock)
    plies = solve(tree.board, solver, tree.table, tree.head.killers, nodes, threes, most_cost)
    solver.exclusion_key = 0
    acquire(tree.lock)
    add_in_flight(tree, index, -1)
    if is_new:
        node.stage = Stage.NEW
    if plies:
        _prove(tree, index, Proof.WIN, plies, solver.move)


@kernel
def _is_crucial(tree: Tree, index: int) -> bool:
    """Whether a win that is missed at this node would change the search's answer.

    After a move that may be played, it would lose the game at once. At the root it matters to an
    analysis, whereas a player with a won position mostly wins without the proof.
    """
    if index == ROOT:
        return tree.head.thorough
    return tree.nodes[index].parent == ROOT and tree.nodes[index].visits >= _VISITS_OF_A_CANDIDATE


@kernel
def deepen(tree: Tree, index: int, solver: Solver, params: Params) -> None:
    """Run the solver again whenever a node's visits double, with a budget in proportion."""
    node = tree.nodes[index]
    new_visits = node.visits - node.solved_visits
    due = min(max(node.solved_visits, _LEAST_VISITS_BETWEEN_RUNS), _MOST_VISITS_BETWEEN_RUNS)
    if new_visits < due:
        return
    nodes = new_visits * params.solver_nodes
    if index == ROOT:  # Seek a long VCF first. Once the table says there is none, it costs nothing.
        try_solver(tree, index, solver, min(nodes, MOST_NODES_A_RUN), 0, ANY_COST)
        if node.proof != Proof.UNKNOWN:
            return
    if node.total <= _NEARLY_WON * node.visits:
        is_crucial = _is_crucial(tree, index)
        nodes //= _CRUCIAL_VISITS_PER_LEAF_BUDGET if is_crucial else _VISITS_PER_LEAF_BUDGET
    try_solver(tree, index, solver, min(nodes, MOST_NODES_A_RUN), params.solver_threes, ANY_COST)


@kernel
def _most_cost_at_a_leaf(nodes: int) -> int:
    """Most leaves have no win, so the first run tries only likely lines, and mostly ends early."""
    return max(int(5 * math.log2(nodes)) - 29, 10)


@kernel
def allowed_moves(board: Board, tactics: bool, moves: np.ndarray) -> int:
    """List the legal moves, except those that `tactics` show to lose. Returns their number."""
    length = forced_replies(board, moves) if tactics else UNFORCED
    return legal_moves(board, moves) if length == UNFORCED else length


@kernel
def _allowed_moves_not_excluded(tree: Tree, tactics: bool, moves: np.ndarray) -> int:
    """As `allowed_moves`, at a root that has excluded moves."""
    # A mover with an excluded five can still play it next turn, so threats force no reply on it.
    tactics = tactics and winning_move(tree.board) == NO_MOVE
    length = 0
    for slot in range(allowed_moves(tree.board, tactics, moves)):
        if not is_excluded(tree, moves[slot]):
            moves[length] = moves[slot]
            length += 1
    return length


@kernel
def replay_to_ply(
    board: Board,
    games: np.ndarray,
    plies: np.ndarray,
    tactics: bool,
    snapshots: np.ndarray,
    allowed: np.ndarray,
) -> None:
    """See each game after its `plies` as the search would at a leaf.

    It fills `snapshots`, marks the allowed moves in `allowed`, and overwrites `games`.
    """
    for row in range(len(games)):
        moves = games[row]
        go_to(board, moves[: plies[row]])
        take_snapshot(board, snapshots[row])
        for slot in range(allowed_moves(board, tactics, moves)):
            allowed[row, moves[slot]] = True


@kernel
def settle(tree: Tree, index: int, solver: Solver, params: Params) -> None:
    """Ask the rules about the new node at which the board stands.

    If they prove nothing, its row of priors marks the allowed moves with zeros. With a solver
    budget of no nodes there are no tactics: only finished games are settled.
    """
    board, moves, nodes = tree.board, solver.moves[0], params.solver_nodes
    if board.result != Result.UNFINISHED:
        lost_or_won = Proof.WIN if board.result == board.mover else Proof.LOSS
        _prove(tree, index, Proof.DRAW if board.result == Result.DRAW else lost_or_won, 0, NO_MOVE)
        return
    if nodes:
        try_solver(tree, index, solver, nodes, params.solver_threes, _most_cost_at_a_leaf(nodes))
        if tree.nodes[index].proof != Proof.UNKNOWN:
            return
    if index == ROOT and tree.head.exclusion_key:
        length = _allowed_moves_not_excluded(tree, nodes > 0, moves)
    else:
        length = allowed_moves(board, nodes > 0, moves)
    if length == 0:
        _prove(tree, index, Proof.LOSS, plies_to_lose(board), NO_MOVE)
        return
    priors = tree.priors[index]
    for move in range(board.points):
        priors[move] = CLOSED
    for slot in range(length):
        priors[moves[slot]] = 0.0
    if nodes and length == 1:
        priors[moves[0]] = 1.0
        tree.nodes[index].untried, tree.nodes[index].stage = moves[0], Stage.SETTLED


@kernel
def _prove_from_children(tree: Tree, index: int) -> bool:
    """Minimax over proofs: one lost child wins; otherwise every move must be proven."""
    all_proven, drawn, longest = tree.nodes[index].untried == NO_MOVE, False, 0
    child_index = tree.nodes[index].first_child
    while child_index != NO_NODE:
        child = tree.nodes[child_index]
        if child.proof == Proof.LOSS:
            _prove(tree, index, Proof.WIN, child.plies + 1, child.move)
            return True
        all_proven &= child.proof != Proof.UNKNOWN
        drawn |= child.proof == Proof.DRAW
        longest = max(longest, child.plies)
        child_index = child.sibling
    if all_proven:  # Pruned moves lose within four plies, so report at least four.
        _prove(tree, index, Proof.DRAW if drawn else Proof.LOSS, max(longest + 1, 4), NO_MOVE)
    return all_proven


@kernel
def correct_ancestors(tree: Tree, index: int) -> None:
    """Remove a refuted move's optimistic backups from the nodes above it.

    The move to this node has just been proven to lose. Each of its earlier visits is replaced by
    the mean value of the parent's other visits, if that is lower.
    """
    node = tree.nodes[index]
    parent = tree.nodes[node.parent]
    if node.proof != Proof.WIN or node.visits < 2 or parent.visits <= node.visits:
        return
    others = (parent.total + node.total) / (parent.visits - node.visits)
    change = 1 - others * (node.visits - 1) - node.total  # The 1 is the visit that found the proof.
    if change > 0:
        while index != NO_NODE:
            tree.nodes[index].total += change
            change, index = -change, tree.nodes[index].parent


@kernel
def propagate(tree: Tree, leaf: int) -> None:
    """Carry a leaf's proof towards the root for as long as it decides the parent."""
    node = tree.nodes[leaf].parent
    while node != NO_NODE and _prove_from_children(tree, node):
        leaf, node = node, tree.nodes[node].parent
    if node != NO_NODE:
        correct_ancestors(tree, leaf)
