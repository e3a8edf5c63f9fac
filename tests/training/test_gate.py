import numpy as np
import pytest

from alphazero.arena.statistics import expected_score
from alphazero.game.rules import Rules
from alphazero.reporting.metrics import collapse_warning
from alphazero.training import schedule as schedule_module
from alphazero.training.config import GateSettings, RunSettings
from alphazero.training.gate import gate_test
from alphazero.training.schedule import Schedule
from tests.helpers import simulated_games


def simulated_gate(elo, lopsided, draws, matches):
    """The share of matches that the gate passes."""
    settings, rng, passes, lengths = GateSettings(), np.random.default_rng(0), [], []
    test = gate_test(settings)
    for _ in range(matches):
        pairs = simulated_games(rng, expected_score(elo), settings.games // 2, lopsided, draws)
        scores, games, verdict = [], 0, None
        while verdict is None and games < settings.games:
            pair = pairs[games // 2].tolist()
            games += 2
            if test.counts(pair):
                scores.append(sum(pair) / 2)
                verdict = test.verdict(scores)
        passes.append(bool(verdict))
        lengths.append(games)
    print(f"Elo {elo}: passes {np.mean(passes):.3f} after {np.mean(lengths):.0f} games")
    return np.mean(passes)


@pytest.mark.parametrize(("lopsided", "draws"), [(0, 0), (0.3, 0.1), (0.2, 0.6)])
@pytest.mark.parametrize(
    ("elo", "least", "most"), [(-80, 0, 0.01), (0, 0.03, 0.11), (80, 0.88, 1), (160, 0.99, 1)]
)
def test_the_gates_error_rates_are_those_in_the_docs(elo, least, most, lopsided, draws):
    assert least <= simulated_gate(elo, lopsided, draws, 1500) <= most


@pytest.mark.parametrize(("elo", "least", "most"), [(0, 0, 0.11), (25, 0.9, 1)])
def test_the_gate_sees_a_gain_through_nine_draws_in_ten(elo, least, most):
    """25 Elo is then six wins for each loss."""
    assert least <= simulated_gate(elo, 0, 0.9, 300) <= most


@pytest.mark.parametrize("gate_seconds", [1, 8, 40, 500])
def test_the_gate_keeps_to_its_share_and_the_run_to_its_time(monkeypatch, gate_seconds):
    now = in_gate = 0.0
    monkeypatch.setattr(schedule_module.time, "monotonic", lambda: now)
    schedule, gated = Schedule(RunSettings()), False
    while not schedule.over:
        now += schedule.plan_iteration() / 150
        if gated := schedule.gate_is_due():
            spent = 0.5
            while spent < gate_seconds and schedule.gate_may_go_on(spent, 0):
                spent += 0.5
            schedule.charge_gate(spent, 0)
            now, in_gate = now + spent, in_gate + spent
        schedule.iterations += 1
    assert gated and spent >= min(gate_seconds, 10), "the last candidate has its chance"
    assert in_gate <= GateSettings.share * now
    assert now == pytest.approx(600, rel=0.05)


def test_short_or_repeated_games_are_warned_of():
    healthy = {"iteration": 12, "new_games": 50, "distinct_share": 1.0, "game_length": 30}
    assert collapse_warning(healthy, Rules()) is None
    assert "repeats" in collapse_warning(healthy | {"distinct_share": 0.1}, Rules())
    assert "short" in collapse_warning(healthy | {"game_length": 10}, Rules())
