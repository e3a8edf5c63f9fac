"""The budget of one start of a run, in minutes or in iterations, and the gate's share of it."""

import math
import time

from alphazero.training.config import RunSettings

_VISITS_A_SAMPLE = 4  # Training on a sample costs at least this many evaluations.
# Parts of the gate's share: for games in progress when it runs out, and for the last candidate.
_GATE_MARGIN = 0.07
_LAST_GATE_SHARE = 0.2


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
        self._latest_gate = 0.0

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
        usual = max(self.progress - self._gate_used, 1e-9) / self.iterations
        fitting = (1 - self.progress - self._latest_gate) / usual
        self._last = fitting < 1.5
        return math.ceil(train.positions * max(fitting, 0.1)) if self._last else train.positions

    def self_play_is_late(self) -> bool:
        """Whether a budget shorter than one whole iteration needs its rest for learning."""
        late = not self._settings.train.iterations and self.iterations == 0 and self.progress > 0.5
        self._last |= late
        return late

    def gate_is_due(self) -> bool:
        """The gate earns its allowance as the run goes. The last candidate always plays."""
        earned = self._gate_used < self._gate_allowance() * self.progress
        return not self.interrupted and (self._last or earned or self._gate_used == 0)

    def gate_may_go_on(self, seconds: float, plies: int) -> bool:
        used = self._gate_used + self._gate_cost(seconds, plies)
        return not self.interrupted and used < self._gate_allowance()

    def charge_gate(self, seconds: float, plies: int) -> None:
        cost = self._gate_cost(seconds, plies)
        self._gate_used += cost
        self._latest_gate = min(cost, _LAST_GATE_SHARE * self._settings.gate.share)

    def _gate_allowance(self) -> float:
        kept_back = _GATE_MARGIN + (0 if self._last else _LAST_GATE_SHARE)
        return (1 - kept_back) * self._settings.gate.share

    def _gate_cost(self, seconds: float, plies: int) -> float:
        train, gate = self._settings.train, self._settings.gate
        if not train.iterations:
            return seconds / self._seconds
        a_position = self._settings.selfplay.visits + _VISITS_A_SAMPLE * train.samples_per_position
        return plies * gate.visits / (train.iterations * train.positions * a_position)
