"""The gate: a candidate becomes the incumbent only by beating it under a sequential test."""

import time

from alphazero.arena.match import MatchResult, fixtures, pairs_tasks, play_match
from alphazero.arena.network_player import NetworkSpec
from alphazero.arena.openings import generated_openings
from alphazero.arena.statistics import Sprt
from alphazero.arena.tasks import Pool
from alphazero.network.backends import Backend, make_evaluator
from alphazero.network.model import Model
from alphazero.search.budget import Budget
from alphazero.training.config import GateSettings
from alphazero.training.schedule import Schedule


def gate_test(settings: GateSettings) -> Sprt:
    return Sprt(0.0, settings.elo, settings.alpha, settings.beta)


def as_player(model: Model, visits: int, backend: Backend) -> NetworkSpec:
    name = f"generation {model.description.generation}"
    return NetworkSpec(name, Budget(visits), model, model.description.search, backend)


def play_gate(
    pool: Pool,
    candidate: Model,
    incumbent: Model,
    backend: Backend,
    settings: GateSettings,
    schedule: Schedule,
    seed: int,
) -> MatchResult:
    """The candidate has passed if the result's verdict is True."""
    start, plies = time.monotonic(), 0

    def go_on(result: MatchResult) -> bool:
        nonlocal plies
        plies += sum(len(game.record.moves) for game in result.pairs[-1])
        return schedule.gate_may_go_on(time.monotonic() - start, plies)

    rules = candidate.description.rules
    # From a lopsided opening each player wins once, which says nothing. So prefer even ones.
    judge = make_evaluator(incumbent, rules, backend)
    due = fixtures(generated_openings(rules, seed, judge), settings.games, seed)
    a, b = (as_player(model, settings.visits, backend) for model in (candidate, incumbent))
    result = play_match(pool, pairs_tasks(a, b, due), gate_test(settings), go_on)
    schedule.charge_gate(time.monotonic() - start, plies)
    return result
