"""The kernels of flat Monte Carlo, UCT and RAVE. Threads can share a tree without a lock.

A node's visits and reward are for the player who moved into it. Rewards count half points, so
that they can be added atomically. A visit is counted on the way down and its reward on the way
back, which is the virtual loss that keeps threads apart.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from alphazero.game.board import Board
from alphazero.game.moves import legal_moves, play, undo
from alphazero.game.rules import EMPTY, Result
from alphazero.search.classical.rollouts import Roller, below, note, rollout
from alphazero.search.threads import atomic_add, atomic_load
from alphazero.system.compiled import kernel

ROOT = 0
# These places in UctTree.counters lie a cache line apart.
LENGTH, LATEST_LEAF, COUNTERS = 0, 16, 32
# At this many visits, a move's own mean and its all-moves-as-first (AMAF) mean weigh the same.
_RAVE_EQUIVALENCE = 1000.0


class Method(IntEnum):
    FLAT = 0
    UCT = 1
    RAVE = 2


class UctTree(NamedTuple):
    """Int32 arrays by node. A node's children are made together, and lie side by side."""

    counters: np.ndarray
    moves: np.ndarray
    parents: np.ndarray
    first_child: np.ndarray  # It is 0 until the children are ready.
    children: np.ndarray
    claims: np.ndarray  # The first thread to add to this makes the children.
    visits: np.ndarray
    rewards: np.ndarray
    amaf_visits: np.ndarray  # These count the simulations that played the move at any time.
    amaf_rewards: np.ndarray


class UctParams(NamedTuple):
    method: int
    c: float
    widening: float  # This is k in progressive widening, which 0 turns off.
    widening_power: float  # This is its α.
    history: bool
    tactical: bool


@kernel
def expand(tree: UctTree, node: int, board: Board, roller: Roller) -> None:
    """Make the children, in a random order. A full tree stops growing."""
    count = legal_moves(board, roller.empties)
    if atomic_load(tree.counters, LENGTH) + count > len(tree.moves):
        return
    first = atomic_add(tree.counters, LENGTH, count)
    if first + count > len(tree.moves):
        return
    for index in range(count):
        slot, child = below(roller, count - index), first + index
        tree.moves[child], tree.parents[child] = roller.empties[slot], node
        roller.empties[slot] = roller.empties[count - index - 1]
    tree.children[node] = count
    atomic_add(tree.first_child, node, first)


@kernel
def _history_value(roller: Roller, side: int, move: int) -> float:
    return (roller.history[side, move, 1] + 1) / (roller.history[side, move, 0] + 1)


@kernel
def _rave_mean(tree: UctTree, child: int) -> float:
    visits = tree.visits[child]
    weight = math.sqrt(_RAVE_EQUIVALENCE / (3 * visits + _RAVE_EQUIVALENCE))
    amaf = (tree.amaf_rewards[child] + 2) / (2 * tree.amaf_visits[child] + 2)
    return weight * amaf + (1 - weight) * tree.rewards[child] / (2 * max(visits, 1))


@kernel
def _select(tree: UctTree, node: int, side: int, params: UctParams, roller: Roller) -> int:
    """An unvisited child if one may be opened; otherwise the highest upper confidence bound."""
    log_visits = math.log(tree.visits[node])
    best, best_score, fresh, fresh_score, opened = -1, -math.inf, -1, -math.inf, 0
    rave, first = params.method == Method.RAVE, tree.first_child[node]
    for child in range(first, first + tree.children[node]):
        visits = tree.visits[child]
        if visits == 0:
            score = _rave_mean(tree, child) if rave else 0.0
            if params.history:
                score += _history_value(roller, side, tree.moves[child]) / 2
            if score > fresh_score:
                fresh, fresh_score = child, score
            continue
        opened += 1
        if params.method == Method.FLAT:
            score = -float(visits)
        else:
            mean = _rave_mean(tree, child) if rave else tree.rewards[child] / (2 * visits)
            score = mean + params.c * math.sqrt(log_visits / visits)
        if score > best_score:
            best, best_score = child, score
    widest = params.widening * float(tree.visits[node]) ** params.widening_power
    if fresh < 0 or (params.widening and opened >= max(widest, 1)):
        return best
    if rave and _rave_mean(tree, fresh) + params.c * math.sqrt(log_visits) < best_score:
        return best  # RAVE knows something of an unvisited move, so it need not try them all.
    return fresh


@kernel
def _descend(tree: UctTree, board: Board, params: UctParams, roller: Roller) -> int:
    node = ROOT
    while atomic_load(tree.first_child, node):
        node = _select(tree, node, board.mover, params, roller)
        note(roller, tree.moves[node])
        play(board, tree.moves[node])
        visited = atomic_add(tree.visits, node, 1) > 0
        grows = visited and params.method != Method.FLAT and board.result == Result.UNFINISHED
        if grows and tree.claims[node] == 0 and atomic_add(tree.claims, node, 1) == 0:
            expand(tree, node, board, roller)
    return node


@kernel
def _follow(tree: UctTree, board: Board, roller: Roller) -> int:
    """Go to the leaf that the leading thread chose last, to add a rollout there."""
    leaf = node = atomic_load(tree.counters, LATEST_LEAF)
    depth = 0
    while node != ROOT:
        atomic_add(tree.visits, node, 1)
        roller.empties[depth] = tree.moves[node]
        node, depth = tree.parents[node], depth + 1
    for step in range(depth - 1, -1, -1):
        note(roller, roller.empties[step])
        play(board, roller.empties[step])
    return leaf


@kernel
def _reward(result: int, side: int) -> int:
    return 1 if result == Result.DRAW else 2 * (result == side)


@kernel
def _note_owners(roller: Roller, first_mover: int, result: int) -> None:
    roller.owners[:] = EMPTY
    for ply in range(roller.length - 1, -1, -1):
        side, move = first_mover ^ ply & 1, roller.moves[ply]
        roller.owners[move] = side
        roller.history[side, move, 0] += 1
        roller.history[side, move, 1] += _reward(result, side)


@kernel
def _back_up(
    tree: UctTree, node: int, board: Board, result: int, roller: Roller, rave: bool
) -> None:
    while node != ROOT:
        undo(board)
        reward = _reward(result, board.mover)
        atomic_add(tree.rewards, node, reward)
        node = tree.parents[node]
        if rave:  # Threads may lose one another's updates here, which only thins the sample.
            for child in range(
                tree.first_child[node], tree.first_child[node] + tree.children[node]
            ):
                played = roller.owners[tree.moves[child]] == board.mover
                tree.amaf_visits[child] += played
                tree.amaf_rewards[child] += played * reward


@kernel
def simulate(
    tree: UctTree,
    board: Board,
    params: UctParams,
    roller: Roller,
    simulations: int,
    stop: np.ndarray,
    follower: bool,
) -> None:
    """Until the tree has had this many, from all its threads together, or `stop` is set."""
    first_mover, rave = board.mover, params.method == Method.RAVE
    while not atomic_load(stop, 0):
        if atomic_add(tree.visits, ROOT, 1) >= simulations:
            atomic_add(tree.visits, ROOT, -1)
            return
        roller.length = 0
        # A follower descends by itself until the leading thread has chosen a leaf.
        follows = follower and atomic_load(tree.counters, LATEST_LEAF) != ROOT
        leaf = _follow(tree, board, roller) if follows else _descend(tree, board, params, roller)
        if not follower:
            tree.counters[LATEST_LEAF] = leaf
        result = rollout(board, roller, params.tactical)
        if rave or params.history:
            _note_owners(roller, first_mover, result)
        _back_up(tree, leaf, board, result, roller, rave)
