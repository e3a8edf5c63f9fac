"""A network that plays some of its moves at random, which makes it weaker by any wanted amount."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.players.network import NetworkPlayer, NetworkSpec
from alphazero.players.player import Turn
from alphazero.search.proofs import allowed_moves
from alphazero.search.tree import Proof


@dataclass(frozen=True)
class CarelessSpec(NetworkSpec):
    random_share: float = 0.0

    def build(self, rules: Rules) -> NetworkPlayer:
        return _CarelessPlayer(self, rules)

    @property
    def key(self) -> Hashable:
        return super().key, self.random_share


class _CarelessPlayer(NetworkPlayer):
    """It still takes the wins and makes the blocks that the rules show to any network."""

    def __init__(self, spec: CarelessSpec, rules: Rules) -> None:
        super().__init__(spec, rules)
        self._random_share = spec.random_share

    def moves(self, turns: Sequence[Turn]) -> list[int]:
        moves = super().moves(turns)
        for index, turn in enumerate(turns):
            rng = np.random.default_rng(turn.seed)
            is_careless = rng.random() < self._random_share
            if is_careless and self.search.analysis(turn.seat).proof == Proof.UNKNOWN:
                moves[index] = int(rng.choice(_allowed_moves(turn.position)))
        return moves


def _allowed_moves(position: Position) -> np.ndarray:
    moves = np.empty(position.rules.points, np.int16)
    return moves[: allowed_moves(position.board(), True, moves)]
