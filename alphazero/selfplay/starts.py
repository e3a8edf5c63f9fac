"""The positions of a user's file, from which self-play starts under `selfplay.starts`."""

from pathlib import Path

import numpy as np

from alphazero.errors import UserError
from alphazero.game.choice import GameChoice
from alphazero.game.rules import Result, Rules
from alphazero.game.symmetry import symmetries
from alphazero.records.reading import read_records

Moves = tuple[int, ...]


class Starts:
    """A game with no result is an opening, and is played on from its last position.

    A game with a result is played on from any of its positions.
    """

    def __init__(self, path: Path, rules: Rules) -> None:
        self._turns = symmetries(rules.size)
        self.games: list[tuple[Moves, int]] = []  # Each with the fewest moves that a start takes
        for number, record in enumerate(read_records(path, GameChoice.of(rules)), 1):
            try:
                is_finished = record.position_under(rules).finished
            except UserError as error:
                raise UserError(f"selfplay.starts: {path}, game {number}: {error}") from error
            moves = record.moves[:-1] if is_finished else record.moves
            self.games.append((moves, len(moves) if record.result == Result.UNFINISHED else 0))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Moves, ...]:
        """Each start is turned or mirrored at random."""
        drawn = []
        for index in rng.integers(len(self.games), size=count):
            moves, fewest = self.games[index]
            start = list(moves[: rng.integers(fewest, len(moves) + 1)])
            drawn.append(tuple(self._turns[rng.integers(8), start].tolist()))
        return tuple(drawn)
