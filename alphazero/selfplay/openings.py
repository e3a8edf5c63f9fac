"""Where self-play games start.

Most start from an even position, because a game whose result is open teaches the most. But people
also play from the centre of an empty board, and ask about positions that are already lost.
"""

from collections.abc import Sequence

import numpy as np

from alphazero.game.position import Position
from alphazero.game.random_openings import most_stones, random_opening
from alphazero.game.rules import Rules
from alphazero.selfplay.config import SelfPlaySettings
from alphazero.selfplay.starts import Moves

_CENTRAL_SHARE = 0.1  # So many openings are made as people make them, and are left uneven.
_CENTRAL_SPREAD = 1.5


def opening_choices(
    rules: Rules, settings: SelfPlaySettings, rng: np.random.Generator, starts: Sequence[Moves] = ()
) -> list[Position]:
    """The openings of which the most even one is played."""
    if starts:
        return [Position(rules, starts[int(rng.integers(len(starts)))])]
    empty = Position(rules)
    stones = int(rng.integers(min(settings.opening_stones, most_stones(rules)) + 1))
    if not stones:
        return [empty]
    if rng.random() < _CENTRAL_SHARE:
        centre = empty.play(rules.size // 2 * (rules.size + 1))
        return [random_opening(centre, stones, rng, _CENTRAL_SPREAD)]
    return [random_opening(empty, stones, rng) for _ in range(settings.opening_choices)]
