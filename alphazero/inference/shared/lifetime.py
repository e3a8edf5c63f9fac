"""A worker's part in keeping an inference process alive: starting one, and killing a hung one."""

import pickle
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import count
from multiprocessing.connection import Client, Connection, answer_challenge, deliver_challenge

import psutil
from filelock import FileLock, Timeout

from alphazero.inference.shared.device import STARTING_PATIENCE, Place
from alphazero.system.processes import module_command, start_process

_TRIES_A_SECOND = 20


def _start(place: Place) -> subprocess.Popen[bytes]:
    command = module_command("alphazero.inference.shared.server")
    # It may outlive this command, whose output must still end.
    process = start_process(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    threading.Thread(target=process.communicate, args=(pickle.dumps(place),), daemon=True).start()
    return process


def connect(place: Place) -> Connection:
    """Raises OSError or EOFError if no process can be reached."""
    place.folder.mkdir(mode=0o700, exist_ok=True)  # The system may have cleaned up.
    starting, started = FileLock(place.lock.with_suffix(".start"), timeout=0), None
    try:
        for _ in range(STARTING_PATIENCE * place.shared.patience * _TRIES_A_SECOND):
            with suppress(OSError):
                connection = Client(place.address)
                break
            if started is None:
                with suppress(Timeout):  # Then another worker is starting it.
                    starting.acquire()
                    started = _start(place)
            elif started.returncode is not None:
                if started.returncode:
                    raise OSError(f"it ended at once with exit code {started.returncode}")
                started = None  # It met the lock of one that was just leaving.
            time.sleep(1 / _TRIES_A_SECOND)
        else:
            raise OSError("it did not start")
    finally:
        starting.release(force=True)
    answer_challenge(connection, place.shared.password)
    deliver_challenge(connection, place.shared.password)
    return connection


def inference_process(place: Place) -> psutil.Process | None:
    with suppress(OSError, ValueError, psutil.Error):
        pid, created = place.identity.read_text().split()
        process = psutil.Process(int(pid))
        if abs(process.create_time() - float(created)) < 2:  # Numbers are used again.
            return process
    return None


class Watchdog:
    """Kills the inference process when a wait for it is too long, which also ends that wait.

    It counts ticks and not the clock, so that a laptop that wakes from sleep finds nothing hung.
    """

    def __init__(self, place: Place) -> None:
        self._place, self._ticks, self._numbers = place, 0, count()
        self._waits: dict[int, int] = {}  # The last tick that each may last
        threading.Thread(target=self._watch, daemon=True).start()

    @contextmanager
    def watching(self, starting: bool) -> Iterator[None]:
        seconds = self._place.shared.patience * (STARTING_PATIENCE if starting else 1)
        self._waits[number := next(self._numbers)] = self._ticks + seconds
        try:
            yield
        finally:
            if self._waits.pop(number, None) is None:
                raise OSError(f"it gave no answer for {seconds} s")

    def _watch(self) -> None:
        while True:
            time.sleep(1)
            self._ticks += 1
            for number, last_tick in self._waits.copy().items():
                if self._ticks > last_tick and self._waits.pop(number, None) is not None:
                    with suppress(psutil.Error):
                        if process := inference_process(self._place):
                            process.kill()


@cache
def watchdog(place: Place) -> Watchdog:
    return Watchdog(place)
