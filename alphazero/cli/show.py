"""`alphazero show`."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from alphazero.cli.arguments import split_arguments
from alphazero.cli.drawing import draw
from alphazero.errors import UserError
from alphazero.game.choice import GameChoice
from alphazero.game.notation import move_name
from alphazero.game.position import Position
from alphazero.game.rules import BLACK, WHITE
from alphazero.overrides import parse_settings
from alphazero.records.reading import read_target
from alphazero.settings import Settings, setting

USAGE = """alphazero show TARGET [key=value...]

TARGET is a move list such as h8i9, or a file of games: SGF, .psq, .rec or move lists."""


@dataclass(frozen=True)
class Options(Settings):
    json: bool = setting(False, "print a line of JSON for each game")
    game: GameChoice = field(default_factory=GameChoice)


def describe(position: Position) -> dict[str, Any]:
    def names(points: Iterable[int]) -> list[str]:
        return [move_name(point, position.rules.size) for point in points]

    def by_column(points: Iterable[int]) -> list[str]:
        return names(sorted(points, key=lambda point: point % position.rules.size))

    stones = position.stones()
    return {
        "size": position.rules.size,
        "rule": position.rules.rule,
        "moves": names(position.moves),
        "black": by_column(np.flatnonzero(stones == BLACK).tolist()),
        "white": by_column(np.flatnonzero(stones == WHITE).tolist()),
        "forbidden": by_column(position.forbidden()),
        "captured_pairs": position.captured_pairs(),
        "result": position.result.name.lower(),
    }


def run(arguments: Sequence[str]) -> None:
    targets, overrides = split_arguments(arguments)
    options = parse_settings(Options, overrides)
    if len(targets) != 1:
        raise UserError("show takes one move list or file; put quotes round a list with spaces")
    for index, record in enumerate(read_target(targets[0], options.game)):
        position = record.position
        print(
            json.dumps(describe(position)) if options.json else "\n" * (index > 0) + draw(position)
        )
