"""A run's progress: a bar in a terminal, and elsewhere a line for each iteration."""

import logging

from alphazero.runs.state import RunState
from alphazero.system.console import Bar

_LAYOUT = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining} {desc}"

log = logging.getLogger(__name__)


def _summary(state: RunState) -> str:
    return f"iteration {state.iteration}, {state.games:,} games, incumbent {state.incumbent}"


class Progress:
    def __init__(self) -> None:
        self._bar = Bar(total=1.0, bar_format=_LAYOUT, smoothing=0, disable=None, miniters=0)

    def show(self, progress: float, state: RunState, stage: str) -> None:
        self._bar.set_description_str(f"{_summary(state)}, {stage:<9}", refresh=False)
        self._bar.update(progress - self._bar.n)

    def iteration_done(self, progress: float, state: RunState) -> None:
        if self._bar.disable:
            log.info("%3.0f%%  %s", 100 * progress, _summary(state))

    def close(self, finished: bool) -> None:
        if finished:
            self._bar.update(1.0 - self._bar.n)
        self._bar.close()
