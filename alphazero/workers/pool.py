"""A pool of workers, wherever they run: sharing out tasks, and replacing a worker that is lost.

Each worker has a seat, and each seat a thread that hands it one task at a time.
"""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Protocol, Self, TypeVar

from alphazero.errors import UserError
from alphazero.workers.tasks import Answer, Task

T = TypeVar("T")

_PINNED_BACKLOG = 4  # Tasks a worker may hold, so that it need not wait for a slower one's turn.
_MOST_LOSSES = 4  # Of workers to one task, or in a row of workers that lived only briefly
_BRIEF_SECONDS = 30
_START_SECONDS = 30  # After this, work starts with the workers that have come.

log = logging.getLogger(__name__)


class WorkerLost(Exception):
    """Says what became of it: "died with exit code 1"."""


class Worker(Protocol):
    heartbeats: int  # Grows while a task makes progress.

    def call(self, task: Task[Any]) -> Answer:
        """Raises WorkerLost."""

    def kill(self) -> None:
        """From any thread. A call in progress raises WorkerLost."""


class WorkerSource(Protocol):
    """Where workers come from."""

    def size(self) -> int:
        """How many there should be now."""

    def start_worker(self, serial: int) -> Worker:
        """Wait for room, and start one whose WorkerCache has this serial. Raises WorkerLost."""

    def close(self) -> None: ...


@dataclass
class _Job:
    task: Task[Any]
    future: Future[Any] = field(default_factory=Future)
    losses: int = 0  # Of workers that it may have killed
    lost_at: float = -math.inf


@dataclass
class _Seat:
    worker: Worker | None = None
    jobs: deque[_Job] = field(default_factory=deque)  # Those pinned to it
    silence: int | None = None  # Seconds without a heartbeat; None between tasks
    heartbeats: int = 0


