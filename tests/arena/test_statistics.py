import numpy as np
import pytest

from alphazero.arena.ratings import fit_ratings
from alphazero.arena.statistics import elo_estimate, expected_score
from alphazero.arena.tournament import pairings
from tests.helpers import simulated_pairs


@pytest.mark.parametrize(("elo", "pairs"), [(0, 100), (100, 50), (-300, 100), (600, 100)])
@pytest.mark.parametrize("lopsided", [0, 0.3])
def test_match_intervals_cover_the_truth(elo, pairs, lopsided):
    rng = np.random.default_rng(0)
    found = [
        elo_estimate(simulated_pairs(rng, expected_score(elo), pairs, lopsided))
        for _ in range(1500)
    ]
    coverage = np.mean([each.low <= elo <= each.high for each in found])
    print(f"coverage {coverage:.3f}")
    assert 0.935 <= coverage <= (0.98 if abs(elo) < 600 else 1)


@pytest.mark.parametrize("gauntlet", [False, True])
def test_tournament_intervals_cover_the_truth(gauntlet):
    rng, truth, covered = np.random.default_rng(0), [0, -250, -100, 50, 300], []
    for _ in range(400):
        results = {
            (a, b): simulated_pairs(rng, expected_score(truth[a] - truth[b]), 40)
            for a, b in pairings(5, gauntlet)
        }
        covered += [
            e.low <= t <= e.high for e, t in zip(fit_ratings(5, results), truth, strict=True)
        ]
    print(f"coverage {np.mean(covered):.3f}")
    assert 0.935 <= np.mean(covered) <= 0.975


def test_a_clean_sweep_has_a_finite_lower_bound_that_rises_with_the_games():
    few, many = elo_estimate([1.0] * 10), elo_estimate([1.0] * 100)
    assert 0 < few.low < many.low < many.value <= many.high < np.inf


def test_swapping_sides_mirrors_and_order_does_not_matter():
    rng = np.random.default_rng(1)
    scores = simulated_pairs(rng, 0.7, 30)
    ours, theirs = elo_estimate(scores), elo_estimate([1 - each for each in scores[::-1]])
    assert theirs == pytest.approx((-ours.value, -ours.high, -ours.low))
    results = {pairing: simulated_pairs(rng, 0.6, 10) for pairing in pairings(4, False)}
    swapped = {(b, a): [1 - each for each in scores[::-1]] for (a, b), scores in results.items()}
    assert np.allclose(fit_ratings(4, results), fit_ratings(4, swapped))


def test_ratings_are_the_maximum_of_the_likelihood():
    results = {(0, 1): [0.75] * 5000, (1, 2): [0.75] * 5000, (0, 2): [1.0] * 3000 + [0.75] * 2000}
    step = 400 * np.log10(3)  # 3 to 1 twice is 9 to 1.
    assert [each.value for each in fit_ratings(3, results)] == pytest.approx(
        [step, 0, -step], abs=0.2
    )


def test_a_player_that_wins_everything_has_a_finite_rating():
    ratings = fit_ratings(3, {pairing: [1.0] * 10 for pairing in pairings(3, False)})
    assert np.isfinite(ratings).all()
    assert ratings[0].value > ratings[1].value > ratings[2].value
