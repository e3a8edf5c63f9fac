"""Where an iteration's games come from: played on demand, or all the time in the background."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from itertools import takewhile

from alphazero.inference.backends import Backend
from alphazero.selfplay.game import SelfPlayGame
from alphazero.selfplay.worker import SelfPlayResult, SelfPlayTask
from alphazero.training.monitor import Monitor
from alphazero.training.run import Run
from alphazero.training.schedule import Schedule
from alphazero.workers.tasks import Pool

_POSITIONS_A_GAME_A_TASK = 3  # Tasks are short, so that a signal or a new network is soon obeyed.

GoOn = Callable[[], bool]


class Supply:
    """Lock-step: workers play only while the trainer waits, in turns, so a run can be repeated."""

    def __init__(
        self, run: Run, schedule: Schedule, monitor: Monitor, pool: Pool, backend: Backend
    ) -> None:
        self._run, self._schedule, self._monitor = run, schedule, monitor
        self._pool, self._backend = pool, backend
        self._stream = run.settings.seed, run.state.iteration
        self._task_positions = _POSITIONS_A_GAME_A_TASK * run.settings.selfplay.games
        self._backlog = 0  # Searched positions that wait for the learner
        self._most_staleness = math.inf

    def self_play(self) -> list[SelfPlayGame]:
        """The games that end while the workers search this iteration's positions."""
        run, schedule, metrics = self._run, self._schedule, self._monitor.metrics
        results: list[SelfPlayResult] = []
        games: list[SelfPlayGame] = []

        def has_samples() -> bool:
            return any(len(game.plies) for game in games)

        def go_on() -> bool:
            return not (schedule.interrupted or (has_samples() and schedule.self_play_is_late()))

        metrics.backlog = self._backlog / run.settings.train.positions  # It is highest now.
        wanted = schedule.positions
        for _ in range(100):  # With many games at once, an iteration can end before any game does.
            for result in self._results(wanted, go_on):
                results.append(result)
                for game, generation in zip(result.games, result.generations, strict=True):
                    if (staleness := run.staleness(generation)) <= self._most_staleness:
                        games.append(game)
                        metrics.staleness = max(metrics.staleness, staleness)
                self._monitor.show_progress()
            if schedule.interrupted or has_samples():
                break
            wanted = min(wanted, self._pool.workers * run.settings.selfplay.games)
        if schedule.over:
            self.close()
        metrics.workers = self._pool.workers
        self._monitor.add_self_play(results, games)
        return games

    def close(self) -> None:
        """No more games are wanted."""

    def _results(self, positions: int, go_on: GoOn) -> Iterator[SelfPlayResult]:
        workers = self._pool.workers
        share = math.ceil(positions / workers)
        rounds = math.ceil(share / self._task_positions)
        tasks = [self._task(math.ceil(share / rounds))] * (workers * rounds)
        return self._pool.run(takewhile(lambda _: go_on(), tasks), pinned=True)

    def _task(self, positions: int) -> SelfPlayTask:
        run = self._run
        return SelfPlayTask(
            run.player, self._backend, run.settings.selfplay, self._stream, positions
        )


class OverlappedSupply(Supply):
    """Workers play on while the trainer learns, until `train.backlog` iterations' games wait."""

    def __init__(
        self, run: Run, schedule: Schedule, monitor: Monitor, pool: Pool, backend: Backend
    ) -> None:
        super().__init__(run, schedule, monitor, pool, backend)
        self._most_staleness = run.settings.train.staleness
        self._most_backlog = run.settings.train.backlog * run.settings.train.positions
        self._ready: deque[Future[SelfPlayResult]] = deque()
        self._running, self._closed = 0, False
        self._changed = threading.Condition()

    def close(self) -> None:
        self._closed = True

    def _results(self, positions: int, go_on: GoOn) -> Iterator[SelfPlayResult]:
        while positions > 0 and go_on():
            with self._changed:
                self._feed()
                if not self._changed.wait_for(lambda: self._ready, 0.5):
                    continue
                future = self._ready.popleft()
                self._backlog -= self._task_positions
                self._feed()
            positions -= self._task_positions
            yield future.result()

    def _feed(self) -> None:
        workers = self._pool.workers
        while not self._closed and self._running < workers and self._backlog < self._most_backlog:
            future = self._pool.submit(self._task(self._task_positions))
            self._running += 1
            future.add_done_callback(self._collect)

    def _collect(self, future: Future[SelfPlayResult]) -> None:
        with self._changed:
            self._running -= 1
            self._ready.append(future)
            self._backlog += self._task_positions
            self._changed.notify_all()
            if not future.exception():
                with suppress(Exception):  # The trainer's thread meets it at its next `_feed`.
                    self._feed()
