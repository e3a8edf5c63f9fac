from itertools import combinations

import numpy as np
import pytest

from alphazero.arena.statistics import Estimate
from alphazero.comparison.factorial import factorial_design
from alphazero.comparison.request import run_comparison
from alphazero.comparison.statistics import factorial_effects
from alphazero.errors import UserError


@pytest.mark.parametrize(("runs", "changes"), [(16, 3), (16, 8), (32, 16)])
def test_no_change_is_confused_with_another_or_with_a_pair_of_others(runs, changes):
    signs = np.where(factorial_design(runs, changes), 1, -1)
    assert (signs[0] == -1).all()
    for size in (1, 2, 3):
        for chosen in combinations(range(changes), size):
            assert signs[:, chosen].prod(axis=1).sum() == 0


def test_a_larger_design_starts_with_the_runs_of_a_smaller_one():
    assert np.array_equal(factorial_design(32, 8)[:16], factorial_design(16, 8))


def test_the_effects_are_those_of_least_squares_and_their_intervals_hold_the_truth():
    design, truth = factorial_design(16, 7), np.array([0, 30, -60, 0, 10, 100, 0])
    rng, held = np.random.default_rng(0), []
    for _ in range(300):
        elo = design @ truth + rng.normal(0, 40, 16)
        effects = factorial_effects(design, [Estimate(each, each - 1, each + 1) for each in elo])
        fitted = np.linalg.lstsq(np.column_stack([design, np.ones(16)]), elo)[0][:-1]
        assert [each.elo for each in effects] == pytest.approx(fitted)
        held += [it.low < true < it.high for it, true in zip(effects, truth, strict=True)]
    assert 0.93 < np.mean(held) < 0.97


def test_runs_that_agree_by_chance_leave_the_luck_of_the_games():
    (effect,) = factorial_effects(factorial_design(16, 1), [Estimate(0, -40, 40)] * 16)
    assert (effect.low, effect.high) == (-20, 20)


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        (["train.batch=64", "train.batch=32"], "factorial=16", "both set train.batch"),
        (["train.batch=64"], "factorial=12", "16, 32 or 64"),
        (["train.batch=64"], "factorial=16 seeds=2", "not both"),
    ],
)
def test_a_design_that_cannot_work_is_refused_before_any_training(
    tmp_path, changes, options, words
):
    with pytest.raises(UserError, match=words):
        run_comparison(changes, "", [*options.split(), f"out={tmp_path / 'out'}"])
    assert not (tmp_path / "out").exists()


def test_too_many_changes_are_told_how_many_runs_they_need():
    with pytest.raises(UserError, match="9 changes need factorial=32"):
        factorial_design(16, 9)
