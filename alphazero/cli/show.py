"""`alphazero show`."""

import json
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from alphazero.cli.arguments import parse_settings, split_arguments
from alphazero.cli.game_choice import GameChoice
from alphazero.errors import UserError
from alphazero.game.notation import move_name
from alphazero.game.position import Position
from alphazero.game.rules import BLACK, WHITE, Result, Rule, Rules
from alphazero.records.move_lists import read_move_lists
from alphazero.settings import Settings, setting

USAGE = """alphazero show TARGET [key=value...]

TARGET is a move list such as h8i9, or a file with one a line."""


@dataclass(frozen=True)
class Options(Settings):
    json: bool = setting(False, "print a line of JSON for each game")
    game: GameChoice = field(default_factory=GameChoice)


def read_target(target: str, rules: Rules) -> list[Position]:
    if os.path.exists(target) or re.search(r"[/\\]|\.[A-Za-z]{2,}$", target):
        return read_move_lists(Path(target), rules)
    try:
        return [Position.parse(target, rules)]
    except UserError as error:
        raise UserError(f"line 1, {error}") from error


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


def draw(position: Position) -> str:
    rules, size = position.rules, position.rules.size
    marks = ["XO."[stone] for stone in position.stones()]
    forbidden = position.forbidden()
    for point in forbidden:
        marks[point] = "*"
    lines = []
    for y in reversed(range(size)):
        row = list(f" {' '.join(marks[y * size : (y + 1) * size])} ")
        if position.moves and position.moves[-1] // size == y:
            x = position.moves[-1] % size
            row[2 * x], row[2 * x + 2] = "()"
        lines.append(f"{y + 1:>2} {''.join(row)}".rstrip())
    lines.append("    " + " ".join(chr(ord("a") + x) for x in range(size)))
    state = {
        Result.BLACK: "Black (X) has won",
        Result.WHITE: "White (O) has won",
        Result.DRAW: "a draw",
        Result.UNFINISHED: "Black (X) to move" if position.mover == BLACK else "White (O) to move",
    }[position.result]
    lines.append(f"{rules}, after move {len(position.moves)}: {state}")
    if forbidden:
        lines.append("forbidden (*): " + " ".join(move_name(point, size) for point in forbidden))
    if rules.code == Rule.CAPTURE:
        lines.append("pairs captured: {} by Black, {} by White".format(*position.captured_pairs()))
    return "\n".join(lines)


def run(arguments: Sequence[str]) -> None:
    targets, overrides = split_arguments(arguments)
    options = parse_settings(Options, overrides)
    if len(targets) != 1:
        raise UserError("show takes one move list or file; put quotes round a list with spaces")
    for index, position in enumerate(read_target(targets[0], options.game.rules())):
        print(
            json.dumps(describe(position)) if options.json else "\n" * (index > 0) + draw(position)
        )
