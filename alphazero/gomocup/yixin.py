"""The lines that Yixin-Board understands beyond Gomocup's: Kai Sun's Yixin protocol."""

import time
from collections.abc import Callable

from alphazero.gomocup.protocol import format_point
from alphazero.gomocup.questions import Progress
from alphazero.system.cores import usable_cores

RULES_BY_NUMBER = {2: "renju"}  # To Gomocup, 2 means a game that goes on after a five.
IGNORED_COMMANDS = ("YXSTOP", "YXBLOCKRESET", "YXBLOCKPATHRESET")  # The Listener acts on YXSTOP.

_LOG2_MOST_KILOBYTES = 20
_MOST_MOVES_SHOWN = 20
_SECONDS_BETWEEN_MESSAGES = 1.0


def format_limits() -> str:
    """The answer to YXSHOWINFO, which sets the ranges in the board's dialogs."""
    return (
        f"MESSAGE INFO MAX_THREAD_NUM {usable_cores()}\n"
        f"MESSAGE INFO MAX_HASH_SIZE {_LOG2_MOST_KILOBYTES}"
    )


def format_forbidden(points: list[int], size: int) -> str:
    return f"FORBID {''.join(f'{point % size:02}{point // size:02}' for point in points)}."


class LiveView:
    """Marks the best move on the board while a search runs, and writes to the board's log."""

    def __init__(self, size: int, say: Callable[[str], None]) -> None:
        self._size, self._say, self._logged_at = size, say, time.monotonic()

    def __call__(self, progress: Progress) -> None:
        line = [format_point(move, self._size) for move in progress.line[:_MOST_MOVES_SHOWN]]
        self._say(f"MESSAGE REALTIME BEST {line[0]}")
        self._say(f"MESSAGE REALTIME VAL {round(100 * progress.value)}")
        self._say(f"MESSAGE REALTIME PV {' '.join(line)}")
        if time.monotonic() > self._logged_at + _SECONDS_BETWEEN_MESSAGES:
            self._logged_at = time.monotonic()
            self._say(f"MESSAGE value {progress.value:+.2f}, {progress.visits} visits")
