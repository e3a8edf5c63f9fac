"""The AlphaZero loop: self-play, learn, gate, save."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import takewhile
from typing import Any

import numpy as np

from alphazero.arena.match import MatchResult, fixtures, pairs_tasks, play_match
from alphazero.arena.names import parse_player
from alphazero.arena.openings import match_openings
from alphazero.arena.player import PlayerSpec
from alphazero.arena.statistics import elo_estimate
from alphazero.arena.tasks import Pool
from alphazero.files import locked
from alphazero.network.backends import Backend, choose_backend
from alphazero.network.model import Model
from alphazero.selfplay.game import SelfPlayGame
from alphazero.selfplay.pool import ProcessPool, usable_cores
from alphazero.selfplay.warm_up import compile_kernels
from alphazero.selfplay.worker import Harvest, SelfPlayTask
from alphazero.training.config import RunSettings
from alphazero.training.gate import as_player, play_gate
from alphazero.training.metrics import Metrics
from alphazero.training.reporter import Reporter
from alphazero.training.run import Run, starting_model
from alphazero.training.run_folder import RunFolder
from alphazero.training.schedule import Schedule

# Old weights would overfit a nearly empty replay and lose what they know.
_WARM_START_ITERATIONS = 2
_POSITIONS_A_GAME_A_TASK = 3
_HELD_OUT_SAMPLES = 128

log = logging.getLogger(__name__)


class Trainer:
    def __init__(self, run: Run, pool: Pool, backend: Backend, anchors: list[PlayerSpec]) -> None:
        self.schedule = Schedule(run.settings)
        self._run, self._pool, self._backend, self._anchors = run, pool, backend, anchors
        self._first_iteration, self._earlier_seconds = run.iteration, run.seconds
        self._reporter = Reporter(run, self.schedule)

    def train(self) -> dict[str, Any]:
        with closing(self._reporter):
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
            gate = self._gate(candidate, rng, metrics)
        with metrics.timing("anchors"):
            self._play_anchors(metrics)
        run.seconds = self._earlier_seconds + self.schedule.elapsed
        row = metrics.row(run)
        run.save(candidate, games, [game.record for game in gate.games], row)
        self.schedule.iterations += 1
        self._reporter.iteration_done(row, games)
        return row

    def _self_play(self, metrics: Metrics) -> list[SelfPlayGame]:
        """The incumbent plays itself. Tasks are short, so that a signal is soon obeyed."""
        run, schedule, workers = self._run, self.schedule, self._pool.workers
        settings = run.settings
        share = -(-schedule.plan_iteration() // workers)
        rounds = -(-share // (_POSITIONS_A_GAME_A_TASK * settings.selfplay.games))
        streams = [(settings.seed, self._first_iteration, worker) for worker in range(workers)]
        one_round = [
            SelfPlayTask(run.incumbent, self._backend, settings.selfplay, each, -(-share // rounds))
            for each in streams
        ]
        harvests: list[Harvest] = []

        def starved() -> bool:
            return not any(len(game.plies) for each in harvests for game in each.games)

        def go_on(_: object) -> bool:
            return not schedule.interrupted and (starved() or not schedule.self_play_is_late())

        for _ in range(100):  # With many games at once, an iteration can end before any game does.
            for harvest in self._pool.run(takewhile(go_on, one_round * rounds), pinned=True):
                harvests.append(harvest)
                self._reporter.show("self-play")
            if schedule.interrupted or not starved():
                break
            rounds = 1
        metrics.add_self_play(harvests)
        return [game for harvest in harvests for game in harvest.games]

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
        while run.samples_due > 0 and not schedule.interrupted:
            metrics.add_step(run.learner.step(run.replay.sample(batch, rng), schedule.progress))
            run.samples_due -= batch
            self._reporter.show("learning")
        run.samples_due = max(run.samples_due, 0.0)
        metrics.values["learning_rate"] = run.learner.learning_rate(schedule.progress)

    def _gate(self, candidate: Model, rng: np.random.Generator, metrics: Metrics) -> MatchResult:
        run = self._run
        if candidate.fingerprint == run.incumbent.fingerprint or not self.schedule.gate_is_due():
            return MatchResult()
        self._reporter.show("gate")
        seed = int(rng.integers(2**62))
        result = play_gate(
            self._pool,
            candidate,
            run.incumbent,
            self._backend,
            run.settings.gate,
            self.schedule,
            seed,
        )
        elo = run.elo + elo_estimate(result.scores).value
        metrics.add_gate(result, elo)
        cut_short = result.verdict is None and len(result.games) < run.settings.gate.games
        if cut_short and self.schedule.over and not self.schedule.interrupted:
            log.warning("gate.share ran out before the last candidate had a verdict")
        if result.verdict:
            run.incumbent, run.elo = candidate, elo
        return result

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


@contextmanager
def _stopping_on_signals(schedule: Schedule) -> Iterator[None]:
    """Ctrl-C or SIGTERM ends the iteration early, and it is saved. Another one ends it at once."""

    def stop(*_: object) -> None:
        if schedule.interrupted:
            raise KeyboardInterrupt
        schedule.interrupted = True

    with ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                handlers.callback(signal.signal, number, signal.signal(number, stop))
        yield


def train(settings: RunSettings) -> dict[str, Any]:
    """Start or continue the run that `settings` name. Returns its last line of metrics."""
    compile_kernels()
    backend = choose_backend(settings.device, settings.cpu_precision)
    start = starting_model(settings)
    anchors = [parse_player(name) for name in settings.anchors.players]
    for anchor in anchors:
        anchor.check(settings.game)
    folder = RunFolder(settings.folder)
    with locked(folder.path, "trainer"), ProcessPool(settings.selfplay.workers) as pool:
        run = Run(settings, start, folder, backend.device, min(pool.workers, usable_cores()))
        log.info(
            "%s %s: %s, network %s, device %s, compiled search, %s, %d workers",
            f"Continuing from iteration {run.iteration} in" if run.iteration else "Starting",
            folder.path,
            settings.game,
            run.incumbent.description.network,
            backend.device,
            backend.value,
            pool.workers,
        )
        trainer = Trainer(run, pool, backend, anchors)
        with _stopping_on_signals(trainer.schedule):
            return trainer.train() | {"interrupted": trainer.schedule.interrupted}
