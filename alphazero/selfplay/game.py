"""A self-play game as it is stored: moves, search policy and search value, not input planes."""

from dataclasses import dataclass

import numpy as np

from alphazero.game.rules import Result


@dataclass(frozen=True)
class SelfPlayGame:
    """A sample is a position that the network was asked about; forced moves are not samples."""

    moves: np.ndarray  # [ply] of int16. They stop where the result was proven.
    result: Result
    plies: np.ndarray  # [sample] -> how many moves lead to it
    values: np.ndarray  # [sample] -> the search's value for the mover
    policy_starts: np.ndarray  # [sample + 1] -> where its entries start in the next two
    policy_moves: np.ndarray
    policy_weights: np.ndarray  # Of float16, adding up to 1. A lost position has no entries.

    def policy(self, sample: int) -> tuple[np.ndarray, np.ndarray]:
        """The moves in the policy target, and their shares."""
        entries = slice(self.policy_starts[sample], self.policy_starts[sample + 1])
        weights = self.policy_weights[entries].astype(np.float32)
        return self.policy_moves[entries], weights / weights.sum()

    def value_targets(self, search_share: float) -> np.ndarray:
        """Walk back from the result, mixing in `search_share` of the search's value each time."""
        for_black = {Result.BLACK: 1.0, Result.WHITE: -1.0}.get(self.result, 0.0)
        targets = np.empty(len(self.plies), np.float32)
        for sample in reversed(range(len(self.plies))):
            sign = -1.0 if self.plies[sample] % 2 else 1.0
            for_black += search_share * (sign * float(self.values[sample]) - for_black)
            targets[sample] = sign * for_black
        return targets
