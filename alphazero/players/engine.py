"""Any Gomocup engine, as a player."""

from dataclasses import dataclass

from alphazero.game.rules import Rules
from alphazero.gomocup.manager import OutsideEngine, check_rules
from alphazero.players.player import Player, PlayerSpec, Turn


@dataclass(frozen=True)
class EngineSpec(PlayerSpec):
    command: tuple[str, ...]

    def build(self, rules: Rules) -> Player:
        return EnginePlayer(self, rules)

    def check(self, rules: Rules) -> None:
        check_rules(rules)


class EnginePlayer(Player):
    """Each game gets a new process, so that no hash table carries over from the game before."""

    def __init__(self, spec: EngineSpec, rules: Rules) -> None:
        super().__init__(rules, spec.budget)
        self._command = spec.command
        self._engine: OutsideEngine | None = None

    def _running(self) -> OutsideEngine:
        self._engine = self._engine or OutsideEngine(self._command, self.rules, self.budget)
        return self._engine

    def move(self, turn: Turn) -> int:
        return self._running().move(turn.position)

    def swap2(self, turn: Turn) -> list[int]:
        return self._running().swap2(turn.position)

    def end_game(self, seat: int) -> None:
        if self._engine:
            self._engine.close()
        self._engine = None
