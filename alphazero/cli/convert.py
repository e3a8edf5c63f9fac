"""`alphazero convert`."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from alphazero.cli.arguments import one_target, split_arguments
from alphazero.errors import UserError
from alphazero.game.choice import GameChoice
from alphazero.game.rules import Rules
from alphazero.records.reading import read_target
from alphazero.records.record import Record
from alphazero.records.writing import write_records
from alphazero.settings.declaration import Settings
from alphazero.settings.overrides import parse_settings
from alphazero.system.files import typed_path

USAGE = """alphazero convert IN OUT [key=value...]

IN is what `show` takes. OUT ends in .sgf, .psq or .txt (move lists). A .psq file holds one game,
so several become OUT-1.psq and on."""


@dataclass(frozen=True)
class Options(Settings):
    game: GameChoice = field(default_factory=GameChoice)


def run(arguments: Sequence[str]) -> None:
    things, overrides = split_arguments(arguments)
    options = parse_settings(Options, overrides)
    target = one_target(things[:-1], "convert takes the games to read, then the file to write")
    out, games_by_rules = typed_path(things[-1]), Counter[Rules]()
    if out.exists() and os.path.exists(target) and out.samefile(target):
        raise UserError(f"{out} is the file being read, and would lose its variations: rename OUT")

    def counted() -> Iterator[Record]:
        for record in read_target(target, options.game):
            games_by_rules[record.rules] += 1
            yield record

    first, *others = write_records(out, counted())
    where, games = f"{first} to {others[-1]}" if others else first, games_by_rules.total()
    print(f"{where}: {games} game{'s' * (games > 1)}")
    if out.suffix.lower() == ".txt" and (unusual := games_by_rules.keys() - {Rules()}):
        names = " and ".join(sorted(map(str, unusual)))
        print(f"Move lists do not name their rules ({names}): give game.* to read them.")
