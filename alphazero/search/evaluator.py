"""What the search asks of a network, and a cache in front of it."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from alphazero.compiled import kernel
from alphazero.game.position import Position


class Evaluator(Protocol):
    def evaluate(self, snapshots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Float32 policy logits [position, point] and values [position] for the side to move."""
        ...


@kernel
def _find(keys: np.ndarray, snapshots: np.ndarray, slots: np.ndarray, misses: np.ndarray) -> int:
    missed = 0
    for index in range(len(snapshots)):
        slots[index] = snapshots[index].key % len(keys)
        if keys[slots[index]] != snapshots[index].key:
            misses[missed] = index
            missed += 1
    return missed


class CachedEvaluator:
    """Remembers an evaluator's answers by position key. It lives and dies with that evaluator."""

    def __init__(self, evaluator: Evaluator, points: int, megabytes: float) -> None:
        slots = max(1, int(megabytes * 2**20) // (4 * points + 12))
        self._evaluator = evaluator
        self._keys = np.zeros(slots, np.int64)
        self._logits = np.zeros((slots, points), np.float32)
        self._values = np.zeros(slots, np.float32)

    def evaluate(self, snapshots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slots, misses = np.empty((2, len(snapshots)), np.int64)
        misses = misses[: _find(self._keys, snapshots, slots, misses)]
        logits, values = self._logits[slots], self._values[slots]
        if len(misses):
            new = snapshots.take(misses)
            logits[misses], values[misses] = self._evaluator.evaluate(new)
            for row, slot, key in zip(misses, slots[misses], new["key"], strict=True):
                self._keys[slot] = key
                self._logits[slot], self._values[slot] = logits[row], values[row]
        return logits, values


def most_balanced(positions: Sequence[Position], evaluator: Evaluator) -> Position:
    snapshots = [each.snapshot() for each in positions]
    _, values = evaluator.evaluate(np.concatenate(snapshots, dtype=snapshots[0].dtype))
    return positions[int(np.abs(values).argmin())]
