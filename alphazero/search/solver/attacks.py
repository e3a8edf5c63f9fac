"""The attacks that the solver tries, and what each one costs.

A cost says how unlikely an attack is to be part of a win. The costs along a line add up, and cheap
lines are searched first. So they decide how soon a win is found, and never whether it is one.
"""

import numpy as np

from alphazero.game.board import (
    Board,
    Threat,
    append_threats,
    count,
    pattern_at,
    ray_between,
    tally_at,
    threat_count,
    unsigned,
)
from alphazero.game.moves import is_legal, pairs_flanked
from alphazero.game.patterns import Pattern
from alphazero.game.rules import EMPTY
from alphazero.game.traits import has_captures
from alphazero.search.solver.table import HOPELESS
from alphazero.search.solver.workspace import Solver
from alphazero.search.threats import NO_MOVE, UNFORCED, forced_replies, winning_move
from alphazero.system.compiled import hot_kernel, kernel

# These were fitted, to find the most wins for the nodes spent in positions from real games.
_FOUR, _THREE, _QUIET = 7, 10, 30
_SECOND_THREAT, _FUTURE_THREAT = -14, -4  # For each other line in which the stone makes one
_FIRST_ATTACK, _BUILDS_ON_EARLIER, _UNRELATED = -8, 8, 13  # Building on the last attack is free.
_LEAST_LIMIT_FOR_QUIET_MOVES = 28  # Finding them takes a scan of the board.


@hot_kernel
def quick_win(board: Board, solver: Solver) -> int:
    """Plies to a win that needs no search, or 0: a five, or two fours that nothing can answer."""
    solver.move = winning_move(board)
    if solver.move != NO_MOVE:
        return 1
    if not has_captures(board) and not threat_count(board, 1 - board.mover, Threat.FIVE):
        for index in range(
            append_threats(board, board.mover, Threat.DOUBLE_FOUR, board.scratch, 0)
        ):
            solver.move = board.scratch[index]
            if is_legal(board, solver.move):
                return 3
    return 0


@hot_kernel
def insert(solver: Solver, depth: int, length: int, move: int, cost: int) -> None:
    """Add a move to the first `length` at this depth, which stay in rising order of cost."""
    moves, costs, slot = solver.moves[unsigned(depth)], solver.costs[unsigned(depth)], length
    while slot > 0 and costs[slot - 1] > cost:
        moves[slot], costs[slot] = moves[slot - 1], costs[slot - 1]
        slot -= 1
    moves[slot], costs[slot] = move, cost


@hot_kernel
def _builds_on(board: Board, move: int, earlier: int) -> bool:
    if earlier == NO_MOVE:
        return False
    ray, _ = ray_between(board, move, earlier)
    return (ray >= 0) & (pattern_at(board, move, ray >> 1 & 3, board.mover) >= Pattern.OPEN_TWO)


@hot_kernel
def _cost(board: Board, solver: Solver, move: int, last: int, before_last: int) -> int:
    """Products take the place of tests, which the processor could not predict."""
    move, side = unsigned(move), unsigned(board.mover)
    tally, threat = tally_at(board, move, side), board.threats[move, side]
    is_three = threat == Threat.THREE
    cost = _FOUR * (threat >= Threat.FOUR) + _THREE * is_three + _QUIET * (threat == Threat.NONE)
    cost += _SECOND_THREAT * (count(tally, Pattern.OPEN_THREE) - is_three)
    cost += _FUTURE_THREAT * (count(tally, Pattern.THREE) + count(tally, Pattern.OPEN_TWO))
    if last == NO_MOVE:
        cost += _FIRST_ATTACK
    else:
        detour = _BUILDS_ON_EARLIER if _builds_on(board, move, before_last) else _UNRELATED
        cost += detour * (not _builds_on(board, move, last))
    # What beat one defence often beats the next. Such a killer move costs half.
    return max(cost, 0) >> (solver.killers[move] > 0)


@kernel
def _append_quiet_moves(board: Board, moves: np.ndarray, length: int) -> int:
    """Add the moves that make no threat that shows, but a closed three or two open twos."""
    for point in range(board.points):
        tally = tally_at(board, point, board.mover)
        promising = (count(tally, Pattern.THREE) > 0) | (count(tally, Pattern.OPEN_TWO) > 1)
        if promising & (board.threats[point, board.mover] == Threat.NONE):
            moves[length] = point
            length += 1
    return length


@kernel
def _append_captures(board: Board, moves: np.ndarray, length: int) -> int:
    """Add the captures that are not fours themselves. Taking a block away can leave a four."""
    for point in range(board.points):
        is_new = board.stones[point] == EMPTY and board.threats[point, board.mover] < Threat.FOUR
        if is_new and pairs_flanked(board, board.mover, point):
            moves[length] = point
            length += 1
    return length


@hot_kernel
def list_attacks(
    board: Board, solver: Solver, depth: int, threes: int, limit: int, last: int, before_last: int
) -> tuple[int, int]:
    """List at `depth` the mover's attacks that cost at most `limit`, cheapest first.

    Returns their number, and the least that any other attack costs. `last` and `before_last` are
    the attacks that led here.
    """
    side, moves, next_cost = board.mover, solver.moves[depth], HOPELESS
    must_block = threat_count(board, 1 - side, Threat.FIVE) > 0
    found = forced_replies(board, moves) if must_block or threes else UNFORCED
    if found == UNFORCED:
        must_block = False
        found = append_threats(board, side, Threat.DOUBLE_FOUR, moves, 0)
        found = append_threats(board, side, Threat.FOUR, moves, found)
        if has_captures(board):
            found = _append_captures(board, moves, found)
        elif threes:
            found = append_threats(board, side, Threat.THREE, moves, found)
            if limit >= _LEAST_LIMIT_FOR_QUIET_MOVES:
                found = _append_quiet_moves(board, moves, found)
            else:
                next_cost = _LEAST_LIMIT_FOR_QUIET_MOVES
    length = 0
    for index in range(found):
        move = moves[index]
        cost = 0 if must_block else _cost(board, solver, move, last, before_last)
        if cost <= limit:
            insert(solver, depth, length, move, cost)
            length += 1
        else:
            next_cost = min(next_cost, cost)
    return length, next_cost
