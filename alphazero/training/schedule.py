"""A run's budget, in minutes or in iterations, and what follows from how much of it is spent.

That is the learning rate, and the milestones at which the strength curve gets a point. A run that
is stopped stores what it has spent, so the next start goes on from the same place in the schedule.
"""

import math
from collections import deque
from collections.abc import Iterator, Mapping

from alphazero.system.clock import awake_seconds
from alphazero.training.config import RunSettings

_WARM_UP_STEPS = 20
_DECAY_SHARE = 0.9  # The linear schedule falls over this last part of the budget.
_LAST_RATE_SHARE = 0.05
_VISITS_A_MINUTE = 300_000  # Of self-play on a laptop. This only spaces the milestones.


def learning_rate_share(schedule: str, progress: float, steps: int) -> float:
    """The learning rate as a share of its peak, after so many steps of the budget."""
    decay = {
        "linear": min((1 - progress) / _DECAY_SHARE, 1.0),
        "cosine": (1 + math.cos(math.pi * progress)) / 2,
        "constant": 1.0,
    }[schedule]
    return min((steps + 1) / _WARM_UP_STEPS, 1.0) * max(decay, _LAST_RATE_SHARE)


def milestones(settings: RunSettings) -> list[float]:
    """Shares of the budget, up to 1: 7 for a minute, 14 for ten and 24 for an hour.

    They are closest together at first, when a network changes fastest.
    """
    minutes, iterations = settings.train.minutes, settings.train.iterations
    if iterations:
        minutes = iterations * settings.train.positions * settings.selfplay.visits
        minutes /= _VISITS_A_MINUTE
    count = max(round(7 * minutes**0.3), 1) if settings.anchors.pretrained_games else 1
    shares = [(number / count) ** 1.5 for number in range(1, count + 1)]
    if iterations:
        return sorted({math.ceil(share * iterations) / iterations for share in shares})
    return shares


class Schedule:
    """Progress runs from 0 to 1. An iteration ends at each milestone, and the run at the last.

    So a slow machine gets shorter iterations, and not fewer points.
    """

    def __init__(
        self, settings: RunSettings, spent: Mapping[str, float], overlap: bool = False
    ) -> None:
        """`spent` is what `state()` gave in an earlier start of the same budget."""
        self.interrupted = False
        self.at_milestone = False  # Whether this iteration ends at one
        # Then no decision reads a clock, so that a run in pieces is the same as an unbroken one.
        self.is_repeatable = bool(settings.train.iterations) and not overlap
        self._train, self._budget = settings.train, 60 * settings.train.minutes
        self._start, self._earlier_seconds = awake_seconds(), spent.get("seconds", 0.0)
        self._iterations, self._steps = (int(spent.get(it, 0)) for it in ("iterations", "steps"))
        self._ahead = deque([it for it in milestones(settings) if it > self.progress] or [1.0])
        self._abandoned = False
        self._self_play_ended = 0.0  # In seconds of this start
        self._after_self_play: float | None = None  # How long the rest of an iteration takes

    @property
    def elapsed(self) -> float:
        """The seconds of this start."""
        return awake_seconds() - self._start

    @property
    def progress(self) -> float:
        if iterations := self._train.iterations:
            return min(self._iterations, iterations - 1) / iterations
        return min((self._earlier_seconds + self.elapsed) / self._budget, 1.0)

    @property
    def progress_after_iteration(self) -> float:
        if self._is_last:
            return 1.0
        iterations = self._train.iterations
        return (self._iterations + 1) / iterations if iterations else self.progress

    @property
    def over(self) -> bool:
        """Whether this iteration is the last of this start."""
        return self.interrupted or self._is_last

    @property
    def cut_short(self) -> bool:
        """Whether a signal ends this iteration now. A repeatable one with its games goes on."""
        return self._abandoned or (self.interrupted and not self.is_repeatable)

    @property
    def finished(self) -> bool:
        return self._is_last and not self.cut_short

    @property
    def _is_last(self) -> bool:
        return self.at_milestone and len(self._ahead) == 1

    def iterations(self) -> Iterator[int]:
        """Count the iterations, until the budget is spent or a signal comes."""
        while True:
            iterations = self._train.iterations or math.inf
            self.at_milestone = (self._iterations + 1) / iterations >= self._ahead[0]
            yield self._iterations
            if self.over:
                return
            self._iterations += 1
            if self.at_milestone or self._after_self_play is None:
                self._after_self_play = self.elapsed - self._self_play_ended
            if self.at_milestone:
                self._ahead.popleft()

    def self_play_is_late(self) -> bool:
        """Whether the iteration needs the time up to the next milestone for learning and matches.

        Until that has been measured, it is taken to need as long as self-play has had.
        """
        if self._train.iterations:
            return False
        needed = min(self._after_self_play or math.inf, self.elapsed)
        self.at_milestone |= self.progress + needed / self._budget >= self._ahead[0]
        return self.at_milestone

    def end_self_play(self) -> bool:
        """False if the iteration is abandoned, for the next start to play its games again."""
        self.self_play_is_late()
        self._self_play_ended = self.elapsed
        self._abandoned = self.interrupted and self.is_repeatable
        return not self._abandoned

    def learning_rate_shares(self, steps: int) -> Iterator[float]:
        """For each of this iteration's gradient steps, unless it is cut short.

        The last step of a run is always at the end of the schedule, however short the run is.
        """
        start, end = self.progress, self.progress_after_iteration
        for step in range(1, steps + 1):
            if self.cut_short:
                return
            progress = start + (end - start) * step / steps
            yield learning_rate_share(self._train.schedule, progress, self._steps)
            self._steps += 1

    def state(self) -> dict[str, float]:
        """What has been spent once this iteration is saved. It is empty if that is everything."""
        if self.finished:
            return {}
        seconds = self._earlier_seconds + self.elapsed
        return {"seconds": seconds, "iterations": self._iterations + 1, "steps": self._steps}
