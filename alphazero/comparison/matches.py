"""Playing the matches of a comparison. Every pair of games goes to a journal, and is kept."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from itertools import islice
from pathlib import Path

from alphazero.arena.games import Fixture
from alphazero.arena.match import fixtures, pair_score
from alphazero.arena.tournament import Journal
from alphazero.comparison.design import Entrant, Pairing, Scores
from alphazero.comparison.settings import ComparisonSettings
from alphazero.comparison.variants import digest
from alphazero.game.rules import Rules
from alphazero.players.network import NetworkSpec
from alphazero.system.console import progress_bar
from alphazero.system.files import make_folder

_OPENINGS_THAT_IDENTIFY_A_BOOK = 500

log = logging.getLogger(__name__)


def _conditions(rules: Rules, settings: ComparisonSettings, use_book: bool) -> dict[str, object]:
    """Games under other conditions must not be mixed in, so they have another journal."""
    openings = settings.openings_for(rules, use_book=use_book)
    return {
        "rules": str(rules),
        "visits": settings.visits,
        "swap2": settings.swap2,
        "openings": digest([it.moves for it in islice(openings, _OPENINGS_THAT_IDENTIFY_A_BOOK)]),
    }


def _journal_file(out: Path, conditions: dict[str, object]) -> Path:
    return out / "games" / f"{digest(conditions)}.jsonl"


def _player_number(spec: NetworkSpec) -> int:
    """The journal knows players by number, and this one does not depend on who else takes part.

    It covers the weights, so a run that is trained again never inherits its forerunner's games.
    """
    return int(digest([spec.identity(spec.home_rules), asdict(spec.search)]), 16)


def _fixtures(
    numbers: tuple[int, int], pairs: int, rules: Rules, settings: ComparisonSettings, use_book: bool
) -> Iterator[Fixture]:
    """Each match draws its own openings.

    If all shared a few that happened to suit one variant, every seed would repeat that luck, and
    the interval would know nothing of it.
    """
    seed = int(digest([settings.seed, *numbers]), 16)
    return fixtures(
        replace(settings, seed=seed).openings_for(rules, use_book=use_book), 2 * pairs, seed
    )


def play_missing(
    players: Mapping[Entrant, NetworkSpec],
    due: Mapping[Pairing, int],
    rules: Rules,
    settings: ComparisonSettings,
    out: Path,
) -> Scores:
    """Play what the journal lacks. Returns all that it holds of these players, due or not."""
    # A comparison that began from random openings, before its rules had a book, goes on with them.
    use_book = not _journal_file(out, _conditions(rules, settings, use_book=False)).exists()
    conditions = _conditions(rules, settings, use_book)
    make_folder(out / "games")
    journal = Journal(_journal_file(out, conditions), rules, conditions)
    number_of = {entrant: _player_number(spec) for entrant, spec in players.items()}
    tasks = []
    for (a, b), pairs in due.items():
        numbers = number_of[a], number_of[b]
        if any(index not in journal.pairs[numbers] for index in range(pairs)):
            wanted = _fixtures(numbers, pairs, rules, settings, use_book)
            tasks += journal.missing(numbers, (players[a], players[b]), wanted, settings.swap2)

    if tasks:
        total, left = 2 * sum(due.values()), sum(2 * len(task.fixtures) for _, task in tasks)
        log.info("Playing %d of %d games", left, total)
        with (
            settings.pool_for(list(players.values())) as pool,
            progress_bar(total, total - left) as bar,
        ):
            journal.play(pool, tasks, lambda: bar.update(2))

    entrant_of = {number: entrant for entrant, number in number_of.items()}
    return {
        (entrant_of[a], entrant_of[b]): [pair_score(pair) for pair in played.values()]
        for (a, b), played in journal.pairs.items()
        if played and a in entrant_of and b in entrant_of
    }
