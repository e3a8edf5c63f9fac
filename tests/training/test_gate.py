from itertools import chain, repeat

import numpy as np
import pytest

from alphazero.arena.statistics import expected_score
from alphazero.training import schedule as schedule_module
from alphazero.training.config import GateSettings, RunSettings, TrainSettings
from alphazero.training.gate import gate_test
from alphazero.training.schedule import Schedule
from tests.helpers import simulated_games

# AlphaGo Zero's kind of gate, which asks for a gain
STRICT = GateSettings(games=300, elo=80, margin=0, alpha=0.1)


def simulated_gate(settings, elo, lopsided, draws, matches):
    """The share of matches that the gate passes."""
    rng, passes, lengths = np.random.default_rng(0), [], []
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
def test_a_strict_gate_passes_only_a_gain(elo, least, most, lopsided, draws):
    assert least <= simulated_gate(STRICT, elo, lopsided, draws, 1500) <= most


@pytest.mark.parametrize(("elo", "least", "most"), [(0, 0, 0.11), (25, 0.9, 1)])
def test_the_gate_sees_a_gain_through_nine_draws_in_ten(elo, least, most):
    """25 Elo is then six wins for each loss."""
    assert least <= simulated_gate(STRICT, elo, 0, 0.9, 300) <= most


@pytest.mark.parametrize(("lopsided", "draws"), [(0, 0), (0.3, 0.1), (0.2, 0.6)])
@pytest.mark.parametrize(
    ("elo", "least", "most"), [(-100, 0, 0.05), (0, 0.74, 1), (20, 0.86, 1), (100, 0.99, 1)]
)
def test_the_gates_error_rates_are_those_in_the_docs(elo, least, most, lopsided, draws):
    assert least <= simulated_gate(GateSettings(), elo, lopsided, draws, 1500) <= most


def simulated_run(monkeypatch, match_seconds, minutes=10):
    """A run in which every match passes if it ends. Returns when each promotion came."""
    now = in_gate = 0.0
    monkeypatch.setattr(schedule_module, "awake_seconds", lambda: now)
    schedule, promotions = Schedule(RunSettings(train=TrainSettings(minutes=minutes))), [0.0]
    for _ in schedule.iterations():
        now += schedule.positions / 600
        if schedule.gate_is_due():
            spent, needed = 0.125, next(match_seconds)
            while spent < needed and schedule.gate_may_go_on(spent, 0):
                spent += 0.125
            now, in_gate = now + spent, in_gate + spent
            schedule.charge_gate(spent, 0, passed=spent >= needed)
            promotions += [now] * (spent >= needed)
    assert promotions[-1] == now, "the last candidate has its verdict"
    assert in_gate <= GateSettings.share * now
    assert now == pytest.approx(60 * minutes, rel=0.02)
    return promotions


@pytest.mark.parametrize("seconds", [0.25, 1, 4])
def test_the_gate_keeps_to_its_share_and_the_run_to_its_time(monkeypatch, seconds):
    assert len(simulated_run(monkeypatch, repeat(seconds))) > 5


@pytest.mark.parametrize("before", [0, 5, 15])
def test_one_long_match_does_not_starve_the_gate(monkeypatch, before):
    promotions = simulated_run(monkeypatch, chain([0.75] * before, [5], repeat(0.75)))
    assert np.diff(promotions).max() < 60


@pytest.mark.parametrize("minutes", [60, 600])
def test_a_long_run_promotes_early_while_its_network_changes_fastest(monkeypatch, minutes):
    promotions = np.array(simulated_run(monkeypatch, repeat(1), minutes))
    assert promotions[2] < 40
    assert (promotions[3:] < 2.2 * promotions[2:-1]).all()
    assert len(promotions) < 30


def test_a_long_budget_in_iterations_promotes_early_too():
    schedule, matches = Schedule(RunSettings(train=TrainSettings(iterations=4000))), []
    for iteration in schedule.iterations():
        if schedule.gate_is_due():
            schedule.charge_gate(0, plies=500, passed=True)
            matches.append(iteration)
    assert matches[:7] == pytest.approx([0, 10, 20, 40, 80, 160, 320], rel=0.1)
    assert np.diff(matches).max() <= 200
