"""Where an iteration's games come from: played on demand, or all the time in the background."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from itertools import takewhile

from alphazero.network.backends import Backend
from alphazero.selfplay.worker import SelfPlayResult, SelfPlayTask
from alphazero.training.run import Run
from alphazero.workers.tasks import Pool

_POSITIONS_A_GAME_A_TASK = 3  # Tasks are short, so that a signal or a promotion is soon obeyed.

GoOn = Callable[[], bool]


class LockStep:
    """Workers play only while the trainer waits, in strict turns, so a run can be repeated."""

    backlog = 0

    def __init__(self, run: Run, pool: Pool, backend: Backend) -> None:
        self._run, self._pool, self._backend = run, pool, backend
        self._stream = run.settings.seed, run.iteration
        self._most = _POSITIONS_A_GAME_A_TASK * run.settings.selfplay.games

    def results(self, positions: int, go_on: GoOn) -> Iterator[SelfPlayResult]:
        """From about this many searched positions."""
        workers = self._pool.workers
        share = -(-positions // workers)
        rounds = -(-share // self._most)
        tasks = [self._task(-(-share // rounds))] * (workers * rounds)
        return self._pool.run(takewhile(lambda _: go_on(), tasks), pinned=True)

    def close(self) -> None:
        """No more games are wanted."""

    def _task(self, positions: int) -> SelfPlayTask:
        run = self._run
        return SelfPlayTask(
            run.incumbent, self._backend, run.settings.selfplay, self._stream, positions
        )


class Overlapped(LockStep):
    """Workers play on while the trainer learns, until `train.backlog` iterations' games wait."""

    def __init__(self, run: Run, pool: Pool, backend: Backend) -> None:
        super().__init__(run, pool, backend)
        self.backlog = 0  # Searched positions that wait for the learner
        self._limit = run.settings.train.backlog * run.settings.train.positions
        self._ready: deque[Future[SelfPlayResult]] = deque()
        self._out, self._closed = 0, False
        self._changed = threading.Condition()

    def results(self, positions: int, go_on: GoOn) -> Iterator[SelfPlayResult]:
        while positions > 0 and go_on():
            with self._changed:
                self._feed()
                if not self._changed.wait_for(lambda: self._ready, 0.5):
                    continue
                future = self._ready.popleft()
                self.backlog -= self._most
                self._feed()
            positions -= self._most
            yield future.result()

    def close(self) -> None:
        self._closed = True

    def _feed(self) -> None:
        while not self._closed and self._out < self._pool.workers and self.backlog < self._limit:
            future = self._pool.submit(self._task(self._most))
            self._out += 1
            future.add_done_callback(self._collect)

    def _collect(self, future: Future[SelfPlayResult]) -> None:
        with self._changed:
            self._out -= 1
            self._ready.append(future)
            self.backlog += self._most
            self._changed.notify_all()
            if not future.exception():
                with suppress(Exception):  # The trainer's thread meets it at its next `_feed`.
                    self._feed()
