"""The solver's search: iterative deepening on the cost of a line of attacks.

Each pass searches the lines that cost no more than a limit, and the next pass raises the limit. The
table holds what each pass has learnt, so a later call goes on where an earlier one stopped.
Functions here return outcomes, which `table.py` explains.
"""

from typing import Any

import numpy as np

from alphazero.game.board import Board, Threat, position_key, position_key_after, threat_count
from alphazero.game.moves import is_legal, play, undo
from alphazero.game.rules import PASS, Result
from alphazero.game.traits import has_captures
from alphazero.search.solver.attacks import list_attacks, quick_win
from alphazero.search.solver.defences import (
    FAILED,
    QUIET,
    defences_to_attack,
    defences_to_vcf,
    order_defences,
)
from alphazero.search.solver.table import (
    HOPELESS,
    attack_key,
    attacker_key,
    expect,
    recall,
    remember,
)
from alphazero.search.solver.workspace import MAX_DEPTH, Solver
from alphazero.search.threats import NO_MOVE, plies_to_lose
from alphazero.system.compiled import kernel

NO_WIN = 0
ANY_COST = HOPELESS - 1
_FIRST_LIMIT, _LIMIT_STEP = 2, 8  # A step takes about three times the nodes.
_MOST_PENALTY = 5
_CALLS_AS_A_KILLER = 5  # A move that wins is favoured for so many calls, this one included.
# When its nodes are spent, a search still follows a line for as long as every first attack wins. A
# defender with many fours can delay such a win in millions of orders, so this caps the excess.
MOST_OVERDRAFT = 1000


@kernel
def _five_that_is_not_excluded(board: Board, solver: Solver) -> int:
    """As `quick_win`, it sets `solver.move` and returns the plies: 1, or 0 if there is none."""
    for move in range(board.points):
        is_five = board.threats[move, board.mover] == Threat.FIVE
        if is_five and not solver.excluded[move] and is_legal(board, move):
            solver.move = move
            return 1
    return 0


@kernel
def _attack(
    board: Board,
    solver: Solver,
    table: np.ndarray,
    depth: int,
    threes: int,
    limit: int,
    last: int,
    before_last: int,
) -> int:
    """The outcome for the mover, from the lines that cost at most `limit`.

    The mover wins if some attack beats every defence. Both sides' turns are in this one function,
    because Numba cannot cache two that call each other.
    """
    has_exclusions = depth == 0 and solver.exclusion_key != 0
    plies = quick_win(board, solver)
    if plies and has_exclusions and solver.excluded[solver.move]:
        plies = _five_that_is_not_excluded(board, solver)
    if plies:
        return -plies
    attacker, key = board.mover, attacker_key(position_key(board), threes)
    if has_exclusions:  # With fewer moves it is another position, and gets entries of its own.
        key ^= solver.exclusion_key
    known, solver.move = recall(table, key)
    if known < 0 or known > limit:
        return known
    if solver.nodes_left < -MOST_OVERDRAFT:
        return limit + 1
    if depth >= MAX_DEPTH:
        return HOPELESS
    blocking = threat_count(board, 1 - attacker, Threat.FIVE) > 0
    attacks, least_cost = list_attacks(board, solver, depth, threes, limit, last, before_last)
    replies = solver.moves[depth + 1]
    for index in range(attacks):
        expect(table, attack_key(key, solver.moves[depth, index]))
    for index in range(attacks):
        move, cost = solver.moves[depth, index], solver.costs[depth, index]
        left = limit - cost
        outcome, held = recall(table, attack_key(key, move))
        if outcome > left:
            least_cost = min(least_cost, outcome + cost)
            continue
        if not is_legal(board, move) or (has_exclusions and solver.excluded[move]):
            continue
        threes_left = threes - (not blocking and board.threats[move, attacker] < Threat.FOUR)
        newer, older = (last, before_last) if blocking else (move, last)

        solver.nodes_left -= 1
        play(board, move)
        outcome, defences = HOPELESS, defences_to_attack(board, solver, threes, replies)
        if defences == QUIET:  # It is a threat only if a VCF would follow a pass.
            play(board, PASS)
            no_threes: Any = np.int64(0)  # Numba would compile a plain 0 as a type of its own.
            outcome = _attack(board, solver, table, depth + 2, no_threes, left, newer, older)
            undo(board)
            defences = defences_to_vcf(board, solver, table, replies) if outcome < 0 else FAILED
        # An attack with many defences is less likely to win, so it costs more.
        penalty = min(max(defences - 1, 0) // 2, _MOST_PENALTY)
        if penalty > left:
            outcome = penalty
        elif defences != FAILED:
            outcome = -1 - plies_to_lose(board)
            order_defences(board, solver, depth + 1, defences, held)
            for reply in replies[:defences]:
                solver.nodes_left -= 1
                expect(table, attacker_key(position_key_after(board, reply), threes_left))
                play(board, reply)
                after = -1 if board.result == attacker else HOPELESS
                if board.result == Result.UNFINISHED:
                    rest = left - penalty
                    after = _attack(
                        board, solver, table, depth + 2, threes_left, rest, newer, older
                    )
                undo(board)
                if after > 0:
                    outcome, held = min(after + penalty, HOPELESS), reply
                    break
                outcome = min(outcome, after - 2)
        undo(board)

        if outcome < 0:
            remember(table, key, outcome, move)
            solver.move, solver.killers[move] = move, _CALLS_AS_A_KILLER
            return outcome
        if solver.nodes_left <= 0:  # The search was cut short, so its result is not stored.
            return limit + 1
        remember(table, attack_key(key, move), outcome, held)
        least_cost = min(least_cost, outcome + cost)
    remember(table, key, least_cost, NO_MOVE)
    return least_cost


@kernel
def _deepen(board: Board, solver: Solver, table: np.ndarray, threes: int, most_cost: int) -> int:
    limit = _FIRST_LIMIT
    while True:
        outcome = _attack(board, solver, table, 0, threes, limit, NO_MOVE, NO_MOVE)
        if outcome < 0:
            return -outcome
        if outcome > most_cost or solver.nodes_left <= 0:
            return NO_WIN
        limit = min(max(outcome, limit + _LIMIT_STEP), most_cost)


@kernel
def solve(
    board: Board,
    solver: Solver,
    table: np.ndarray,
    killers: np.ndarray,
    nodes: int,
    max_threes: int,
    most_cost: int,
) -> int:
    """Plies within which the mover wins by starting with `solver.move`, or NO_WIN.

    It plays `nodes` moves, or a few more. Half may go to a VCF, and the rest go to a VCT.
    `killers` holds the moves that won in the last few calls, and is updated. Threads may share it
    without a lock, because it only changes the order of the search.
    """
    for point in range(board.points):
        solver.killers[point] = max(killers[point], 1) - 1
    has_vct = max_threes > 0 and not has_captures(board)  # A capture can break up any four.
    kept_for_vct = nodes // 2 if has_vct else 0
    solver.nodes_left = nodes - kept_for_vct
    plies = _deepen(board, solver, table, 0, most_cost)
    solver.nodes_left += kept_for_vct
    if not plies and has_vct and solver.nodes_left > 0:
        plies = _deepen(board, solver, table, max_threes, most_cost)
    for point in range(board.points):
        killers[point] = solver.killers[point]
    return plies