class WorkerPool:
    def __init__(self, source: WorkerSource, hang_seconds: int | None = None) -> None:
        """A worker that shows no progress for `hang_seconds` is replaced, like one that dies."""
        self._source, self._hang_seconds = source, hang_seconds
        self._seats: list[_Seat] = []
        self._jobs: deque[_Job] = deque()  # For whichever worker comes free
        self._changed, self._closed = threading.Condition(), threading.Event()
        self._failure: Exception | None = None
        self._serials = count()  # No two workers share one, so none repeats another's games.
        self._warned: set[str] = set()
        try:
            self._add_seats()
            threading.Thread(target=self._supervise, daemon=True).start()
            with self._changed:
                self._changed.wait_for(
                    lambda: self._failure or len(self._manned()) >= max(len(self._seats), 1),
                    _START_SECONDS,
                )
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def workers(self) -> int:
        return max(len(self._manned()), 1)

    def submit(self, task: Task[T], turn: int | None = None) -> Future[T]:
        """See `Pool`."""
        job = _Job(task)
        with self._changed:
            if self._failure:
                raise self._failure
            seats = self._manned()
            (seats[turn % len(seats)].jobs if seats and turn is not None else self._jobs).append(
                job
            )
            self._changed.notify_all()
        return job.future

    def run(self, tasks: Iterable[Task[T]], *, pinned: bool = False) -> Generator[T, None, None]:
        """See `Pool`. The tasks of a run that is left early are dropped."""
        futures: deque[Future[T]] = deque()
        waiting, drained = enumerate(tasks), False

        def has_room() -> bool:
            if pinned:
                return len(futures) < _PINNED_BACKLOG * self.workers
            return sum(not each.done() for each in futures) < self.workers

        def can_go_on() -> bool:
            return (bool(futures) and futures[0].done()) or (not drained and has_room())

        try:
            while futures or not drained:
                if futures and futures[0].done():
                    yield futures.popleft().result()
                elif drained or not has_room():
                    with self._changed:
                        self._changed.wait_for(can_go_on)
                elif following := next(waiting, None):
                    futures.append(self.submit(following[1], following[0] if pinned else None))
                else:
                    drained = True
        finally:
            for future in futures:
                future.cancel()

    def close(self) -> None:
        self._closed.set()
        self._fail(UserError("the pool is closed"))
        for seat in self._seats:
            if worker := seat.worker:
                worker.kill()
        self._source.close()

    def _manned(self) -> list[_Seat]:
        return [seat for seat in self._seats if seat.worker]

    def _add_seats(self) -> None:
        for _ in range(self._source.size() - len(self._seats)):
            self._seats.append(seat := _Seat())
            arguments = seat, next(self._serials)
            threading.Thread(target=self._keep_manned, args=arguments, daemon=True).start()

    def _supervise(self) -> None:
        """Counts ticks and not the clock, so that a suspended trainer finds nobody hung."""
        unmanned = 0
        while not self._closed.wait(1):
            self._add_seats()
            unmanned = 0 if self._manned() else unmanned + 1
            if unmanned % 60 == 20:
                log.warning("no worker is running: waiting for one")
            for seat in self._seats:
                if (worker := seat.worker) and (silence := seat.silence) is not None:
                    seat.silence = silence + 1 if worker.heartbeats == seat.heartbeats else 0
                    seat.heartbeats = worker.heartbeats
                    if self._is_hung(seat):
                        worker.kill()

    def _is_hung(self, seat: _Seat) -> bool:
        return self._hang_seconds is not None and (seat.silence or 0) > self._hang_seconds

    def _keep_manned(self, seat: _Seat, serial: int) -> None:
        brief_lives = 0
        try:
            while not self._failure:
                start = time.monotonic()
                job, cause = self._serve(seat, serial)
                brief_lives = brief_lives + 1 if time.monotonic() < start + _BRIEF_SECONDS else 1
                if max(brief_lives, job.losses if job else 0) >= _MOST_LOSSES:
                    raise UserError(f"workers keep failing; the last one {cause}")
                if not self._failure:
                    log.warning("worker %d %s: replacing it", serial, cause)
                serial = next(self._serials)
        except Exception as error:
            self._fail(error)

    def _serve(self, seat: _Seat, serial: int) -> tuple[_Job | None, str]:
        """One worker's life. Returns the job that it held at its end, and what that end was."""
        job = worker = None
        started_at = time.monotonic()
        try:
            worker = self._source.start_worker(serial)
            with self._changed:
                seat.worker = worker
                self._changed.notify_all()
            while job := self._next_job(seat):
                seat.silence = 0
                answer = worker.call(job.task)
                seat.silence = None
                self._finish(job, answer)
            return None, "was dismissed"
        except WorkerLost as loss:
            hung = f"made no progress for {self._hang_seconds} s (selfplay.hang_seconds)"
            return job, hung if self._is_hung(seat) else str(loss)
        finally:
            if worker:
                worker.kill()
            self._vacate(seat, job, started_at)

    def _next_job(self, seat: _Seat) -> _Job | None:
        with self._changed:
            while not self._failure:
                if not (queue := seat.jobs or self._jobs):
                    self._changed.wait()
                elif (job := queue.popleft()).losses or job.future.set_running_or_notify_cancel():
                    return job
        return None

    def _finish(self, job: _Job, answer: Answer) -> None:
        with self._changed:
            for message in set(answer.warnings) - self._warned:
                log.warning(message)
                self._warned.add(message)
        if answer.error is None:
            job.future.set_result(answer.result)
        else:
            job.future.set_exception(answer.error)
        with self._changed:
            self._changed.notify_all()

    def _vacate(self, seat: _Seat, job: _Job | None, started_at: float) -> None:
        """The seat's jobs go to whoever is free."""
        with self._changed:
            seat.worker = seat.silence = None
            if job:
                # A job passes through all the idle workers of a dead node. That counts once.
                job.losses += started_at >= job.lost_at
                job.lost_at = time.monotonic()
                self._jobs.appendleft(job)
            self._jobs += seat.jobs
            seat.jobs.clear()
            self._changed.notify_all()
        if self._failure:
            self._fail(self._failure)

    def _fail(self, error: Exception) -> None:
        """Every job that waits ends with the first failure, and so does every later one."""
        with self._changed:
            self._failure = failure = self._failure or error
            queues = [self._jobs, *(seat.jobs for seat in self._seats)]
            jobs = [queue.pop() for queue in queues for _ in range(len(queue))]
        for job in jobs:
            if job.losses or job.future.set_running_or_notify_cancel():
                job.future.set_exception(failure)
        with self._changed:
            self._changed.notify_all()
