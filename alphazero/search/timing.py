"""Watching a search while it runs, to end it when it is told to or when the move is clear.

On a match clock an obvious move gets less time, and a doubtful one more.
"""

import time
from collections.abc import Callable, Iterator

import numpy as np

from alphazero.search.analysis import Analysis
from alphazero.search.search import Search

_LOOKS = 10  # The search is judged so many times within a move's usual time,
_MOST_SECONDS_BETWEEN_LOOKS = 0.05  # and at least this often.
_RIVAL_SHARE = 0.6  # The second move would get about this share of the visits to come, at most.
_CLOSE = 0.7  # A second move with this share of the first one's visits leaves the choice in doubt.


def is_settled(analysis: Analysis, visits_to_come: float) -> bool:
    """Whether the best move has a lead that the second is not going to make up."""
    own = analysis.visits[analysis.best]
    rival = np.delete(analysis.visits, analysis.best).max()
    return bool(rival < _CLOSE * own and rival + _RIVAL_SHARE * visits_to_come < own)


def run_on_the_clock(
    search: Search,
    seconds: float,
    spare_seconds: float | None,
    is_stopped: Callable[[], bool] = lambda: False,
) -> None:
    """Search tree 0 for about `seconds`, and never longer than both times together.

    With no `spare_seconds`, time that is saved would be of no use, and so all of it is spent.
    """
    start, inherited = time.monotonic(), search.analysis().visits.sum()
    end = start + seconds + (spare_seconds or 0.0)
    while True:
        between_looks = min(seconds / _LOOKS, _MOST_SECONDS_BETWEEN_LOOKS)
        search.advance(min(time.monotonic() + between_looks, end))
        now = time.monotonic()
        if now >= end or 0 in search.idle_trees() or is_stopped():
            break
        if spare_seconds is not None:
            analysis = search.analysis()
            rate = max(analysis.visits.sum() - inherited, 1) / max(now - start, 1e-3)
            if is_settled(analysis, rate * max(start + seconds - now, 0)):
                break
    search.stop()


def search_in_slices(search: Search, deadline: float, seconds: float) -> Iterator[None]:
    """Search tree 0 until it is done or the deadline passes, and yield after so many `seconds`."""
    while True:
        search.advance(min(time.monotonic() + seconds, deadline))
        if 0 in search.idle_trees() or time.monotonic() >= deadline:
            return
        yield
