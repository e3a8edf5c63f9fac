"""A match from start to end: two names and the settings in, a report and a file of games out."""

import logging
import os
import time
from collections import Counter
from pathlib import Path
from statistics import fmean
from typing import Any

from alphazero.arena.match import MatchResult, fixtures, pairs_tasks, play_match
from alphazero.arena.settings import MatchSettings
from alphazero.errors import UserError
from alphazero.players.names import parse_player
from alphazero.records.sgf import format_sgf
from alphazero.system.console import progress_bar
from alphazero.system.files import typed_path, write_bytes

log = logging.getLogger(__name__)


def _games_file(settings: MatchSettings) -> Path:
    """Made before the match, so that a bad path cannot cost its games."""
    name = f"results/match-{time.strftime('%Y%m%d-%H%M%S')}-{time.time_ns() % 1000003:07}.sgf"
    path = typed_path(settings.sgf or name)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise UserError(f"cannot write games to {path}: give another sgf=FILE")
    return path


def _reason_for_no_elo(report: dict[str, Any]) -> str | None:
    """Forfeits say nothing of how well either side plays."""
    forfeits = Counter(report["forfeits_a"]) + Counter(report["forfeits_b"])
    if 2 * forfeits.total() <= report["games"]:
        return None
    ((cause, _),) = forfeits.most_common(1)
    return f"{forfeits.total()} of {report['games']} games were forfeited, most often by {cause}"


def play_named_match(first: str, second: str, settings: MatchSettings) -> dict[str, Any]:
    sprt = settings.sprt.test()
    a, b = specs = [parse_player(name, settings.device) for name in (first, second)]
    rules = settings.rules_for(specs)
    due = fixtures(settings.openings_for(rules), settings.games, settings.seed)
    path = _games_file(settings)
    result = MatchResult()
    with settings.pool_for(specs) as pool, progress_bar(settings.games) as bar:

        def show(so_far: MatchResult) -> bool:
            nonlocal result
            result = so_far
            bar.set_postfix_str(f"score {fmean(so_far.scores):.1%}", refresh=False)
            bar.update(len(so_far.pairs[-1]))
            return True

        try:
            play_match(pool, pairs_tasks(a, b, due, settings.swap2), sprt, show)
        finally:  # An interrupted match keeps its games too.
            if result.pairs:
                write_bytes(path, format_sgf(game.record for game in result.games))
    if reason := next((game.record.forfeit for game in result.games if game.record.forfeit), None):
        log.warning("the first forfeit was by %s", reason)
    report: dict[str, Any] = result.report() | {"sgf": str(path)}
    if 2 * report["distinct_games"] < report["games"] - 1:
        log.warning("most games are repeats, so the interval is too narrow: use more openings")
    if reason := _reason_for_no_elo(report):
        report |= dict.fromkeys(("elo", "elo_low", "elo_high")) | {"no_elo": reason}
        result.verdict = None
    if sprt:
        report["sprt"] = {True: "passed", False: "failed", None: "undecided"}[result.verdict]
        report["llr"] = sprt.log_likelihood_ratio(result.scores)
    return report
