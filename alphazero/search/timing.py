"""Spending a match clock: less time on an obvious move, and more while the best is in doubt."""

import time

import numpy as np

from alphazero.search.analysis import Analysis
from alphazero.search.search import Search

_LOOKS = 10  # The search is judged so many times within a move's usual time.
_RIVAL_SHARE = 0.6  # The second move would get about this share of the visits to come, at most.
_CLOSE = 0.7  # A second move with this share of the first one's visits leaves the choice in doubt.


def is_settled(analysis: Analysis, visits_to_come: float) -> bool:
    """Whether the best move has a lead that the second is not going to make up."""
    own = analysis.visits[analysis.best]
    rival = np.delete(analysis.visits, analysis.best).max()
    return bool(rival < _CLOSE * own and rival + _RIVAL_SHARE * visits_to_come < own)


def run_on_the_clock(search: Search, seconds: float, spare_seconds: float) -> None:
    """Search tree 0 for about `seconds`, and never longer than both times together."""
    start, inherited = time.monotonic(), search.analysis().visits.sum()
    end = start + seconds + spare_seconds
    while True:
        search.advance(min(time.monotonic() + seconds / _LOOKS, end))
        now, analysis = time.monotonic(), search.analysis()
        rate = max(analysis.visits.sum() - inherited, 1) / max(now - start, 1e-3)
        to_come = rate * max(start + seconds - now, 0)
        if now >= end or 0 in search.idle_trees() or is_settled(analysis, to_come):
            break
    search.stop()
