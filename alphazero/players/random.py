"""A player that takes any legal move."""

import numpy as np

from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.players.player import MAX_SEATS, Player, PlayerSpec, Turn
from alphazero.search.budget import Budget


class RandomPlayer(Player):
    seats = MAX_SEATS

    def __init__(self, rules: Rules, budget: Budget) -> None:
        super().__init__(rules, budget)
        Position(rules).legal_moves()  # Load the kernels off the clock.

    def move(self, turn: Turn) -> int:
        return int(np.random.default_rng(turn.seed).choice(turn.position.legal_moves()))


class RandomSpec(PlayerSpec):
    def build(self, rules: Rules) -> Player:
        return RandomPlayer(rules, self.budget)

    @property
    def pairs_a_task(self) -> int:
        return MAX_SEATS // 2
