"""The gate: a candidate becomes the incumbent only by beating it under a sequential test."""

import threading
import time
from concurrent.futures import Future
from typing import NamedTuple

from alphazero.arena.match import MatchResult, fixtures, pairs_tasks, play_match
from alphazero.arena.openings import generated_openings
from alphazero.arena.statistics import Sprt
from alphazero.network.backends import Backend
from alphazero.network.model import Model
from alphazero.network.onnx_backend import float_evaluator
from alphazero.players.network import NetworkSpec
from alphazero.search.budget import Budget
from alphazero.training.config import GateSettings
from alphazero.training.schedule import Schedule
from alphazero.workers.tasks import Pool


def gate_test(settings: GateSettings) -> Sprt:
    """Where nine games in ten are drawn, winning all the rest is only 35 Elo. So skip the draws."""
    return Sprt(0.0, settings.elo, settings.alpha, settings.beta, drawn_pairs=False)


def as_player(model: Model, visits: int, backend: Backend) -> NetworkSpec:
    name = f"generation {model.description.generation}"
    return NetworkSpec(name, Budget(visits), model, model.description.search, backend)


class Decision(NamedTuple):
    candidate: Model
    result: MatchResult  # The candidate has passed if its verdict is True.


class Gate:
    """Plays one match at a time, on a thread of its own."""

    def __init__(
        self, pool: Pool, backend: Backend, settings: GateSettings, schedule: Schedule
    ) -> None:
        self.candidate: Model | None = None  # The one whose decision has not been taken yet
        self._pool, self._backend, self._settings = pool, backend, settings
        self._schedule, self._abandoned = schedule, False
        self._decision: Future[Decision] = Future()

    def begin(self, candidate: Model, incumbent: Model, seed: int) -> None:
        def decide() -> None:
            try:
                self._decision.set_result(
                    Decision(candidate, self._play(candidate, incumbent, seed))
                )
            except Exception as error:
                self._decision.set_exception(error)

        self.candidate, self._abandoned, self._decision = candidate, False, Future()
        threading.Thread(target=decide, daemon=True).start()

    def decision(self, wait: bool) -> Decision | None:
        """Of the match that was begun, once."""
        if self.candidate is None or not (wait or self._decision.done()):
            return None
        self.candidate = None
        return self._decision.result()

    def abandon(self) -> None:
        """End the match after its next pair of games."""
        self._abandoned = True

    def _play(self, candidate: Model, incumbent: Model, seed: int) -> MatchResult:
        settings, schedule, start, plies = self._settings, self._schedule, time.monotonic(), 0

        def go_on(result: MatchResult) -> bool:
            nonlocal plies
            plies += sum(len(game.record.moves) for game in result.pairs[-1])
            return not self._abandoned and schedule.gate_may_go_on(time.monotonic() - start, plies)

        rules = candidate.description.rules
        # From a lopsided opening each player wins once, which says nothing. So prefer even ones.
        judge = float_evaluator(incumbent, rules)
        due = fixtures(generated_openings(rules, seed, judge), settings.games, seed)
        a, b = (as_player(each, settings.visits, self._backend) for each in (candidate, incumbent))
        result = play_match(self._pool, pairs_tasks(a, b, due), gate_test(settings), go_on)
        schedule.charge_gate(time.monotonic() - start, plies)
        return result
