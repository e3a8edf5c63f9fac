"""Swap2: one player sets three stones; the other takes a side, or adds two and asks back."""

from collections.abc import Callable

import numpy as np

from alphazero.game.position import Position
from alphazero.game.random_openings import random_opening
from alphazero.game.symmetry import symmetries
from alphazero.players.books import shipped_book
from alphazero.players.player import Turn
from alphazero.search.evaluator import Evaluator, most_balanced

_OPENINGS_TRIED = 64
_CLEAR_ADVANTAGE = 0.1


def choose_by_value(
    position: Position, evaluator: Evaluator, rng: np.random.Generator
) -> list[int] | None:
    """The stones to add, none to take Black, or None to keep White and play a searched move."""
    stones = len(position.moves)
    if stones:
        for_white = float(evaluator.evaluate(position.snapshot())[1][0])
        if stones == 5 or abs(for_white) > _CLEAR_ADVANTAGE:
            return None if for_white > 0 else []
    elif book := [each for each in shipped_book(position.rules) if len(each) == 3]:
        turned = rng.choice(symmetries(position.rules.size))
        return turned[rng.choice(book)].tolist()
    wanted = 5 if stones else 3
    openings = [random_opening(position, wanted, rng) for _ in range(_OPENINGS_TRIED)]
    return list(most_balanced(openings, evaluator).moves[stones:])


def swap2_by_value(turn: Turn, evaluator: Evaluator, move: Callable[[Turn], int]) -> list[int]:
    stones = choose_by_value(turn.position, evaluator, np.random.default_rng(turn.seed))
    return [move(turn)] if stones is None else stones
