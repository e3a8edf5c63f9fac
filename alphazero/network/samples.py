"""Realistic positions, on which backends are calibrated and compared."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from alphazero.game.position import Position
from alphazero.game.rules import Rules

_POSITIONS = 64


def snapshots_of(positions: Iterable[Position]) -> np.ndarray:
    snapshots = [position.snapshot() for position in positions]
    return np.concatenate(snapshots, dtype=snapshots[0].dtype)


@cache
def sample_positions(rules: Rules) -> list[Position]:
    """They come from seeded games in which both sides build and block lines, as real ones do."""
    rng = np.random.default_rng(0)
    position = Position(rules)
    found: list[Position] = []
    while len(found) < _POSITIONS:
        if rng.random() < 0.25:
            found.append(position)
        moves, tallies = position.legal_moves(), position.snapshot()["tallies"][0]
        urgency = np.log2(tallies[moves]) @ np.roll([1.0, 1.2], position.mover)
        position = position.play(moves[np.argmax(urgency + 3 * rng.gumbel(size=len(moves)))])
        position = Position(rules) if position.finished else position
    return found


@cache
def sample_snapshots(rules: Rules) -> np.ndarray:
    return snapshots_of(sample_positions(rules))
