"""A game as it is stored and shown."""

from dataclasses import dataclass

from alphazero.game.rules import Result, Rules


@dataclass(frozen=True)
class Record:
    rules: Rules
    moves: tuple[int, ...]
    result: Result
    black: str = ""
    white: str = ""
    forfeit: str = ""  # Why the loser lost, if not on the board.

    def score(self, side: int) -> float:
        return 0.5 if self.result == Result.DRAW else float(self.result == side)
