"""`alphazero match`."""

import json
import logging
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

from alphazero.arena.match import MatchResult, fixtures, pairs_tasks, play_match
from alphazero.arena.name_syntax import PLAYER_FORMS
from alphazero.arena.names import parse_player
from alphazero.arena.statistics import MAX_ELO, Sprt
from alphazero.cli.arguments import parse_settings, split_arguments
from alphazero.cli.console import progress_bar
from alphazero.cli.playing import PlayingOptions
from alphazero.errors import UserError
from alphazero.files import typed_path, write_bytes
from alphazero.records.sgf import format_sgf
from alphazero.settings import Settings, setting

USAGE = f"""alphazero match A B [key=value...]

A player is {PLAYER_FORMS}.
A time such as @500ms may take the place of a count."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SprtOptions(Settings):
    section = "sprt."

    elo0: float = setting(0.0, "the lead of A that should fail", least=-1000, most=1000)
    elo1: float | None = setting(
        None, "the lead that should pass; giving it stops the match on a verdict", most=1000
    )
    alpha: float = setting(0.05, "chance of passing at elo0", above=0, most=0.49)
    beta: float = setting(0.05, "chance of failing at elo1", above=0, most=0.49)

    def test(self) -> Sprt | None:
        if self.elo1 is None:
            if self != SprtOptions():
                raise UserError("the sequential test needs sprt.elo1")
            return None
        if self.elo1 <= self.elo0:
            raise UserError("sprt.elo1 must be above sprt.elo0")
        return Sprt(self.elo0, self.elo1, self.alpha, self.beta)


@dataclass(frozen=True)
class Options(PlayingOptions):
    games: int = setting(
        100, "how many, or at most; each opening is played from both sides", least=1
    )
    sgf: str | None = setting(None, "where the games go; null: a new file in results/")
    sprt: SprtOptions = field(default_factory=SprtOptions)


def _describe(a: str, b: str, report: dict[str, Any]) -> str:
    def tally(counts: dict[str, int]) -> str:
        return f"{counts['wins']} won, {counts['draws']} drawn, {counts['losses']} lost"

    def elo(value: float) -> str:
        return f"{value:+.0f}" if abs(value) < MAX_ELO else "no bound"

    lines = [
        f"{a} against {b}: {tally(report)} ({report['distinct_games']} distinct games)",
        f"  as Black  {tally(report['as_black'])}",
        f"  as White  {tally(report['as_white'])}",
        f"  score     {report['score']:.1%} "
        f"(95% interval {report['score_low']:.1%} to {report['score_high']:.1%})",
        f"  Elo       {elo(report['elo'])} ({elo(report['elo_low'])} to {elo(report['elo_high'])})",
    ]
    for name, forfeits in ((a, report["forfeits_a"]), (b, report["forfeits_b"])):
        lines += [f"  forfeits  {name} lost {count} by {why}" for why, count in forfeits.items()]
    if "sprt" in report:
        lines.append(f"  SPRT      {report['sprt']} (log-likelihood ratio {report['llr']:+.2f})")
    return "\n".join([*lines, f"  games in  {report['sgf']}"])


def _games_file(options: Options) -> Path:
    """Made before the match, so that a bad path cannot cost its games."""
    name = f"results/match-{time.strftime('%Y%m%d-%H%M%S')}-{time.time_ns() % 1000003:07}.sgf"
    path = typed_path(options.sgf or name)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise UserError(f"cannot write games to {path}: give another sgf=FILE")
    return path


def play(first: str, second: str, options: Options) -> dict[str, Any]:
    sprt = options.sprt.test()
    a, b = specs = [parse_player(name, options.device) for name in (first, second)]
    rules = options.rules_for(specs)
    due = fixtures(options.openings_for(rules), options.games, options.seed)
    path = _games_file(options)
    result = MatchResult()
    with options.pool_for(specs) as pool, progress_bar(options.games) as bar:

        def show(so_far: MatchResult) -> bool:
            nonlocal result
            result = so_far
            bar.set_postfix_str(f"score {fmean(so_far.scores):.1%}", refresh=False)
            bar.update(len(so_far.pairs[-1]))
            return True

        try:
            play_match(pool, pairs_tasks(a, b, due, options.swap2), sprt, show)
        finally:  # An interrupted match keeps its games too.
            if result.pairs:
                write_bytes(path, format_sgf(game.record for game in result.games))
    if reason := next((game.record.forfeit for game in result.games if game.record.forfeit), None):
        log.warning("the first forfeit was by %s", reason)
    report: dict[str, Any] = result.report() | {"sgf": str(path)}
    if 2 * report["distinct_games"] < report["games"] - 1:
        log.warning("most games are repeats, so the interval is too narrow: use more openings")
    if sprt:
        report["sprt"] = {True: "passed", False: "failed", None: "undecided"}[result.verdict]
        report["llr"] = sprt.log_likelihood_ratio(result.scores)
    return report


def run(arguments: Sequence[str]) -> None:
    names, overrides = split_arguments(arguments)
    options = parse_settings(Options, overrides)
    if len(names) != 2:
        raise UserError(f"match takes two players, not {len(names)}: each is {PLAYER_FORMS}")
    report = play(names[0], names[1], options)
    print(json.dumps(report) if options.json else _describe(names[0], names[1], report))
