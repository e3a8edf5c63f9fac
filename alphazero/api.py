"""The Python interface. Import these names from `alphazero` itself.

Keyword arguments are the commands' settings, with a dictionary for each section:
`game={"size": 9}` is `game.size=9`.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from alphazero.arena.named_match import play_named_match
from alphazero.arena.settings import MatchSettings
from alphazero.errors import UserError
from alphazero.game.choice import GameChoice
from alphazero.game.notation import parse_moves
from alphazero.game.position import Position
from alphazero.players.analyst import Analyst, Opinion
from alphazero.players.names import parse_player
from alphazero.records.reading import read_records
from alphazero.records.record import Record
from alphazero.records.writing import write_records
from alphazero.settings.overrides import as_overrides, parse_settings
from alphazero.system.files import typed_path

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
        return position.play(*parse_moves(best, position.rules.size))


def read_games(path: StrPath, *, size: int | None = None, rule: str | None = None) -> list[Record]:
    """`size` and `rule` apply where the file leaves them open."""
    return read_records(Path(path), GameChoice(size=size, rule=rule))


def write_games(path: StrPath, games: Sequence[Record]) -> list[Path]:
    """As .sgf, .psq or .txt. Returns the files: several .psq games take one each."""
    return write_records(Path(path), games)


def match(a: StrPath, b: StrPath, **settings: Any) -> dict[str, Any]:
    """`alphazero match`. Returns what it prints with `json=true`."""
    options = parse_settings(MatchSettings, as_overrides(settings))
    return play_named_match(os.fspath(a), os.fspath(b), options)


def train(config: StrPath | None = None, /, **settings: Any) -> Path:
    """`alphazero train`, with a YAML file if one is given. Returns the path of `best.pt`."""
    from alphazero.launch import compose, trainer  # PyTorch is slow to load.

    checked = compose.run_settings(
        as_overrides(settings), None if config is None else typed_path(os.fspath(config))
    )
    if trainer.train(checked).interrupted:
        raise KeyboardInterrupt
    return checked.folder / "best.pt"
