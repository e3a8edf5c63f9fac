"""The threat solver, which looks for a forced win of two kinds.

In a victory by continuous fours (VCF) every attacking move makes a four. In a victory by continuous
threats (VCT) it may make an open three instead.

The solver tries only promising attacks but every real defence, so it may miss a win and never
invents one.
"""

from typing import Any, TypeAlias

import numpy as np

from alphazero.compiled import kernel
from alphazero.game.board import (
    Board,
    Threat,
    append_threats,
    count,
    position_key,
    ray_between,
    scramble,
)
from alphazero.game.moves import is_legal, play, undo
from alphazero.game.patterns import Pattern
from alphazero.game.rules import MAX_POINTS, Result
from alphazero.game.traits import has_captures
from alphazero.search.threats import NO_MOVE, UNFORCED, forced_replies, plies_to_lose, winning_move

_MAX_DEPTH = 60
_FAILURE_SLOTS = 4096
NO_WIN = 0

SOLVER = np.dtype(
    [
        ("nodes_left", "i8"),
        ("salt", "i8"),  # It is new for each call, so that none depends on an earlier one.
        ("wanted_threes", "i8"),  # It is set when a line was cut short for want of threes.
        ("move", "i8"),  # The win that was found starts with this move.
        ("moves", "i2", (_MAX_DEPTH + 2, MAX_POINTS)),  # [depth] -> moves to try
        ("scores", "i8", (MAX_POINTS,)),
        ("failures", "i8", (_FAILURE_SLOTS,)),  # The attack ran out in positions with these keys.
    ],
    align=True,
)
Solver: TypeAlias = Any  # It is one NumPy record of SOLVER, which has no static type.


def new_solver() -> Solver:
    return np.zeros(1, SOLVER)[0]


@kernel
def _promise(tally: int) -> int:
    """How much an attack makes in its four lines. Those that make several things come first."""
    return (
        20 * count(tally, Pattern.FOUR)
        + 40 * count(tally, Pattern.OPEN_FOUR)
        + 16 * count(tally, Pattern.OPEN_THREE)
        + 6 * count(tally, Pattern.THREE)
        + 5 * count(tally, Pattern.OPEN_TWO)
        + count(tally, Pattern.TWO)
    )


@kernel
def _insert(solver: Solver, moves: np.ndarray, length: int, move: int, score: int) -> None:
    """Add a move to `moves[:length]`, which stay in falling order of their scores."""
    slot = length
    while slot and solver.scores[slot - 1] < score:
        moves[slot], solver.scores[slot] = moves[slot - 1], solver.scores[slot - 1]
        slot -= 1
    moves[slot], solver.scores[slot] = move, score


@kernel
def _builds_on(board: Board, move: int, previous: int) -> bool:
    ray, _ = ray_between(board, move, previous)
    return ray >= 0 and board.patterns[move, ray >> 1, board.mover] >= Pattern.OPEN_TWO


@kernel
def _attacks(board: Board, solver: Solver, moves: np.ndarray, threes: int, previous: int) -> int:
    """List the mover's threats that follow on from its `previous` one, most promising first."""
    side = board.mover
    found = append_threats(board, side, Threat.DOUBLE_FOUR, moves, 0)
    found = append_threats(board, side, Threat.FOUR, moves, found)
    if threes:
        found = append_threats(board, side, Threat.THREE, moves, found)
    elif board.threat_counts[side, Threat.THREE.value]:
        solver.wanted_threes = True
    length = 0
    for index in range(found):
        move = moves[index]
        score = _promise(board.tallies[move, side])
        if score < 20 or (previous >= 0 and score < 32 and not _builds_on(board, move, previous)):
            continue
        _insert(solver, moves, length, move, score)
        length += 1
    return length


@kernel
def _quick_win(board: Board, solver: Solver) -> int:
    """Plies to a win that needs no search: a five, or two fours that nothing can answer."""
    solver.move = winning_move(board)
    if solver.move != NO_MOVE:
        return 1
    if not has_captures(board) and not board.threat_counts[1 - board.mover, Threat.FIVE.value]:
        for index in range(
            append_threats(board, board.mover, Threat.DOUBLE_FOUR, board.scratch, 0)
        ):
            solver.move = board.scratch[index]
            if is_legal(board, solver.move):
                return 3
    return NO_WIN


@kernel
def _defences(board: Board, solver: Solver, moves: np.ndarray) -> int:
    """List the forced replies to an attack. UNFORCED if the attack has failed already.

    Most attacks fail, and one reply is enough to show it. So those that hit back come first.
    """
    if board.result != Result.UNFINISHED or _quick_win(board, solver):
        return UNFORCED
    found = forced_replies(board, moves)
    for index in range(found if found > 1 else 0):
        tallies = board.tallies[moves[index]]
        score = 2 * _promise(tallies[board.mover]) + _promise(tallies[1 - board.mover])
        _insert(solver, moves, index, moves[index], score)
    return found


@kernel
def _attack(board: Board, solver: Solver, depth: int, threes: int, previous: int) -> int:
    """Plies within which the mover wins using at most `threes` threes, or NO_WIN."""
    plies = _quick_win(board, solver)
    if plies:
        return plies
    key = position_key(board) ^ scramble(solver.salt + threes)
    if depth >= _MAX_DEPTH or solver.failures[key % _FAILURE_SLOTS] == key:
        return NO_WIN
    moves, replies = solver.moves[depth], solver.moves[depth + 1]
    blocking = board.threat_counts[1 - board.mover, Threat.FIVE.value] > 0
    if blocking:  # The attack goes on only if a threat still stands after the block.
        attacks = forced_replies(board, moves)
    else:
        attacks = _attacks(board, solver, moves, threes, previous)
    for index in range(attacks):
        move = moves[index]
        if solver.nodes_left <= 0:
            return NO_WIN
        if not is_legal(board, move):
            continue
        threes_left = threes - (not blocking and board.threats[move, board.mover] == Threat.THREE)
        solver.nodes_left -= 1
        play(board, move)
        defences = _defences(board, solver, replies)
        longest = NO_WIN if defences == UNFORCED else 1 + plies_to_lose(board)
        for reply in range(defences):
            solver.nodes_left -= 1
            play(board, replies[reply])
            plies = NO_WIN
            if board.result == Result.UNFINISHED:
                plies = _attack(
                    board, solver, depth + 2, threes_left, previous if blocking else move
                )
            undo(board)
            longest = max(longest, plies + 2) if plies else NO_WIN
            if longest == NO_WIN:
                break
        undo(board)
        if longest != NO_WIN:
            solver.move = move
            return longest
    solver.failures[key % _FAILURE_SLOTS] = key
    return NO_WIN


@kernel
def solve(board: Board, solver: Solver, nodes: int, max_threes: int) -> int:
    """Plies within which the mover wins by starting with `solver.move`, or NO_WIN.

    The first pass looks for a VCF. Each later pass looks for a VCT with one more three, until the
    budget of `nodes` moves is spent.
    """
    solver.nodes_left = nodes
    solver.salt += _MAX_DEPTH
    for threes in range(1 if has_captures(board) else max_threes + 1):
        solver.wanted_threes = False
        plies = _attack(board, solver, 0, threes, NO_MOVE)
        if plies or solver.nodes_left <= 0 or not solver.wanted_threes:
            return plies
    return NO_WIN
