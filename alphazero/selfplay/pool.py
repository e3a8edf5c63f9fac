"""A pool of worker processes on this machine.

Workers are plain subprocesses that exchange pickles over their standard streams. So nothing is
forked, a user's script is never imported again, and a worker sees at once when its parent dies.
"""

import logging
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import psutil

from alphazero.arena.tasks import Task
from alphazero.errors import UserError

T = TypeVar("T")

_PINNED_BACKLOG = 4  # Tasks a worker may hold, so that it need not wait for a slower one's turn.
_WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}


def usable_cores() -> int:
    """The cores that this process may use, given its affinity and a container's quota."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


class ProcessPool:
    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or usable_cores()
        self._answers: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
        self._owed: list[list[int]] = [[] for _ in range(self.workers)]  # [worker] -> tickets
        self._tickets = 0
        self._warned: set[str] = set()
        self._processes = [self._start(worker) for worker in range(self.workers)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def run(self, tasks: Iterable[Task[T]], *, pinned: bool = False) -> Generator[T, None, None]:
        """See `Pool`. Answers to the tasks of a run that was left early are dropped."""
        waiting = iter(tasks)
        task = next(waiting, None)
        first = due = self._tickets
        results: dict[int, T] = {}
        while task is not None or due < self._tickets:
            worker = self._free_worker(self._tickets - first, pinned)
            if task is not None and worker is not None:
                self._send(worker, task)
                task = next(waiting, None)
            elif due in results:
                yield results.pop(due)
                due += 1
            else:
                ticket, result = self._receive()
                results[ticket] = result

    def close(self) -> None:
        """A worker ends, with any engine that it runs, when its input does."""
        for process in self._processes:
            with suppress(OSError):
                assert process.stdin is not None
                process.stdin.close()
        for process in self._processes:
            try:
                process.wait(3)
            except subprocess.TimeoutExpired:
                kill_descendants(process.pid)
                process.kill()
                process.wait()

    def _start(self, worker: int) -> subprocess.Popen[bytes]:
        search_path = os.pathsep.join(filter(None, sys.path))
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "alphazero.selfplay.process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _WORKER_ENVIRONMENT | {"PYTHONPATH": search_path},
            start_new_session=True,  # Ctrl-C goes to the parent alone, which decides.
        )
        threading.Thread(target=self._listen, args=(worker, process.stdout), daemon=True).start()
        return process

    def _listen(self, worker: int, output: Any) -> None:
        with output, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._answers.put((worker, pickle.load(output)))
        self._answers.put((worker, None))

    def _free_worker(self, turn: int, pinned: bool) -> int | None:
        if pinned:
            worker = turn % self.workers
            return worker if len(self._owed[worker]) < _PINNED_BACKLOG else None
        return next((worker for worker, owed in enumerate(self._owed) if not owed), None)

    def _send(self, worker: int, task: Task[Any]) -> None:
        stream = self._processes[worker].stdin
        assert stream is not None
        self._owed[worker].append(self._tickets)
        self._tickets += 1
        with suppress(OSError):  # If the worker has died, `_receive` says so.
            pickle.dump(pickle.dumps(task), stream)
            stream.flush()

    def _receive(self) -> tuple[int, Any]:
        worker, answer = self._answers.get()
        if answer is None:
            code = self._processes[worker].wait()
            raise UserError(f"worker {worker} died with exit code {code}")
        result, error, warnings = answer
        for message in set(warnings) - self._warned:
            logging.getLogger(__name__).warning(message)
            self._warned.add(message)
        ticket = self._owed[worker].pop(0)
        if error is not None:
            raise error
        return ticket, result


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for process in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                process.kill()
