"""Playing and taking back moves on the compiled board. Callers see to it that moves are legal."""

import numpy as np

from alphazero.game.board import Board, Threat, lift, lift_last, place, save_for_undo, unsigned
from alphazero.game.fouls import has_bans, is_forbidden
from alphazero.game.rules import EMPTY, PAIRS_TO_WIN, PASS, Result, Rule
from alphazero.system.compiled import hot_kernel, kernel

OCCUPIED, FORBIDDEN = -1, -2


@hot_kernel
def is_legal(board: Board, point: int) -> bool:
    if board.stones[unsigned(point)] != EMPTY:
        return False
    return not (has_bans(board, board.mover) and is_forbidden(board, board.mover, point))


@kernel
def legal_moves(board: Board, moves: np.ndarray) -> int:
    """Fill `moves` and return their number."""
    length = 0
    for point in range(board.points):
        if is_legal(board, point):
            moves[length] = point
            length += 1
    return length


@kernel
def _flanks_pair(board: Board, side: int, point: int, ray: int) -> bool:
    step, foe = board.steps[ray], 1 - side
    return (
        board.room[point, ray] >= 3
        and board.stones[point + step] == foe
        and board.stones[point + 2 * step] == foe
        and board.stones[point + 3 * step] == side
    )


@kernel
def pairs_flanked(board: Board, side: int, point: int) -> int:
    """How many pairs a stone on the point would take under the capture rule."""
    pairs = 0
    for ray in range(8):
        pairs += _flanks_pair(board, side, point, ray)
    return pairs


@kernel
def _capture(board: Board, side: int, point: int) -> int:
    rays = 0
    for ray in range(8):
        if _flanks_pair(board, side, point, ray):
            for distance in range(1, 3):
                lift(board, point + distance * board.steps[ray])
            board.pairs[side] += 1
            rays |= 1 << ray
    return rays


@kernel
def _can_move(board: Board) -> bool:
    for point in range(board.points):  # noqa: SIM110 (kernels have no generators)
        if is_legal(board, point):
            return True
    return False


@kernel
def play(board: Board, move: int) -> None:
    side, won, captured_rays = board.mover, False, 0
    if move != PASS:
        won = board.threats[move, side] == Threat.FIVE
        save_for_undo(board)
        place(board, move, side)
        if board.rule == Rule.CAPTURE:
            captured_rays = _capture(board, side, move)
    board.history[board.ply] = move
    board.captured_rays[board.ply] = captured_rays
    board.ply += 1
    board.mover = 1 - side
    if won or board.pairs[side] >= PAIRS_TO_WIN:
        board.result = side
    elif board.empty_count == 0:
        board.result = Result.DRAW
    elif has_bans(board, board.mover) and not _can_move(board):
        # Renju's Black would have to foul; the capture rule calls it a draw.
        board.result = Result.WHITE if board.rule == Rule.RENJU else Result.DRAW
    else:
        board.result = Result.UNFINISHED


@kernel
def undo(board: Board) -> None:
    board.ply -= 1
    board.mover = side = 1 - board.mover
    board.result = Result.UNFINISHED
    move = board.history[board.ply]
    if board.captured_rays[board.ply]:
        lift(board, move)
        for ray in range(8):
            if board.captured_rays[board.ply] >> ray & 1:
                for distance in range(1, 3):
                    place(board, move + distance * board.steps[ray], 1 - side)
                board.pairs[side] -= 1
    elif move != PASS:
        lift_last(board, move)


@kernel
def shared_plies(board: Board, moves: np.ndarray) -> int:
    """How many of `moves`, from the first on, the board has already played."""
    plies = 0
    while plies < min(board.ply, len(moves)) and board.history[plies] == moves[plies]:
        plies += 1
    return plies


@kernel
def go_to(board: Board, moves: np.ndarray) -> None:
    """Bring the board to the position after `moves`."""
    shared = shared_plies(board, moves)
    while board.ply > shared:
        undo(board)
    for ply in range(shared, len(moves)):
        play(board, moves[ply])


@kernel
def try_last(board: Board, moves: np.ndarray) -> int:
    """Go to `moves`, checking the last. Returns the Result, or OCCUPIED or FORBIDDEN."""
    go_to(board, moves[:-1])
    if board.stones[moves[-1]] != EMPTY:
        return OCCUPIED
    if is_forbidden(board, board.mover, moves[-1]):
        return FORBIDDEN
    play(board, moves[-1])
    return board.result
