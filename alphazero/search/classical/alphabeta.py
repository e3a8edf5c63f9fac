"""Minimax with alpha-beta pruning over a line-pattern evaluation, deepened a ply at a time."""

from typing import NamedTuple

import numpy as np

from alphazero.game.board import Board, count, scramble, tally_at
from alphazero.game.empty_board import new_board
from alphazero.game.moves import go_to, play, undo
from alphazero.game.position import Position
from alphazero.game.rules import Result, Rules
from alphazero.search.budget import Budget
from alphazero.search.proofs import allowed_moves
from alphazero.search.threads import atomic_load, stop_flag
from alphazero.search.threats import NO_MOVE, plies_to_lose, winning_move
from alphazero.system.compiled import kernel

WIN = 1_000_000  # A win scores this, minus the plies that it takes.
MAX_DEPTH = 64
_WIDTH = 16  # Only this many moves, those that make or spoil most, are searched at a node.
_WORTH = (0, 1, 3, 4, 12, 14, 50, 200)  # [Pattern] -> a line in which a stone would make it
_PAIR_WORTH = 60


class Stack(NamedTuple):
    moves: np.ndarray  # [ply, index] -> an allowed move
    scores: np.ndarray  # [index] -> how promising that move is
    best: np.ndarray  # Its one element is the root's best move so far.
    stop: np.ndarray
    seed: int  # It breaks ties between equal moves.


@kernel
def _worth(tally: int) -> int:
    """Superlinear, since what a point makes in two lines at once is what wins games."""
    total = 0
    for pattern in range(1, 8):
        total += _WORTH[pattern] * count(tally, pattern)
    return total + total * total // 16


@kernel
def evaluate(board: Board) -> int:
    """For the mover, whose chances count for more because it can take one now."""
    ours = theirs = 0
    for point in range(board.points):
        ours += _worth(tally_at(board, point, board.mover))
        theirs += _worth(tally_at(board, point, 1 - board.mover))
    pairs = board.pairs[board.mover] ** 2 - board.pairs[1 - board.mover] ** 2
    return ours + ours // 4 - theirs + _PAIR_WORTH * pairs


@kernel
def _order(board: Board, stack: Stack, moves: np.ndarray, length: int, first: int) -> int:
    """Bring the most promising moves to the front, led by `first`. Returns how many to search."""
    middle = board.side_length // 2
    for index in range(length):
        move = moves[index]
        worth = _worth(tally_at(board, move, board.mover)) + _worth(
            tally_at(board, move, 1 - board.mover)
        )
        away = abs(board.xy[move, 0] - middle) + abs(board.xy[move, 1] - middle)
        tie = scramble(stack.seed + move) & 3
        stack.scores[index] = 256 * (WIN if move == first else worth) - 4 * away + tie
    for index in range(min(length, _WIDTH)):
        top = index
        for other in range(index + 1, length):
            if stack.scores[other] > stack.scores[top]:
                top = other
        moves[index], moves[top] = moves[top], moves[index]
        stack.scores[top] = stack.scores[index]
    return min(length, _WIDTH)


@kernel
def negamax(board: Board, stack: Stack, ply: int, depth: int, alpha: int, beta: int) -> int:
    if board.result != Result.UNFINISHED:
        return 0 if board.result == Result.DRAW else ply - WIN
    winner = winning_move(board)
    if winner != NO_MOVE:
        stack.best[0] = winner if ply == 0 else stack.best[0]
        return WIN - ply - 1
    moves = stack.moves[ply]
    length = allowed_moves(board, True, moves)
    if length == 0 and ply > 0:
        return ply + plies_to_lose(board) - WIN
    if depth == 0:
        return evaluate(board)
    if length == 0:
        length = allowed_moves(board, False, moves)
    length = _order(board, stack, moves, length, stack.best[0] if ply == 0 else NO_MOVE)
    if ply == 0:
        stack.best[0] = moves[0]
    for index in range(length):
        play(board, moves[index])
        value = -negamax(board, stack, ply + 1, depth - 1, -beta, -alpha)
        undo(board)
        if atomic_load(stack.stop, 0):  # The value is of an unfinished search.
            break
        if value > alpha:
            alpha = value
            stack.best[0] = moves[index] if ply == 0 else stack.best[0]
            if alpha >= beta:
                break
    return alpha


class AlphaBeta:
    def __init__(self, rules: Rules) -> None:
        self._board = new_board(rules)
        self._moves = np.empty((MAX_DEPTH + 1, rules.points), np.int16)
        self._scores = np.empty(rules.points, np.int64)

    def search(self, position: Position, budget: Budget, seed: int) -> tuple[int, int]:
        """The best move, and the value of the last depth that was finished."""
        go_to(self._board, position.move_array())
        value = 0
        with stop_flag(budget) as stop:
            stack = Stack(self._moves, self._scores, np.array([NO_MOVE]), stop, seed)
            for depth in range(1, min(budget.limit, MAX_DEPTH) + 1):
                found = negamax(self._board, stack, 0, depth, -WIN, WIN)
                value = value if stop[0] else found
                if stop[0] or abs(value) > WIN // 2:
                    break
        return int(stack.best[0]), value

    def best_move(self, position: Position, budget: Budget, seed: int) -> int:
        return self.search(position, budget, seed)[0]
