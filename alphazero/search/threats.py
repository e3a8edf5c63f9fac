"""What the rules alone say about the next move: wins in one, and the replies that a threat forces.

Everything here is sound under every rule: a move that is left out really loses.
"""

import numpy as np

from alphazero.game.board import (
    Board,
    Threat,
    append_threats,
    look_up,
    pattern_at,
    patterns_at,
    ray_between,
    threat_count,
    window_at,
    window_change,
)
from alphazero.game.fouls import has_bans, may_be_forbidden
from alphazero.game.moves import is_legal, pairs_flanked
from alphazero.game.patterns import Pattern
from alphazero.game.rules import EMPTY, PAIRS_TO_WIN
from alphazero.game.traits import five_can_be_closed, has_captures
from alphazero.system.compiled import hot_kernel, kernel

NO_MOVE = -1
UNFORCED = -1


@hot_kernel
def winning_move(board: Board) -> int:
    """A move that wins at once, or NO_MOVE."""
    side = board.mover
    for index in range(append_threats(board, side, Threat.FIVE, board.scratch, 0)):
        if is_legal(board, board.scratch[index]):
            return board.scratch[index]
    if board.pairs[side] >= PAIRS_TO_WIN - 2:  # Three pairs in one move are left to the search.
        for point in range(board.points):
            if board.stones[point] == EMPTY:
                pairs = board.pairs[side] + pairs_flanked(board, side, point)
                if pairs >= PAIRS_TO_WIN and is_legal(board, point):
                    return point
    return NO_MOVE


@hot_kernel
def _stops(board: Board, move: int, point: int, threat: int) -> bool:
    """Whether the mover's stone on `move` would spoil the opponent's `threat` on `point`."""
    if move == point:
        return True
    ray, distance = ray_between(board, point, move)
    if ray < 0:
        return False
    foe = 1 - board.mover
    window = window_at(board, point, ray >> 1) ^ window_change(board, board.mover, ray, distance)
    pattern = look_up(board, foe, foe, window)
    shift = 4 * (ray >> 1)
    patterns = patterns_at(board, point, foe) & ~(15 << shift) | pattern << shift
    return board.threat_table[foe, patterns] < threat


@hot_kernel
def _stops_all(board: Board, move: int, points: np.ndarray, threat: int) -> bool:
    for point in points:  # noqa: SIM110 (kernels have no generators)
        if not _stops(board, move, point, threat):
            return False
    return True


@kernel
def _blocks(board: Board, points: np.ndarray, threat: int, moves: np.ndarray) -> int:
    """The moves that spoil the threat on all of `points`. They lie in line with the first."""
    first, length = points[0], 0
    if _stops_all(board, first, points, threat):
        moves[0], length = first, 1
    if threat == Threat.FIVE and not five_can_be_closed(board):
        return length  # The five can be stopped only on its own point.
    for ray in range(8):
        if pattern_at(board, first, ray >> 1, 1 - board.mover) >= Pattern.FOUR:
            for distance in range(1, board.room[first, ray] + 1):
                move = first + distance * board.steps[ray]
                if board.stones[move] == EMPTY and _stops_all(board, move, points, threat):
                    moves[length] = move
                    length += 1
    return length


@kernel
def _is_counter(board: Board, move: int) -> bool:
    """Whether a move can answer a threat without blocking it."""
    if has_captures(board):
        return pairs_flanked(board, board.mover, move) > 0
    return board.threats[move, board.mover] >= Threat.FOUR


@kernel
def _add_counters(board: Board, moves: np.ndarray, blocks: int) -> int:
    """Add the mover's captures, or under any other rule its fours, with no move listed twice."""
    length = 0
    for index in range(blocks):
        if not _is_counter(board, moves[index]):
            moves[length] = moves[index]
            length += 1
    if not has_captures(board):
        length = append_threats(board, board.mover, Threat.DOUBLE_FOUR, moves, length)
        return append_threats(board, board.mover, Threat.FOUR, moves, length)
    for point in range(board.points):
        if _is_counter(board, point) and board.stones[point] == EMPTY:
            moves[length] = point
            length += 1
    return length


@hot_kernel
def _sure_threats(board: Board, threat: int) -> int:
    """List in `board.scratch` the opponent's points of this threat that no ban can take away."""
    foe, length = 1 - board.mover, 0
    found = append_threats(board, foe, threat, board.scratch, 0)
    if not has_bans(board, foe):
        return found
    for index in range(found):
        if not may_be_forbidden(board, foe, board.scratch[index]):
            board.scratch[length] = board.scratch[index]
            length += 1
    return length


@kernel
def forced_replies(board: Board, moves: np.ndarray) -> int:
    """List the only moves that may not lose, for a mover who has no `winning_move`.

    Returns their number, which is 0 if the game is lost, or UNFORCED if there is no threat.
    """
    threat = Threat.FIVE.value
    threats = _sure_threats(board, threat)
    if threats == 0 and not has_captures(board):  # A capture can break up any four.
        threat = Threat.DOUBLE_FOUR.value
        threats = _sure_threats(board, threat)
    if threats == 0:
        return UNFORCED
    replies = _blocks(board, board.scratch[:threats], threat, moves)
    if threat == Threat.DOUBLE_FOUR or has_captures(board):
        replies = _add_counters(board, moves, replies)
    length = 0
    for index in range(replies):
        if is_legal(board, moves[index]):
            moves[length] = moves[index]
            length += 1
    return length


@kernel
def plies_to_lose(board: Board) -> int:
    """How long a game lasts when `forced_replies` has found none."""
    return 2 if threat_count(board, 1 - board.mover, Threat.FIVE) else 4
