"""A round robin or a gauntlet. Each finished pair goes to a journal, so that it can resume."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from itertools import combinations
from pathlib import Path
from typing import Any

from alphazero.arena.games import Fixture, Pair, PairsTask, Played
from alphazero.arena.match import pairs_tasks
from alphazero.errors import UserError
from alphazero.game.rules import Result, Rules
from alphazero.players.player import PlayerSpec
from alphazero.records.record import Record
from alphazero.system.files import append_bytes, check_version, read_bytes, write_bytes
from alphazero.workers.tasks import Pool

FORMAT_VERSION = 1

Pairing = tuple[int, int]


class Journal:
    """JSON lines: first what the tournament is, then one line for each pair of games."""

    def __init__(self, path: Path, rules: Rules, identity: dict[str, Any]) -> None:
        self.pairs: dict[Pairing, dict[int, Pair]] = defaultdict(dict)  # -> opening's number ->
        self._path, self._rules = path, rules
        header = {"version": FORMAT_VERSION, **identity}
        lines = read_bytes(path).split(b"\n")[:-1] if path.exists() else []  # Not a torn last one.
        try:
            stored, *rows = map(json.loads, lines) if lines else [header]
            check_version(path, stored["version"], FORMAT_VERSION)
            if stored | {"version": FORMAT_VERSION} != header:
                raise UserError(f"{path.parent} holds another tournament: give another out=FOLDER")
            for row in rows:
                self._remember(row)
        except UserError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise UserError(f"{path} is damaged: delete it to play the games again") from error
        write_bytes(path, b"\n".join([json.dumps(header).encode(), *lines[1:], b""]))

    def missing(
        self,
        pairing: Pairing,
        players: tuple[PlayerSpec, PlayerSpec],
        due: Iterable[Fixture],
        swap2: bool,
    ) -> list[tuple[Pairing, PairsTask]]:
        """The tasks for those of a match's fixtures that have not been played."""
        unplayed = [each for each in due if each.seed[-1] not in self.pairs[pairing]]
        return [(pairing, task) for task in pairs_tasks(*players, unplayed, swap2)]

    def play(
        self, pool: Pool, tasks: Sequence[tuple[Pairing, PairsTask]], on_pair: Callable[[], object]
    ) -> None:
        """Each pair of games is stored as soon as it comes back."""
        with closing(pool.run(task for _, task in tasks)) as finished:
            for (pairing, task), pairs in zip(tasks, finished, strict=True):
                for fixture, pair in zip(task.fixtures, pairs, strict=True):
                    self.add(pairing, fixture.seed[-1], pair)
                    on_pair()

    def add(self, pairing: Pairing, opening: int, pair: Pair) -> None:
        games = [
            [side, record.moves, record.result, record.black, record.white, record.forfeit]
            for record, side in ((game.record, game.side) for game in pair)
        ]
        row = {"players": pairing, "opening": opening, "games": games}
        append_bytes(self._path, f"{json.dumps(row)}\n".encode())
        self._remember(row)

    def _remember(self, row: dict[str, Any]) -> None:
        a, b = row["players"]
        self.pairs[a, b][row["opening"]] = tuple(
            Played(Record(self._rules, tuple(moves), Result(result), *words), side)
            for side, moves, result, *words in row["games"]
        )


def pairings(players: int, gauntlet: bool) -> list[Pairing]:
    """In a gauntlet the first player meets each of the others, and they do not meet."""
    return [(a, b) for a, b in combinations(range(players), 2) if a == 0 or not gauntlet]


def play_tournament(
    pool: Pool,
    specs: Sequence[PlayerSpec],
    due: Sequence[Pairing],
    fixtures: Sequence[Fixture],
    journal: Journal,
    swap2: bool = False,
    on_pair: Callable[[], object] = lambda: None,
) -> dict[Pairing, list[Pair]]:
    """Play what the journal lacks. Every pairing gets the same openings."""
    tasks = []
    for a, b in due:
        tasks += journal.missing((a, b), (specs[a], specs[b]), fixtures, swap2)
    journal.play(pool, tasks, on_pair)
    return {each: [journal.pairs[each][index] for index in range(len(fixtures))] for each in due}
