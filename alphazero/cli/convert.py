"""`alphazero convert`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field

from alphazero.cli.arguments import split_arguments
from alphazero.errors import UserError
from alphazero.files import typed_path
from alphazero.game.choice import GameChoice
from alphazero.game.rules import Rules
from alphazero.overrides import parse_settings
from alphazero.records.reading import read_target
from alphazero.records.writing import write_records
from alphazero.settings import Settings

USAGE = """alphazero convert IN OUT [key=value...]

IN is what `show` takes. OUT ends in .sgf, .psq or .txt (move lists). A .psq file holds one game,
so several become OUT-1.psq and on."""


@dataclass(frozen=True)
class Options(Settings):
    game: GameChoice = field(default_factory=GameChoice)


def run(arguments: Sequence[str]) -> None:
    things, overrides = split_arguments(arguments)
    options = parse_settings(Options, overrides)
    if len(things) != 2:
        raise UserError("convert takes the games to read, then the file to write")
    records, out = read_target(things[0], options.game), typed_path(things[1])
    if out.exists() and os.path.exists(things[0]) and out.samefile(things[0]):
        raise UserError(f"{out} is the file being read, and would lose its variations: rename OUT")
    first, *others = write_records(out, records)
    where = f"{first} to {others[-1]}" if others else first
    print(f"{where}: {len(records)} game{'s' * (len(records) > 1)}")
    if out.suffix.lower() == ".txt" and (unusual := {each.rules for each in records} - {Rules()}):
        names = " and ".join(sorted(map(str, unusual)))
        print(f"Move lists do not name their rules ({names}): give game.* to read them.")
