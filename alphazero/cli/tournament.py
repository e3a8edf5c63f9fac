"""`alphazero tournament`."""

import hashlib
import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from pathlib import Path

import numpy as np

from alphazero.arena.match import fixtures
from alphazero.arena.settings import PlayingSettings
from alphazero.arena.standings import cross_table, elo_plot, standings
from alphazero.arena.tournament import Journal, pairings, play_tournament
from alphazero.errors import UserError
from alphazero.game.rules import Rules
from alphazero.network.pretrained import FORMER_RELEASES
from alphazero.players.name_syntax import PLAYER_FORMS, split_name
from alphazero.players.names import parse_player
from alphazero.players.player import PlayerSpec
from alphazero.players.registry import CHECKPOINT
from alphazero.records.sgf import format_sgf
from alphazero.runs.folder import RunFolder
from alphazero.settings.arguments import split_arguments
from alphazero.settings.declaration import setting
from alphazero.settings.overrides import parse_settings
from alphazero.system.console import progress_bar
from alphazero.system.files import locked, typed_path, write_bytes

USAGE = f"""alphazero tournament PLAYER... [key=value...]

A player is {PLAYER_FORMS}.
RUN_FOLDER[@VISITS] stands for generations spread over that run. The same command again resumes."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Options(PlayingSettings):
    games: int = setting(
        20, "Each pairing plays this many games, rounded up to an even number.", least=1
    )
    gauntlet: bool = setting(
        False, "The first player meets each of the others, and they do not meet."
    )
    generations: int = setting(6, "A run folder stands for this many of its generations.", least=2)
    out: str | None = setting(
        None, "Games and results go to this folder; null means one in results/."
    )


def _names(name: str, generations: int) -> list[str]:
    """The players that a name stands for."""
    try:
        parts = split_name(name)
    except UserError as error:
        raise UserError(f"player {name}: {error}") from error
    folder = parts.argument
    if parts.kind != CHECKPOINT or not Path(folder).is_dir():
        return [name]
    if not (paths := RunFolder(Path(folder)).generations()):
        raise UserError(f"{folder} is not a run folder: it has no generations")
    chosen = np.unique(np.linspace(0, len(paths) - 1, generations).round().astype(int))
    return [f"{paths[index]}{name[len(folder) :]}" for index in chosen]


def _distinct(specs: Sequence[PlayerSpec]) -> list[PlayerSpec]:
    """A player may enter twice, under two names."""
    earlier = [[each.name for each in specs[:i]].count(spec.name) for i, spec in enumerate(specs)]
    return [
        replace(spec, name=f"{spec.name} #{count + 1}") if count else spec
        for spec, count in zip(specs, earlier, strict=True)
    ]


def _identity(
    specs: Sequence[PlayerSpec], rules: Rules, options: Options, use_book: bool
) -> dict[str, object]:
    openings = islice(options.openings_for(rules, use_book=use_book), 500)
    return {
        "players": [spec.identity(rules) for spec in specs],
        "rules": str(rules),
        "seed": options.seed,
        "openings": _digest([each.moves for each in openings]),
    }


def _folder(identity: dict[str, object], options: Options) -> Path:
    return typed_path(options.out or f"results/tournament-{_digest(identity)}")


def _is_stored(identity: dict[str, object], options: Options) -> bool:
    try:
        with (_folder(identity, options) / "journal.jsonl").open("rb") as journal:
            return identity.items() <= json.loads(journal.readline()).items()
    except (OSError, ValueError, AttributeError):  # The Journal reports a file that is damaged.
        return False


def _as_begun(
    specs: list[PlayerSpec], rules: Rules, options: Options
) -> tuple[list[PlayerSpec], bool]:
    """The players, and whether to use the book.

    A tournament that began from random openings, or with a former shipped network, keeps them.
    """
    former = [[spec.as_in_release(release) for spec in specs] for release in FORMER_RELEASES]
    for players, use_book in product((specs, *former), (False, True)):
        if _is_stored(_identity(players, rules, options, use_book), options):
            if players is not specs:
                log.warning(
                    "this tournament began with a former shipped network, and goes on with it: "
                    "give a new out=FOLDER to play the present one"
                )
            return players, use_book
    return specs, True


def run(arguments: Sequence[str]) -> None:
    things, overrides = split_arguments(arguments)
    options = parse_settings(Options, overrides)
    names = [name for thing in things for name in _names(thing, options.generations)]
    if len(names) < 2:
        raise UserError("a tournament needs at least two players, or a run with two generations")
    specs = _distinct([parse_player(name, options.device) for name in names])
    rules = options.rules_for(specs)
    specs, use_book = _as_begun(specs, rules, options)
    identity = _identity(specs, rules, options, use_book)
    folder = _folder(identity, options)
    due = pairings(len(specs), options.gauntlet)
    starts = options.openings_for(rules, use_book=use_book)
    openings = list(fixtures(starts, -(-options.games // 2) * 2, options.seed))
    with locked(folder, "tournament"):
        journal = Journal(folder / "journal.jsonl", rules, identity)
        done = sum(number < len(openings) for each in due for number in journal.pairs[each])
        total = len(due) * len(openings)
        with options.pool_for(specs) as pool, progress_bar(2 * total, 2 * done) as bar:
            results = play_tournament(
                pool, specs, due, openings, journal, options.swap2, lambda: bar.update(2)
            )
        table = standings(specs, results)
        records = [game.record for pairs in results.values() for pair in pairs for game in pair]
        report = {"version": 1, "games": len(records), "players": table, "folder": str(folder)}
        write_bytes(folder / "games.sgf", format_sgf(records))
        write_bytes(folder / "ratings.json", json.dumps(report, indent=2).encode())
        write_bytes(folder / "elo.png", elo_plot(table))
    where = f"Games, ratings and the plot elo.png are in {folder}"
    print(json.dumps(report) if options.json else f"{cross_table(table)}\n\n{where}")


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:10]
