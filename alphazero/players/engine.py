"""Any Gomocup engine, as a player."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from alphazero.errors import UserError
from alphazero.game.rules import Rules
from alphazero.gomocup.manager import OutsideEngine, check_rules
from alphazero.players.name_syntax import Name, with_options
from alphazero.players.player import Player, PlayerSpec, Turn
from alphazero.settings.declaration import Settings
from alphazero.system.shell import split_words


def _command(text: str) -> tuple[str, ...]:
    try:
        words = [text] if os.path.isfile(text) else split_words(text)
    except ValueError as error:
        raise UserError(f"cannot read the command: {error}") from error
    name = os.path.expanduser(words[0]) if words else ""
    if not (program := shutil.which(name) or shutil.which(Path(name).absolute())):
        raise UserError("no such program, or it is not executable")
    return (str(Path(program).absolute()), *words[1:])


@dataclass(frozen=True)
class EngineSpec(PlayerSpec):
    command: tuple[str, ...]

    @classmethod
    def parse(cls, name: Name, device: str) -> Self:
        with_options(Settings(), name.options)  # This refuses any option.
        return cls(name.text, name.budget, _command(name.argument))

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

    def thinking_clock(self) -> float:
        """It stands still while the process starts, and while we wait for it to listen."""
        return self._engine.thinking_seconds if self._engine else 0.0

    def end_game(self, seat: int) -> None:
        if self._engine:
            self._engine.close()
        self._engine = None
