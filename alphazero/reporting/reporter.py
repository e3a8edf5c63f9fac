"""What a person sees of a run: the progress bar, warnings and TensorBoard."""

import logging
from collections.abc import Sequence
from typing import Any

from tqdm import tqdm

from alphazero.reporting.events import EventLog
from alphazero.reporting.metrics import collapse_warning
from alphazero.reporting.pictures import game_picture, policy_picture
from alphazero.selfplay.game import SelfPlayGame
from alphazero.training.run import Run
from alphazero.training.schedule import Schedule

_ITERATIONS_BETWEEN_PICTURES = 10
_ITERATIONS_BETWEEN_WARNINGS = 20

log = logging.getLogger(__name__)


class Reporter:
    def __init__(self, run: Run, schedule: Schedule) -> None:
        self._run, self._schedule = run, schedule
        self._events = EventLog(run.folder.tensorboard, run.history)
        run.history.clear()
        self._quiet_until = 0
        layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining} {desc}"
        self._bar = tqdm(total=1.0, bar_format=layout, smoothing=0, disable=None, miniters=0)

    def show(self, stage: str) -> None:
        run = self._run
        text = f"iteration {run.iteration}, {run.games:,} games, Elo {run.elo:+.0f}, {stage:<9}"
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(min(self._schedule.progress, 1.0) - self._bar.n)

    def iteration_done(self, row: dict[str, Any], games: Sequence[SelfPlayGame]) -> None:
        rules, iteration, pictures = self._run.settings.game, row["iteration"], {}
        game = next((game for game in reversed(games) if len(game.plies)), None)
        if game and (iteration % _ITERATIONS_BETWEEN_PICTURES == 0 or self._schedule.over):
            pictures = {"game": game_picture(game, rules), "policy": policy_picture(game, rules)}
        self._events.add(row, pictures)
        if self._bar.disable:  # Not a terminal: a line an iteration takes the bar's place.
            log.info(
                "%3.0f%%  iteration %d, %d games, incumbent %d, Elo %+.0f",
                100 * self._schedule.progress,
                *(row[name] for name in ("iteration", "games", "incumbent", "elo")),
            )
        if iteration >= self._quiet_until and (warning := collapse_warning(row, rules)):
            log.warning(warning)
            self._quiet_until = iteration + _ITERATIONS_BETWEEN_WARNINGS

    def close(self) -> None:
        if not self._schedule.interrupted and self._schedule.over:
            self._bar.update(1.0 - self._bar.n)
        self._bar.close()
