"""Alpha-beta search over a line-pattern evaluation, as a player."""

from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.players.player import Player, PlayerSpec, Turn
from alphazero.search.budget import Budget
from alphazero.search.classical.alphabeta import AlphaBeta


class AlphaBetaSpec(PlayerSpec):
    @classmethod
    def warm_up(cls, rules: Rules) -> None:
        AlphaBetaPlayer(rules, Budget())

    def build(self, rules: Rules) -> Player:
        return AlphaBetaPlayer(rules, self.budget)


class AlphaBetaPlayer(Player):
    def __init__(self, rules: Rules, budget: Budget) -> None:
        super().__init__(rules, budget)
        self._searcher = AlphaBeta(rules)
        self._searcher.best_move(Position(rules), Budget(1), 0)  # Load the kernels off the clock.

    def move(self, turn: Turn) -> int:
        return self._searcher.best_move(turn.position, self.budget, turn.seed)
