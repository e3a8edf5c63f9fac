"""Matches against fixed opponents. Unlike the gate's count, they compare one run with another."""

from collections.abc import Sequence
from dataclasses import replace

from alphazero.arena.match import fixtures, pairs_tasks, play_match
from alphazero.arena.openings import match_openings
from alphazero.arena.statistics import Estimate, elo_estimate
from alphazero.inference.backends import Backend
from alphazero.network.model import Model
from alphazero.network.pretrained import pretrained_model
from alphazero.players.network import PlaySettings
from alphazero.players.player import PlayerSpec
from alphazero.training.gate import as_player
from alphazero.training.monitor import Monitor
from alphazero.training.run import Run
from alphazero.training.schedule import Schedule
from alphazero.workers.tasks import Pool

PRETRAINED_VISITS = 4  # Both sides get these, and the default search, whatever the run's settings.
_POSITIONS_A_PRETRAINED_GAME = 2000  # So these matches take about a hundredth of a run.


class Anchors:
    def __init__(
        self,
        run: Run,
        schedule: Schedule,
        monitor: Monitor,
        pool: Pool,
        backend: Backend,
        players: Sequence[PlayerSpec],
    ) -> None:
        self._run, self._schedule, self._monitor = run, schedule, monitor
        self._pool, self._backend, self._players = pool, backend, players
        self._rated_at = run.state.positions

    def rate(self, incumbent: Model) -> None:
        """Play the matches that are due. All of them are due at the end of a run."""
        state, settings, metrics = (
            self._run.state,
            self._run.settings.anchors,
            self._monitor.metrics,
        )
        last, games = self._schedule.over, settings.pretrained_games
        if games and (
            last or state.positions >= self._rated_at + games * _POSITIONS_A_PRETRAINED_GAME
        ):
            self._rated_at = state.positions
            a, b = (
                replace(as_player(model, PRETRAINED_VISITS, self._backend), search=PlaySettings())
                for model in (incumbent, pretrained_model(incumbent.description.rules))
            )
            if elo := self._elo(a, b, games):
                metrics.pretrained_elo, metrics.pretrained_elo_low, metrics.pretrained_elo_high = (
                    elo
                )
        for anchor in self._players if last or state.iteration % settings.every == 0 else []:
            ours = as_player(incumbent, settings.visits, self._backend)
            if elo := self._elo(ours, anchor, settings.games):
                metrics.anchor_elo[anchor.name] = elo.value

    def _elo(self, ours: PlayerSpec, theirs: PlayerSpec, games: int) -> Estimate | None:
        schedule = self._schedule
        if schedule.interrupted:
            return None
        due = fixtures(match_openings(self._run.settings.game, seed=0), games, seed=0)
        tasks = pairs_tasks(ours, theirs, due)
        return elo_estimate(
            play_match(self._pool, tasks, go_on=lambda _: not schedule.interrupted).scores
        )
