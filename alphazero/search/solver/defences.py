"""The defences to an attack. Every move that is left out really loses.

`threats.py` lists the replies to a four or an open three. A quiet attack shows nothing on the
board: it threatens a VCF if the defender passes. Its defences are the moves that could spoil that
VCF, which are known as its relevance zone.
"""

import numpy as np

from alphazero.game.board import (
    Board,
    Threat,
    append_threats,
    count,
    pattern_at,
    position_key,
    tally_at,
    threat_count,
)
from alphazero.game.fouls import has_bans
from alphazero.game.moves import is_legal, legal_moves, play, undo
from alphazero.game.patterns import Pattern
from alphazero.game.rules import PASS, Result
from alphazero.game.traits import five_can_be_closed, has_captures
from alphazero.search.solver.attacks import insert, quick_win
from alphazero.search.solver.table import attacker_key, recall
from alphazero.search.solver.workspace import Solver
from alphazero.search.threats import UNFORCED, forced_replies
from alphazero.system.compiled import hot_kernel, kernel

FAILED, QUIET = -1, -2  # An attack has one of these in place of a number of defences.


@hot_kernel
def defences_to_attack(board: Board, solver: Solver, threes: int, moves: np.ndarray) -> int:
    """List the defences to the move just played. With no `threes` left, it must be a four."""
    is_four = threat_count(board, 1 - board.mover, Threat.FIVE) > 0
    if board.result != Result.UNFINISHED:
        return 0 if board.result == 1 - board.mover else FAILED
    if not (is_four or threes) or quick_win(board, solver):
        return FAILED
    found = forced_replies(board, moves)
    if found != UNFORCED:
        return found
    return legal_moves(board, moves) if is_four else QUIET


@kernel
def _mark_threats(board: Board, solver: Solver, side: int, threat: int) -> int:
    found = append_threats(board, side, threat, board.scratch, 0)
    for index in range(found):
        solver.marked[board.scratch[index]] = True
    return found


@kernel
def _mark_fours_through(board: Board, solver: Solver, side: int, stone: int) -> None:
    for ray in range(8):
        for distance in range(1, board.room[stone, ray] + 1):
            point = stone + distance * board.steps[ray]
            if pattern_at(board, point, ray >> 1, side) >= Pattern.FOUR:
                solver.marked[point] = True


@kernel
def _mark_zone(board: Board, solver: Solver, table: np.ndarray) -> bool:
    """Play out the mover's VCF from the table, and mark where one more stone could spoil it.

    That is on any of its moves, or where the stone would give the defender a four on the way.
    Returns False if other stones may matter too, as they can where a ban is involved.
    """
    attacker, defender = board.mover, 1 - board.mover
    _mark_threats(board, solver, defender, Threat.FOUR)
    _mark_threats(board, solver, defender, Threat.DOUBLE_FOUR)
    while True:
        outcome, move = recall(table, attacker_key(position_key(board), 0))
        if quick_win(board, solver):
            move = solver.move
        elif outcome >= 0:  # The entry has been overwritten.
            return False
        solver.marked[move] = True
        if board.threats[move, attacker] == Threat.FIVE:
            return True
        open_threes = count(tally_at(board, move, attacker), Pattern.OPEN_THREE)
        if has_bans(board, attacker) and open_threes > 1:
            return False
        play(board, move)
        fives = _mark_threats(board, solver, attacker, Threat.FIVE)
        if fives != 1:
            return fives > 1
        block = board.scratch[0]
        if not is_legal(board, block):
            return False
        play(board, block)
        _mark_fours_through(board, solver, defender, block)


@kernel
def defences_to_vcf(board: Board, solver: Solver, table: np.ndarray, moves: np.ndarray) -> int:
    """List the defences to the VCF that the table holds for the case that the mover passes."""
    for point in range(board.points):
        solver.marked[point] = False
    ply, has_zone = board.ply, False
    if not has_captures(board) and not five_can_be_closed(board):
        play(board, PASS)
        has_zone = _mark_zone(board, solver, table)
        while board.ply > ply:
            undo(board)
    length = 0
    if has_zone:
        for point in range(board.points):
            if solver.marked[point] and is_legal(board, point):
                moves[length] = point
                length += 1
    return length if length else legal_moves(board, moves)


@hot_kernel
def _pattern_score(tally: int) -> int:
    """A score for the patterns that a stone makes in its four lines."""
    return (
        20 * count(tally, Pattern.FOUR)
        + 40 * count(tally, Pattern.OPEN_FOUR)
        + 16 * count(tally, Pattern.OPEN_THREE)
        + 6 * count(tally, Pattern.THREE)
        + 5 * count(tally, Pattern.OPEN_TWO)
        + count(tally, Pattern.TWO)
    )


@hot_kernel
def order_defences(board: Board, solver: Solver, depth: int, length: int, held: int) -> None:
    """Most attacks fail, and one defence is enough to show it.

    So the one that `held` the last time comes first, and then those that spoil or make the most.
    """
    for index in range(length if length > 1 else 0):
        move = solver.moves[depth, index]
        score = 3 * _pattern_score(tally_at(board, move, board.mover))
        score += _pattern_score(tally_at(board, move, 1 - board.mover))
        insert(solver, depth, index, move, -10_000 if move == held else -score)
