"""A match between two players, and its report."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from alphazero.arena.games import Fixture, Pair, PairsTask, Played
from alphazero.arena.statistics import Sprt, elo_estimate, score_estimate
from alphazero.game.position import Position
from alphazero.game.rules import BLACK, WHITE
from alphazero.players.player import PlayerSpec
from alphazero.workers.tasks import Pool


def pair_score(pair: Pair) -> float:
    return sum(game.score for game in pair) / len(pair)


def _tally(games: Iterable[Played]) -> dict[str, int]:
    counts = Counter(game.score for game in games)
    return {"wins": counts[1.0], "draws": counts[0.5], "losses": counts[0.0]}


def _seconds_per_move(games: Sequence[Played], player: int) -> float | None:
    """The mean over all moves of player A (0) or B (1), or None if it made none."""
    moves = sum(game.thinking[player].moves for game in games)
    return sum(game.thinking[player].seconds for game in games) / moves if moves else None


@dataclass
class MatchResult:
    """From the side of player A."""

    pairs: list[Pair] = field(default_factory=list)
    scores: list[float] = field(default_factory=list)  # Each pair has one.
    verdict: bool | None = None  # It is the sequential test's, if there was one and it ended.

    @property
    def games(self) -> list[Played]:
        return [game for pair in self.pairs for game in pair]

    def report(self) -> dict[str, Any]:
        games = self.games
        score, elo = score_estimate(self.scores), elo_estimate(self.scores)
        forfeits = [(game.score, game.record.forfeit.partition(":")[0]) for game in games]
        return {
            "games": len(games),
            **_tally(games),
            "score": sum(game.score for game in games) / len(games),
            "score_low": score.low,
            "score_high": score.high,
            "elo": elo.value,
            "elo_low": elo.low,
            "elo_high": elo.high,
            "distinct_games": len({game.record.moves for game in games}),
            "as_black": _tally(game for game in games if game.side == BLACK),
            "as_white": _tally(game for game in games if game.side == WHITE),
            "forfeits_a": dict(Counter(why for won, why in forfeits if why and not won)),
            "forfeits_b": dict(Counter(why for won, why in forfeits if why and won)),
            "seconds_per_move_a": _seconds_per_move(games, 0),
            "seconds_per_move_b": _seconds_per_move(games, 1),
        }


def fixtures(openings: Iterable[Position], games: int, seed: int) -> Iterator[Fixture]:
    for index, opening in enumerate(islice(openings, (games + 1) // 2)):
        yield Fixture(opening, (seed, index), min(2, games - 2 * index))


def pairs_tasks(
    a: PlayerSpec, b: PlayerSpec, due: Iterable[Fixture], swap2: bool = False
) -> Iterator[PairsTask]:
    due = iter(due)
    while some := tuple(islice(due, min(a.pairs_a_task, b.pairs_a_task))):
        yield PairsTask((a, b), some, swap2)


def play_match(
    pool: Pool,
    tasks: Iterable[PairsTask],
    sprt: Sprt | None = None,
    go_on: Callable[[MatchResult], bool] = lambda _: True,
) -> MatchResult:
    """Pairs count in the order of `tasks`, however the workers finish.

    `go_on` sees each pair. When it says no, the task's other pairs have been played, and count too.
    """
    result = MatchResult()
    counted: list[float] = []
    with closing(pool.run(tasks)) as finished:
        for pairs in finished:
            goes_on = True
            for pair in pairs:
                result.pairs.append(pair)
                result.scores.append(pair_score(pair))
                if sprt and sprt.counts([game.score for game in pair]):
                    counted.append(pair_score(pair))
                    result.verdict = sprt.verdict(counted)
                goes_on &= go_on(result)
                if result.verdict is not None:
                    return result
            if not goes_on:
                break
    return result
