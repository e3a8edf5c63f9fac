"""The AlphaZero loop: self-play, learn, gate, save."""

import logging
from contextlib import closing
from itertools import takewhile
from typing import Any

import numpy as np

from alphazero.arena.match import fixtures, pairs_tasks, play_match
from alphazero.arena.openings import match_openings
from alphazero.arena.statistics import elo_estimate
from alphazero.network.backends import Backend
from alphazero.network.model import Model
from alphazero.players.player import PlayerSpec
from alphazero.records.record import Record
from alphazero.reporting.metrics import Metrics
from alphazero.reporting.reporter import Reporter
from alphazero.selfplay.game import SelfPlayGame
from alphazero.selfplay.worker import SelfPlayResult
from alphazero.training.gate import Decision, Gate, as_player
from alphazero.training.run import Run
from alphazero.training.schedule import Schedule
from alphazero.training.supply import LockStep, Overlapped
from alphazero.workers.tasks import Pool

# Old weights would overfit a nearly empty replay and lose what they know.
_WARM_START_ITERATIONS = 2
_HELD_OUT_SAMPLES = 128

log = logging.getLogger(__name__)


class Trainer:
    def __init__(
        self, run: Run, pool: Pool, backend: Backend, anchors: list[PlayerSpec], overlap: bool
    ) -> None:
        self.schedule = Schedule(run.settings)
        self.overlap = overlap
        self._run, self._pool, self._backend, self._anchors = run, pool, backend, anchors
        self._earlier_seconds = run.seconds
        self._supply = (Overlapped if self.overlap else LockStep)(run, pool, backend)
        self._gate = Gate(pool, backend, run.settings.gate, self.schedule)
        self._reporter = Reporter(run, self.schedule)

    def train(self) -> dict[str, Any]:
        with closing(self._reporter), closing(self._supply):
            while True:
                row = self._iterate()
                if self.schedule.over:
                    return row

    def _iterate(self) -> dict[str, Any]:
        run, metrics = self._run, Metrics()
        run.iteration += 1
        rng = np.random.default_rng([run.settings.seed, run.iteration])
        with metrics.timing("selfplay"):
            games = self._self_play(metrics)
        with metrics.timing("learn"):
            self._learn(run.add_games(games), rng, metrics)
        run.seconds = self._earlier_seconds + self.schedule.elapsed
        candidate = run.generation(run.learner.candidate())
        with metrics.timing("gate"):
            gate_games = self._judge(candidate, rng, metrics)
        with metrics.timing("anchors"):
            self._play_anchors(metrics)
        run.seconds = self._earlier_seconds + self.schedule.elapsed
        row = metrics.row(run, self.overlap)
        run.save(candidate, games, gate_games, row)
        self.schedule.iterations += 1
        self._reporter.iteration_done(row, games)
        run.prune([self._gate.candidate.description.generation] if self._gate.candidate else [])
        return row

    def _self_play(self, metrics: Metrics) -> list[SelfPlayGame]:
        """The incumbent plays itself."""
        run, schedule, train = self._run, self.schedule, self._run.settings.train
        results: list[SelfPlayResult] = []
        games: list[SelfPlayGame] = []
        wanted, stalest = schedule.plan_iteration(), 0

        def starved() -> bool:
            return not any(len(game.plies) for game in games)

        def go_on() -> bool:
            return not schedule.interrupted and (starved() or not schedule.self_play_is_late())

        for _ in range(100):  # With many games at once, an iteration can end before any game does.
            for result in self._supply.results(wanted, go_on):
                results.append(result)
                for game, age in zip(
                    result.games, map(run.staleness, result.generations), strict=True
                ):
                    if age <= train.staleness or not self.overlap:
                        games.append(game)
                        stalest = max(stalest, age)
                self._reporter.show("self-play")
            if schedule.interrupted or not starved():
                break
            wanted = min(wanted, self._pool.workers * run.settings.selfplay.games)
        if schedule.over:
            self._supply.close()
        metrics.add_self_play(results, games)
        backlog = self._supply.backlog / train.positions
        metrics.values |= {"workers": self._pool.workers, "staleness": stalest, "backlog": backlog}
        return games

    def _learn(self, new_positions: int, rng: np.random.Generator, metrics: Metrics) -> None:
        run, schedule, batch = self._run, self.schedule, self._run.settings.train.batch
        if not new_positions:
            if not schedule.interrupted:
                log.warning(
                    "Not learning: the solver settled every game; try search.solver_nodes=0"
                )
            return
        metrics.add_held_out(
            run.learner.measure(run.replay.sample(_HELD_OUT_SAMPLES, rng, newest=new_positions))
        )
        if run.init and run.iteration <= _WARM_START_ITERATIONS and not schedule.over:
            log.info("Not learning yet: the weights from init wait for a fuller replay")
            return
        for samples in run.replay.batches(-int(-run.samples_due // batch), batch, rng):
            if schedule.interrupted:
                break
            metrics.add_step(run.learner.step(samples, schedule.progress))
            run.samples_due -= batch
            self._reporter.show("learning")
        run.samples_due = max(run.samples_due, 0.0)
        metrics.values["learning_rate"] = run.learner.learning_rate(schedule.progress)

    def _judge(self, candidate: Model, rng: np.random.Generator, metrics: Metrics) -> list[Record]:
        """With overlap a match runs on into later iterations, and no other starts meanwhile."""
        run, gate, schedule = self._run, self._gate, self.schedule
        if schedule.over:  # The last candidate is worth more than one that is still playing.
            gate.abandon()
        games = self._obey(gate.decision(wait=schedule.over), metrics)
        is_new = candidate.fingerprint != run.incumbent.fingerprint
        if is_new and gate.candidate is None and schedule.gate_is_due():
            self._reporter.show("gate")
            gate.begin(candidate, run.incumbent, int(rng.integers(2**62)))
            games += self._obey(gate.decision(wait=schedule.over or not self.overlap), metrics)
        return games

    def _obey(self, decision: Decision | None, metrics: Metrics) -> list[Record]:
        if decision is None:
            return []
        run, (candidate, result) = self._run, decision
        elo = run.elo + elo_estimate(result.scores).value
        metrics.add_gate(result, elo)
        cut_short = result.verdict is None and len(result.games) < run.settings.gate.games
        is_last = self.schedule.over and candidate.description.generation == run.iteration
        if cut_short and is_last and not self.schedule.interrupted:
            log.warning("gate.share ran out before the last candidate had a verdict")
        if result.verdict:
            run.promote(candidate, elo)
        return [game.record for game in result.games]

    def _play_anchors(self, metrics: Metrics) -> None:
        run, settings = self._run, self._run.settings.anchors
        if run.iteration % settings.every and not self.schedule.over:
            return
        ours = as_player(run.incumbent, settings.visits, self._backend)
        for anchor in takewhile(lambda _: not self.schedule.interrupted, self._anchors):
            self._reporter.show("anchors")
            due = fixtures(match_openings(run.settings.game, seed=0), settings.games, seed=0)
            tasks = pairs_tasks(ours, anchor, due)
            result = play_match(self._pool, tasks, go_on=lambda _: not self.schedule.interrupted)
            metrics.values[f"anchor_elo/{anchor.name}"] = elo_estimate(result.scores).value
