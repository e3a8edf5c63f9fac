"""Players and files of games, for users' own programs."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from alphazero.errors import UserError
from alphazero.game.choice import GameChoice
from alphazero.game.notation import move_name
from alphazero.game.position import Position
from alphazero.players.analyst import Analyst, Opinion
from alphazero.players.names import parse_player
from alphazero.players.network import NetworkPlayer
from alphazero.records.reading import read_records
from alphazero.records.record import Record
from alphazero.records.writing import write_records

StrPath = str | os.PathLike[str]


class Player:
    """Any player by its name, such as `pretrained@800` or a checkpoint's path."""

    def __init__(self, name: StrPath = "pretrained", *, device: str = "cpu") -> None:
        self._analyst = Analyst(parse_player(os.fspath(name), device))

    def analyze(self, position: Position, *, candidates: int = 5) -> Opinion:
        """What `alphazero analyze` prints."""
        if candidates < 1:
            raise UserError(f"candidates must be at least 1, not {candidates}")
        return self._analyst.analyse(position, candidates)

    def play(self, position: Position) -> Position:
        """The position after this player's move."""
        if (best := self.analyze(position, candidates=1).best) is None:
            raise UserError("the game is over")
        return position.play(best)

    def policy(self, position: Position) -> dict[str, float]:
        """The network's probability for each legal move, with no search, the likeliest first."""
        if not self._analyst.spec.has_network:
            raise UserError(f"{self._analyst.spec.name} has no network, and so no policy")
        if not (moves := position.legal_moves()):
            return {}
        player = self._analyst.player(position.rules)
        assert isinstance(player, NetworkPlayer)
        logits = player.exact_evaluator.evaluate(position.snapshot())[0][0, moves].astype(float)
        weights = np.exp(logits - logits.max())
        ranked = sorted(zip((weights / weights.sum()).tolist(), moves, strict=True), reverse=True)
        return {move_name(move, position.rules.size): share for share, move in ranked}


def read_games(path: StrPath, *, size: int | None = None, rule: str | None = None) -> list[Record]:
    """`size` and `rule` apply where the file leaves them open."""
    return read_records(Path(path), GameChoice(size=size, rule=rule))


def write_games(path: StrPath, games: Sequence[Record]) -> list[Path]:
    """As .sgf, .psq or .txt. Returns the files: several .psq games take one each."""
    return write_records(Path(path), games)
