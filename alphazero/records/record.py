"""A game as it is stored and shown."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from alphazero.errors import UserError
from alphazero.game.position import Position
from alphazero.game.rules import PASS, Result, Rules


@dataclass(frozen=True)
class Record:
    rules: Rules
    moves: tuple[int, ...]  # The colours take turns, so there may be passes among them.
    result: Result  # The board decides it, or failing that the file or the referee.
    black: str = ""
    white: str = ""
    forfeit: str = ""  # It says why the loser lost, if not on the board.
    set_up: int = 0  # This many of the moves are stones that were placed, not played.
    comments: tuple[tuple[int, str], ...] = ()  # Each has the number of moves before it.

    def score(self, side: int) -> float:
        return 0.5 if self.result == Result.DRAW else float(self.result == side)

    @cached_property
    def position(self) -> Position:
        """After the last move."""
        return self.positions()[-1]

    def checked(self) -> Self:
        """Raises UserError for an impossible move. A result on the board overrules any other."""
        if not self.position.finished or self.position.result == self.result:
            return self
        record = replace(self, result=self.position.result)
        vars(record)["position"] = self.position  # This saves playing it all again.
        return record

    def positions(self) -> list[Position]:
        """Before the first move that was played, and after each."""
        positions = [Position.unchecked(self.rules, self.moves[: self.set_up])]
        for number, move in enumerate(self.moves[self.set_up :], 1):
            last = positions[-1]
            try:
                positions.append(last.passed() if move == PASS else last.play(move))
            except UserError as error:  # Its number would count the set-up stones.
                raise UserError(f"move {number}:{str(error).partition(':')[2]}") from error
        return positions
