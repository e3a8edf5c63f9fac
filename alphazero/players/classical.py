"""The searchers that need no network, as players."""

from dataclasses import dataclass

from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.players.player import Player, PlayerSpec, Turn
from alphazero.search.budget import Budget
from alphazero.search.classical.alphabeta import AlphaBeta
from alphazero.search.classical.monte_carlo import MonteCarlo, MonteCarloSettings
from alphazero.search.classical.uct import Method


class ClassicalPlayer(Player):
    def __init__(self, searcher: AlphaBeta | MonteCarlo, rules: Rules, budget: Budget) -> None:
        super().__init__(rules, budget)
        self._searcher = searcher
        searcher.best_move(Position(rules), Budget(1), 0)  # Load the kernels off the clock.

    def move(self, turn: Turn) -> int:
        return self._searcher.best_move(turn.position, self.budget, turn.seed)


@dataclass(frozen=True)
class MonteCarloSpec(PlayerSpec):
    method: Method
    settings: MonteCarloSettings

    def build(self, rules: Rules) -> Player:
        searcher = MonteCarlo(rules, self.method, self.settings, self.megabytes)
        return ClassicalPlayer(searcher, rules, self.budget)

    @property
    def threads(self) -> int:
        return self.settings.threads


class AlphaBetaSpec(PlayerSpec):
    def build(self, rules: Rules) -> Player:
        return ClassicalPlayer(AlphaBeta(rules), rules, self.budget)
