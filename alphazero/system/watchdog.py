"""Noticing that another process has hung.

Time is counted in the ticks of a thread, one a second, and not read from a clock. So the time in
which this process was suspended, or a laptop slept, counts for nothing.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(eq=False)
class Watch:
    """One wait for another process."""

    seconds: float  # The process has hung if it shows no progress for longer than this.
    kill: Callable[[], None]  # It must also end the wait, and must not raise.
    progress: Callable[[], int] = lambda: 0  # A count that grows while the process works
    hung: bool = False
    _silent_ticks: int = 0
    _last_progress: int = 0

    def tick(self) -> None:
        progress = self.progress()
        self._silent_ticks = self._silent_ticks + 1 if progress == self._last_progress else 0
        self._last_progress = progress
        self.hung = self._silent_ticks > self.seconds


class Watchdog:
    """Any thread may use it. Its own thread starts with the first watch."""

    def __init__(self) -> None:
        self._watches: set[Watch] = set()
        self._lock, self._started = threading.Lock(), False

    @contextmanager
    def watching(self, watch: Watch) -> Iterator[None]:
        """After the block, `watch.hung` says whether the process was killed."""
        with self._lock:
            self._watches.add(watch)
            if not self._started:
                self._started = True
                threading.Thread(target=self._keep_ticking, daemon=True).start()
        try:
            yield
        finally:
            with self._lock:
                self._watches.discard(watch)

    def tick(self) -> None:
        """One second has passed."""
        with self._lock:
            for watch in self._watches:
                watch.tick()
            hung = {watch for watch in self._watches if watch.hung}
            self._watches -= hung
        for watch in hung:  # A kill may be slow, and must not stop the ticks of other watches.
            threading.Thread(target=watch.kill, daemon=True).start()

    def _keep_ticking(self) -> None:
        while True:
            time.sleep(1)
            self.tick()


watchdog = Watchdog()  # One serves the whole process.
