"""Forbidden points: Black's under Renju, and both sides' double-threes under the capture rule."""

from alphazero.game.board import (
    Board,
    count,
    is_overline_or_double_four,
    lift,
    look_up,
    place,
    tally_at,
    window_at,
    window_change,
)
from alphazero.game.patterns import FOUL_TABLE, Pattern
from alphazero.game.rules import BLACK, EMPTY, Rule
from alphazero.system.compiled import hot_kernel, kernel


@hot_kernel
def has_bans(board: Board, side: int) -> bool:
    return board.rule == Rule.CAPTURE or (board.rule == Rule.RENJU and side == BLACK)


@kernel
def _strict_tally(board: Board, side: int, point: int) -> int:
    """The point's patterns as Renju judges them, with only an exact five counting as one."""
    tally = 0
    for line in range(4):
        tally += 1 << 4 * look_up(board, FOUL_TABLE, side, window_at(board, point, line))
    return tally


@kernel
def may_be_forbidden(board: Board, side: int, point: int) -> bool:
    """False if the empty point is allowed, and will be whatever stones the opponent adds."""
    if not has_bans(board, side):
        return False
    tally = tally_at(board, point, side)
    strong_lines = 0
    for pattern in range(Pattern.OPEN_THREE.value, Pattern.FOUL.value):
        strong_lines += count(tally, pattern)
    if strong_lines < 2 and not count(tally, Pattern.FOUL):
        return False
    return not count(_strict_tally(board, side, point), Pattern.FIVE)


@kernel
def _straight_four_point(board: Board, side: int, point: int, ray: int) -> int:
    """The point along `ray` that would turn a three through `point` into an open four, or -1."""
    for distance in range(1, board.room[point, ray] + 1):
        other = point + distance * board.steps[ray]
        if board.stones[other] != side:
            if board.stones[other] != EMPTY:
                break
            window = window_at(board, point, ray >> 1) ^ window_change(board, side, ray, distance)
            pattern = look_up(board, FOUL_TABLE, side, window)
            return other if pattern == Pattern.OPEN_FOUR else -1
    return -1


@kernel
def is_forbidden(board: Board, side: int, point: int) -> bool:
    """Whether `side` may not play on the empty point."""
    if not may_be_forbidden(board, side, point):
        return False
    tally = _strict_tally(board, side, point)
    if board.rule == Rule.RENJU and is_overline_or_double_four(tally):
        return True
    if count(tally, Pattern.OPEN_THREE) < 2:
        return False
    # A three counts only if a move that Renju allows, and is not a five, makes it an open four.
    threes = 0
    place(board, point, side)
    for line in range(4):
        if look_up(board, FOUL_TABLE, side, window_at(board, point, line)) != Pattern.OPEN_THREE:
            continue
        for ray in range(2 * line, 2 * line + 2):
            other = _straight_four_point(board, side, point, ray)
            if other < 0:
                continue
            tally = _strict_tally(board, side, other)
            if count(tally, Pattern.FIVE) or is_overline_or_double_four(tally):
                continue
            if not is_forbidden(board, side, other):
                threes += 1
                break
    lift(board, point)
    return threes > 1
