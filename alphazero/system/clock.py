"""A clock that stands still while this process is suspended, as by Ctrl-Z or a closed lid.

No system offers one, so a thread reads the ordinary clock several times a second. A long gap
between two readings means that the process was not running.
"""

import threading
import time
from functools import cache

_TICK_SECONDS = 0.1
_LONGEST_GAP = 1.0


class _Clock:
    def __init__(self) -> None:
        self._lock, self._suspended = threading.Lock(), 0.0
        self._wall, self._processor = time.perf_counter(), time.process_time()
        threading.Thread(target=self._tick, daemon=True).start()

    def read(self) -> float:
        with self._lock:
            wall, processor = time.perf_counter(), time.process_time()
            if (gap := wall - self._wall) > _LONGEST_GAP:
                # A long call that holds the GIL also leaves a gap, but it uses the processor.
                self._suspended += max(gap - (processor - self._processor), 0.0)
            self._wall, self._processor = wall, processor
            return wall - self._suspended

    def _tick(self) -> None:
        while True:
            time.sleep(_TICK_SECONDS)
            self.read()


_clock = cache(_Clock)


def awake_seconds() -> float:
    """Only the difference between two readings has a meaning."""
    return _clock().read()
