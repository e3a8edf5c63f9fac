"""A self-play game as it is stored: moves, search policy and search value, not input planes."""

from dataclasses import dataclass

import numpy as np

from alphazero.game.rules import Result

_LEAST_VARIANCE = 0.1


@dataclass(frozen=True)
class SelfPlayGame:
    """A sample is a position that the network was asked about; forced moves are not samples."""

    moves: np.ndarray  # [ply] of int16. They stop where the result was proven.
    result: Result
    plies: np.ndarray  # [sample] -> how many moves lead to it
    values: np.ndarray  # [sample] -> the search's value for the mover
    policy_starts: np.ndarray  # [sample + 1] -> where its entries start in the next three
    policy_moves: np.ndarray  # A lost position has no entries.
    policy_shares: np.ndarray  # Of the visits, or of a Gumbel root's improved policy
    policy_advantages: np.ndarray  # The move's Q minus the value that was expected

    def policy(self, sample: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The moves that the search looked at, their shares and their advantages."""
        entries = slice(self.policy_starts[sample], self.policy_starts[sample + 1])
        return (
            self.policy_moves[entries],
            self.policy_shares[entries],
            self.policy_advantages[entries],
        )

    def outcome_deviations(self) -> np.ndarray:
        """[sample] -> the standard deviation of a win or a loss whose mean is the search's value.

        Advantages are divided by this. Where the game is nearly decided, values differ little
        between good moves and bad, and the policy would otherwise learn nothing there.
        """
        return np.sqrt(np.maximum(1 - self.values**2, _LEAST_VARIANCE))

    def value_targets(self, search_share: float) -> np.ndarray:
        """TD(λ), with λ = 1 - `search_share`.

        Walk back from the result, and mix in that share of the search's value at each sample.
        With a share of 0 every target is the result itself, as in AlphaZero.
        """
        for_black = {Result.BLACK: 1.0, Result.WHITE: -1.0}.get(self.result, 0.0)
        targets = np.empty(len(self.plies), np.float32)
        for sample in reversed(range(len(self.plies))):
            sign = -1.0 if self.plies[sample] % 2 else 1.0
            for_black += search_share * (sign * float(self.values[sample]) - for_black)
            targets[sample] = sign * for_black
        return targets
