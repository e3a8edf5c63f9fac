"""One iteration's line of `metrics.jsonl`."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from statistics import fmean
from typing import Any

import psutil

from alphazero.arena.match import MatchResult
from alphazero.game.rules import Result, Rules
from alphazero.selfplay.game import SelfPlayGame
from alphazero.selfplay.worker import SelfPlayResult
from alphazero.training.learner import Losses
from alphazero.training.run import Run


def _resident_megabytes() -> float:
    """Of this process and its local workers. Pages that they share count once for each."""
    trainer, total = psutil.Process(), 0
    for process in (trainer, *trainer.children()):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 2**20


class Metrics:
    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self._start = time.monotonic()
        self._losses: list[Losses] = []
        self._evaluations = 0
        self._positions = 0

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.monotonic()
        yield
        self.values[f"{stage}_seconds"] = time.monotonic() - start

    def add_self_play(
        self, results: Sequence[SelfPlayResult], games: Sequence[SelfPlayGame]
    ) -> None:
        """`games` are those of the results that are kept."""
        self.values["stale_games"] = sum(len(each.games) for each in results) - len(games)
        self._evaluations = sum(result.evaluations for result in results)
        self._positions = sum(len(game.plies) for game in games)
        self.values |= {"new_games": len(games), "new_positions": self._positions}
        if games:
            self.values |= {
                "game_length": fmean(len(game.moves) for game in games),
                "black_share": fmean(game.result == Result.BLACK for game in games),
                "white_share": fmean(game.result == Result.WHITE for game in games),
                "draw_share": fmean(game.result == Result.DRAW for game in games),
                "distinct_share": len({game.moves.tobytes() for game in games}) / len(games),
                "mean_batch": self._evaluations / max(sum(each.batches for each in results), 1),
            }

    def add_held_out(self, losses: Losses) -> None:
        self.values |= {"new_value_error": losses.value_error, "new_policy_loss": losses.policy}

    def add_step(self, losses: Losses) -> None:
        self._losses.append(losses)

    def add_gate(self, result: MatchResult, elo: float) -> None:
        self.values |= {
            "gate_games": len(result.games),
            "gate_score": fmean(result.scores),
            "candidate_elo": elo,
            "promoted": bool(result.verdict),
        }

    def row(self, run: Run, overlap: bool) -> dict[str, Any]:
        """The first five are totals since the run began."""
        whole = time.monotonic() - self._start
        playing = max(whole if overlap else self.values["selfplay_seconds"], 1e-3)
        row = {
            "iteration": run.iteration,
            "games": run.games,
            "positions": run.positions,
            "seconds": run.seconds,
            "steps": run.learner.steps,
            "window": run.replay.positions,
            "incumbent": run.incumbent.description.generation,
            "elo": run.elo,
            "memory_megabytes": _resident_megabytes(),
            "evals_per_s": self._evaluations / playing,
            "positions_per_s": self._positions / playing,
            "samples_per_position": run.learner.steps
            * run.settings.train.batch
            / max(run.positions, 1),
        }
        if self._losses:
            mean = Losses(*map(fmean, zip(*self._losses, strict=True)))
            samples = len(self._losses) * run.settings.train.batch
            row |= {
                "policy_loss": mean.policy,
                "value_loss": mean.value,
                "policy_entropy": mean.policy_entropy,
                "value_error": mean.value_error,
                "samples_per_s": samples / max(self.values["learn_seconds"], 1e-3),
            }
        return row | self.values


def collapse_warning(row: dict[str, Any], rules: Rules) -> str | None:
    """Games are short or alike for good reasons on a small board, and short early in any run."""
    if row["new_games"] < 20 or rules.size < rules.connect + 4:
        return None
    if row["distinct_share"] < 0.5:
        return (
            f"self-play repeats itself ({row['distinct_share']:.0%} of its games are distinct): "
            "raise selfplay.temperature_moves or selfplay.opening_stones"
        )
    if row["iteration"] >= 10 and row["game_length"] < 3 * rules.connect:
        return (
            f"self-play has collapsed into short games ({row['game_length']:.0f} moves): "
            "raise selfplay.visits or selfplay.opening_choices"
        )
    return None
