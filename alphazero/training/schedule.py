"""The budget of one start of a run, in minutes or in iterations, and the gate's share of it."""

import math
import time
from collections.abc import Iterator
from statistics import median_low

from alphazero.training.config import RunSettings

_VISITS_A_SAMPLE = 4  # Training on a sample costs at least this many evaluations.
_LAST_GATE_SHARE = 0.08  # This part of the gate's share is kept for the last candidate.
_PAUSE_AFTER_A_FAILURE = 0.25  # As a part of the usual pause
_USUAL_PAUSE = 0.05  # Between two matches, as a part of the budget


class Schedule:
    """Progress runs from 0 to 1. With an iteration budget no clock is read, so runs repeat."""

    def __init__(self, settings: RunSettings) -> None:
        self.interrupted = False
        self.positions = 0  # How many this iteration should play
        self._iterations = 0  # How many have ended
        self._settings = settings
        self._start = time.monotonic()
        self._seconds = 60 * settings.train.minutes
        self._last = False
        self._gate_costs: list[float] = []  # Of each match, as a share of the budget
        self._next_match = 0.0  # The progress at which it is due

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def progress(self) -> float:
        if self._settings.train.iterations:
            return self._iterations / self._settings.train.iterations
        return min(self.elapsed / self._seconds, 1.0)

    @property
    def over(self) -> bool:
        """Whether this iteration is the last."""
        return self.interrupted or self._last

    def iterations(self) -> Iterator[int]:
        """Count the iterations of this start, until the budget is spent or a signal comes."""
        while not (self._iterations and self.over):
            self._plan_iteration()
            yield self._iterations
            self._iterations += 1

    @property
    def progress_after_iteration(self) -> float:
        iterations = self._settings.train.iterations
        return 1.0 if self._last else self.progress + (1 / iterations if iterations else 0)

    def _plan_iteration(self) -> None:
        """The last iteration is cut to the time that is left."""
        train = self._settings.train
        self.positions = train.positions
        if train.iterations:
            self._last = self._iterations + 1 == train.iterations
        elif self._iterations:
            usual = max(self.progress - self._gate_used, 1e-9) / self._iterations
            closing = 2 * self._gate_used / max(len(self._gate_costs), 1)  # For the last matches
            fitting = (1 - self.progress - closing) / usual
            self._last = fitting < 1.5
            if self._last:
                self.positions = math.ceil(train.positions * max(fitting, 0.1))

    def progress_of_steps(self, steps: int) -> Iterator[float]:
        """For each of this iteration's gradient steps, until an interruption.

        The last step of a run is always at 1, so the learning rate falls however short the run is.
        """
        start, end = self.progress, self.progress_after_iteration
        for step in range(1, steps + 1):
            if self.interrupted:
                return
            yield start + (end - start) * step / steps

    def self_play_is_late(self) -> bool:
        """Whether a budget shorter than one whole iteration needs its rest for learning."""
        late = not self._settings.train.iterations and self._iterations == 0 and self.progress > 0.5
        self._last |= late
        return late

    def gate_is_due(self) -> bool:
        """At the end of the iteration that is nearest to its time. The last one always plays."""
        half_an_iteration = self.progress / (self._iterations + 1) / 2
        is_time = self.progress + half_an_iteration >= self._next_match
        return not self.interrupted and (self._last or is_time)

    def gate_may_go_on(self, seconds: float, plies: int) -> bool:
        """The last candidate plays until it has a verdict."""
        used = self._gate_used + self._gate_cost(seconds, plies)
        return not self.interrupted and (self._last or used < self._gate_limit())

    def charge_gate(self, seconds: float, plies: int, passed: bool) -> None:
        """Spread the matches that the gate can still afford evenly over the rest of the run.

        So a long match is paid for by slightly longer pauses, and never by one long one.
        """
        self._gate_costs.append(self._gate_cost(seconds, plies))
        usual = max(median_low(self._gate_costs), 1e-9)
        left = self._gate_limit() - self._gate_used
        pause = (1 - self.progress) / max(left // usual, 1)
        if len(self._gate_costs) == 1:  # One match says little of what is usual.
            pause = min(pause, _USUAL_PAUSE)
        if self._settings.selfplay.player == "newest":  # Then self-play gains nothing from haste.
            pause = max(pause, _USUAL_PAUSE)
        if not passed and self._gate_used + usual < self._gate_limit():
            pause *= _PAUSE_AFTER_A_FAILURE
        self._next_match = self.progress + pause

    @property
    def _gate_used(self) -> float:
        return sum(self._gate_costs)

    def _gate_limit(self) -> float:
        return (1 - _LAST_GATE_SHARE) * self._settings.gate.share

    def _gate_cost(self, seconds: float, plies: int) -> float:
        train, gate = self._settings.train, self._settings.gate
        if not train.iterations:
            return seconds / self._seconds
        a_position = self._settings.selfplay.visits + _VISITS_A_SAMPLE * train.samples_per_position
        return plies * gate.visits / (train.iterations * train.positions * a_position)
