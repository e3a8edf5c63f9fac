"""The replay buffer: a window of recent games, and training batches drawn from it."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from alphazero.game.board import MAX_PLIES, new_board
from alphazero.game.rules import Rules
from alphazero.game.snapshot import new_snapshots
from alphazero.game.symmetry import symmetries
from alphazero.search.proofs import replay_to_ply
from alphazero.selfplay.game import SelfPlayGame
from alphazero.training.config import TrainSettings


class Samples(NamedTuple):
    snapshots: np.ndarray  # [sample]
    allowed: np.ndarray  # [sample, point]: the moves that the search would ask priors for
    policies: np.ndarray  # [sample, point]; all zero where the position was lost
    advantages: np.ndarray  # [sample, point], in units of doubt; zero for a move with no visit
    values: np.ndarray  # [sample]


def window_size(settings: TrainSettings, positions: int) -> int:
    """Early games are soon outgrown; later ones stay useful for longer."""
    return min(int(settings.window + settings.window_growth * positions), settings.window_limit)


class Replay:
    def __init__(self, rules: Rules, settings: TrainSettings, tactics: bool) -> None:
        self.positions = 0  # In the window
        self._rules, self._settings, self._tactics = rules, settings, tactics
        self._games: deque[tuple[SelfPlayGame, np.ndarray]] = deque()
        self._ends = np.empty(0, np.int64)  # [game] -> positions up to its end
        self._board = new_board(rules)

    def add(self, games: Sequence[SelfPlayGame], positions_so_far: int) -> None:
        for game in games:
            self._games.append((game, game.value_targets(self._settings.search_value_share)))
            self.positions += len(game.plies)
        window = window_size(self._settings, positions_so_far)
        while self._games and self.positions - len(self._games[0][0].plies) >= window:
            self.positions -= len(self._games.popleft()[0].plies)
        self._ends = np.cumsum([len(game.plies) for game, _ in self._games])

    def sample(self, count: int, rng: np.random.Generator, newest: int | None = None) -> Samples:
        """Positions drawn evenly from the window, or its `newest`, each in a random symmetry."""
        oldest = 0 if newest is None else max(self.positions - newest, 0)
        chosen = rng.integers(oldest, self.positions, count)
        return self.samples(chosen, rng.integers(8, size=count))

    def batches(self, number: int, count: int, rng: np.random.Generator) -> Iterator[Samples]:
        """Each is drawn on another thread while the one before it is in use."""
        with ThreadPoolExecutor(1) as thread:
            coming = thread.submit(self.sample, count, rng) if number else None
            for left in reversed(range(number)):
                assert coming is not None
                batch = coming.result()
                coming = thread.submit(self.sample, count, rng) if left else None
                yield batch

    def samples(self, positions: np.ndarray, symmetry: np.ndarray) -> Samples:
        """The window's positions with these numbers, each under its own `symmetry`, from 0 to 7."""
        count, points = len(positions), self._rules.points
        batch = Samples(
            new_snapshots(count),
            np.zeros((count, points), bool),
            np.zeros((count, points), np.float32),
            np.zeros((count, points), np.float32),
            np.zeros(count, np.float32),
        )
        moves = np.zeros((count, MAX_PLIES), np.int16)
        plies = np.empty(count, np.int64)
        indices = self._ends.searchsorted(positions, side="right")
        from_end = positions - self._ends[indices]
        for row, (index, back) in enumerate(zip(indices.tolist(), from_end.tolist(), strict=True)):
            game, targets = self._games[index]
            sample = len(game.plies) + back
            # Turning the moves and playing them again turns the board and every plane alike.
            turned = symmetries(self._rules.size)[symmetry[row]]
            plies[row], moves[row, : len(game.moves)] = game.plies[sample], turned[game.moves]
            visited, shares, advantages = game.policy(sample)
            batch.policies[row, turned[visited]] = shares
            batch.advantages[row, turned[visited]] = advantages / game.doubt(sample)
            batch.values[row] = targets[sample]
        replay_to_ply(self._board, moves, plies, self._tactics, batch.snapshots, batch.allowed)
        batch.allowed[batch.policies > 0] = True  # Games may date from other search settings.
        return batch
