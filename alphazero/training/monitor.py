"""Watching a run: it times each stage, completes the iteration's metrics, and reports them."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from statistics import fmean

from alphazero.reporting.events import EventLog
from alphazero.reporting.metrics import Metrics, collapse_warning, resident_megabytes
from alphazero.reporting.pictures import game_picture, policy_picture
from alphazero.reporting.progress import Progress
from alphazero.runs.state import Row
from alphazero.selfplay.game import SelfPlayGame
from alphazero.selfplay.worker import SelfPlayResult
from alphazero.training.loss import Losses
from alphazero.training.run import Run
from alphazero.training.schedule import Schedule

_ITERATIONS_BETWEEN_WARNINGS = 20
_PICTURES_A_START = 8
_STAGE_NAMES = {"selfplay": "self-play", "learn": "learning"}

log = logging.getLogger(__name__)


class Monitor:
    def __init__(self, run: Run, schedule: Schedule, overlap: bool) -> None:
        self.metrics = Metrics()  # Each stage of the iteration fills in its own.
        self._run, self._schedule, self._overlap = run, schedule, overlap
        self._earlier_seconds = run.state.seconds
        self._events = EventLog(run.folder, run.state.iteration, asdict(run.settings))
        self._progress, self._stage = Progress(), ""
        self._evaluations = self._samples = self._quiet_until = self._pictures = 0
        self._recent_game: SelfPlayGame | None = None

    @property
    def seconds(self) -> float:
        """How long the run has trained, in all of its starts."""
        return self._earlier_seconds + self._schedule.elapsed

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._stage, start = _STAGE_NAMES.get(name, name), time.monotonic()
        self.show_progress()
        yield
        setattr(self.metrics, f"{name}_seconds", time.monotonic() - start)

    def show_progress(self) -> None:
        self._progress.show(self._schedule.progress, self._run.state, self._stage)

    def add_self_play(
        self, results: Sequence[SelfPlayResult], games: Sequence[SelfPlayGame]
    ) -> None:
        """`games` are those of the results that are kept."""
        self._evaluations = sum(each.evaluations for each in results)
        self._recent_game = next((game for game in reversed(games) if len(game.plies)), None)
        self.metrics.stale_games = sum(len(each.games) for each in results) - len(games)
        self.metrics.mean_batch = self._evaluations / max(sum(each.batches for each in results), 1)
        self.metrics.describe_games(games)

    def add_steps(self, steps: Sequence[Losses]) -> None:
        if steps:
            metrics, mean = self.metrics, Losses(*map(fmean, zip(*steps, strict=True)))
            metrics.policy_loss, metrics.value_loss = mean.policy, mean.value
            metrics.policy_entropy, metrics.value_error = mean.policy_entropy, mean.value_error
            self._samples = len(steps) * self._run.settings.train.batch

    @contextmanager
    def saving(self) -> Iterator[Row]:
        """Give the iteration's finished metrics to the caller, who saves the run with them.

        TensorBoard gets them first: after a crash, the next start purges what was never saved.
        """
        run, metrics = self._run, self._finished_metrics()
        self._events.add(row := metrics.row(), self._due_pictures())
        yield row
        self._progress.iteration_done(self._schedule.progress_after_iteration, run.state)
        warning = collapse_warning(metrics, run.settings.game)
        if warning and metrics.iteration >= self._quiet_until:
            log.warning(warning)
            self._quiet_until = metrics.iteration + _ITERATIONS_BETWEEN_WARNINGS
        run.prune(self._events.thin)
        self.metrics, self._samples = Metrics(), 0

    def close(self) -> None:
        self._progress.close(finished=self._schedule.over and not self._schedule.interrupted)
        self._events.close()

    def _finished_metrics(self) -> Metrics:
        run, state, metrics = self._run, self._run.state, self.metrics
        whole, state.seconds = self.seconds - state.seconds, self.seconds
        metrics.iteration, metrics.seconds = state.iteration, state.seconds
        metrics.games, metrics.positions = state.games, state.positions
        metrics.incumbent, metrics.elo = state.incumbent, state.elo
        metrics.steps, metrics.window = run.learner.steps, run.replay.positions
        samples = metrics.steps * run.settings.train.batch
        metrics.samples_per_position = samples / max(state.positions, 1)
        playing = max(whole if self._overlap else metrics.selfplay_seconds, 1e-3)
        metrics.evals_per_s = self._evaluations / playing
        metrics.positions_per_s = metrics.new_positions / playing
        if self._samples:
            metrics.samples_per_s = self._samples / max(metrics.learn_seconds, 1e-3)
        metrics.memory_megabytes = resident_megabytes()
        return metrics

    def _due_pictures(self) -> dict[str, bytes]:
        number, game = int(self._schedule.progress * _PICTURES_A_START), self._recent_game
        is_due = number > self._pictures and self._run.state.iteration % 10 == 0
        if game is None or not (is_due or self._schedule.over):
            return {}
        self._pictures, rules = number, self._run.settings.game
        return {"game": game_picture(game, rules), "policy": policy_picture(game, rules)}
