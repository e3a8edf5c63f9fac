"""The budget of one start of a run, in minutes or in iterations, and the gate's share of it."""

import time

from alphazero.training.config import RunSettings

_VISITS_A_SAMPLE = 4  # Training on a sample costs at least this many evaluations.


class Schedule:
    """Progress runs from 0 to 1. With an iteration budget no clock is read, so runs repeat."""

    def __init__(self, settings: RunSettings) -> None:
        self.interrupted = False
        self.iterations = 0
        self._settings = settings
        self._start = time.monotonic()
        self._seconds = 60 * settings.train.minutes
        self._last = False
        self._gate_used = 0.0  # As a share of the budget
        self._dearest_gate = 0.0
        self._gate_limit = 0.9 * settings.gate.share  # Games in progress run on past it.

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def progress(self) -> float:
        if self._settings.train.iterations:
            return self.iterations / self._settings.train.iterations
        return min(self.elapsed / self._seconds, 1.0)

    @property
    def over(self) -> bool:
        return self.interrupted or self._last

    def plan_iteration(self) -> int:
        """How many positions to play next. The last iteration is cut to the time that is left."""
        train = self._settings.train
        if train.iterations:
            self._last = self.iterations + 1 == train.iterations
            return train.positions
        if self.iterations == 0:
            return train.positions
        usual = (self.progress - self._gate_used) / self.iterations
        fitting = (1 - self.progress - self._dearest_gate) / usual
        self._last = fitting < 1.5
        return round(train.positions * max(fitting, 0.1)) if self._last else train.positions

    def self_play_is_late(self) -> bool:
        """Whether a budget shorter than one whole iteration needs its rest for learning."""
        late = not self._settings.train.iterations and self.iterations == 0 and self.progress > 0.5
        self._last |= late
        return late

    def gate_is_due(self) -> bool:
        """The gate earns its share as the run goes, and keeps some back for the last candidate."""
        earned = self._gate_used <= self._gate_limit * self.progress
        leaves_enough = self._gate_used + 2 * self._dearest_gate <= self._gate_limit
        return not self.interrupted and (self._last or (earned and leaves_enough))

    def gate_may_go_on(self, seconds: float, plies: int) -> bool:
        used = self._gate_used + self._gate_cost(seconds, plies)
        return not self.interrupted and used < self._gate_limit

    def charge_gate(self, seconds: float, plies: int) -> None:
        cost = self._gate_cost(seconds, plies)
        self._gate_used += cost
        self._dearest_gate = min(max(self._dearest_gate, cost), self._gate_limit / 3)

    def _gate_cost(self, seconds: float, plies: int) -> float:
        train, gate = self._settings.train, self._settings.gate
        if not train.iterations:
            return seconds / self._seconds
        a_position = self._settings.selfplay.visits + _VISITS_A_SAMPLE * train.samples_per_position
        return plies * gate.visits / (train.iterations * train.positions * a_position)
