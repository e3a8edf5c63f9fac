"""Random games to the end."""

from typing import Any, TypeAlias

import numpy as np

from alphazero.game.board import MAX_PLIES, Board, Threat, append_threats, scramble
from alphazero.game.moves import is_legal, play, undo
from alphazero.game.rules import EMPTY, MAX_POINTS, MAX_SIZE, Result
from alphazero.game.traits import needs_exact_five, only_rows_matter
from alphazero.search.threats import NO_MOVE, winning_move
from alphazero.system.compiled import kernel

ROLLER = np.dtype(
    [
        ("counter", "i8"),  # Random numbers are made by scrambling it.
        ("length", "i8"),
        ("moves", "i2", (MAX_PLIES,)),  # They are this simulation's, from the root on.
        ("empties", "i2", (MAX_POINTS,)),
        ("lines", "i8", (2, 4, 2 * MAX_SIZE)),  # [side, direction, line] -> a bit a stone
        ("owners", "u1", (MAX_POINTS,)),  # [point] -> who played there first in this simulation
        ("history", "f4", (2, MAX_POINTS, 2)),  # [side, point] -> simulations with it, their reward
    ],
    align=True,
)
Roller: TypeAlias = Any  # It is one NumPy record of ROLLER. Each thread has its own.


@kernel
def below(roller: Roller, limit: int) -> int:
    """A random integer from 0 to `limit` - 1."""
    roller.counter += 1
    return (scramble(roller.counter) & 0xFFFFFFFF) * limit >> 32


@kernel
def note(roller: Roller, move: int) -> None:
    roller.moves[roller.length] = move
    roller.length += 1


@kernel
def _has_row(stones: int, connect: int, exact: bool) -> bool:
    starts = stones & stones >> 1 & stones >> 2
    starts &= starts >> min(connect - 3, 3)
    if connect == 7:
        starts &= starts >> 1
    if exact:
        starts &= ~(stones << 1) & ~(stones >> connect)
    return starts != 0


@kernel
def _add_to_lines(board: Board, roller: Roller, side: int, point: int) -> bool:
    """Returns whether the stone wins."""
    x, y = np.int64(board.xy[point, 0]), np.int64(board.xy[point, 1])
    connect, exact, won = board.connect, needs_exact_five(board), False
    for direction, (line, along) in enumerate(((y, x), (x, y), (x + y, x), (x - y + MAX_SIZE, x))):
        stones = roller.lines[side, direction, line] | 1 << along
        roller.lines[side, direction, line] = stones
        won |= _has_row(stones, connect, exact)
    return won


@kernel
def _light_rollout(board: Board, roller: Roller) -> int:
    """Where only rows matter, bit masks do the work of the board at a tenth of its cost."""
    roller.lines[:] = 0
    empties = 0
    for point in range(board.points):
        if board.stones[point] == EMPTY:
            roller.empties[empties] = point
            empties += 1
        else:
            _add_to_lines(board, roller, board.stones[point], point)
    side = board.mover
    for left in range(empties, 0, -1):
        slot = below(roller, left)
        move, roller.empties[slot] = roller.empties[slot], roller.empties[left - 1]
        note(roller, move)
        if _add_to_lines(board, roller, side, move):
            return side
        side = 1 - side
    return Result.DRAW.value


@kernel
def _urgent_move(board: Board) -> int:
    """Take a five, or else block one."""
    move = winning_move(board)
    if move == NO_MOVE and append_threats(board, 1 - board.mover, Threat.FIVE, board.scratch, 0):
        move = board.scratch[0]
        return move if is_legal(board, move) else NO_MOVE
    return move


@kernel
def rollout(board: Board, roller: Roller, tactical: bool) -> int:
    """The Result of a random game from here. Its moves are noted; the board is left as it was."""
    if board.result != Result.UNFINISHED:
        return board.result
    if not tactical and only_rows_matter(board):
        return _light_rollout(board, roller)
    start = board.ply
    while board.result == Result.UNFINISHED:
        move = _urgent_move(board) if tactical else NO_MOVE
        while move == NO_MOVE or not is_legal(board, move):
            move = below(roller, board.points)
        note(roller, move)
        play(board, move)
    result = board.result
    while board.ply > start:
        undo(board)
    return result
