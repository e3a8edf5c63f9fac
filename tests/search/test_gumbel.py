"""Worked examples of the formulas in Danihelka et al. (2022)."""

import numpy as np
import pytest

from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.search.gumbel import visits_due
from alphazero.search.search import Search, SearchSettings
from tests.helpers import NO_TACTICS, TICTACTOE, HashEvaluator, lively_game

PRIORS = np.array([0.4, 0.3, 0.1, 0.05, 0.05, 0.04, 0.03, 0.02, 0.01])
Q = np.array([-0.2, 0.6, 0.2, 0.9, 0.0, 0.0, 0.0, 0.0, 0.0])
ROOT_VALUE = 0.1


class Table:
    """The root of tic-tac-toe has PRIORS and ROOT_VALUE, and a first move is worth its Q."""

    def evaluate(self, snapshots):
        black = snapshots["stones"][:, :9] == 0
        values = np.where(black.any(axis=1), -Q[black.argmax(axis=1)], ROOT_VALUE)
        return np.log(np.tile(PRIORS, (len(black), 1))).astype("f4"), values.astype("f4")


def halved(position, evaluator, simulations, considered, noise, settings=NO_TACTICS):
    search = Search(position.rules, evaluator, settings)
    search.start(0, position, simulations + 1)
    search.use_gumbel(0, considered, np.random.default_rng(0))
    search.forest.noise[0] = noise
    search.run()
    return search


def test_the_papers_schedule_of_16_moves_and_200_simulations():
    # ⌊200 / (4·m)⌋ visits for each of m = 16, 8, 4 and 2 moves: 3, 6, 12 and 25.
    expected = [
        visits
        for moves, first, count in ((16, 0, 3), (8, 3, 6), (4, 9, 12), (2, 21, 25), (2, 46, 3))
        for visits in range(first, first + count)
        for _ in range(moves)
    ]
    assert [visits_due(16, 200, index) for index in range(200)] == expected


def test_completed_values_and_the_improved_policy():
    search = halved(Position(TICTACTOE), Table(), 3, 3, np.zeros(9))
    # v_mix = (0.1 + 3·(0.4·-0.2 + 0.3·0.6 + 0.1·0.2) / 0.8) / 4 = 0.1375
    completed = np.array([-0.2, 0.6, 0.2, *[0.1375] * 6])
    expected = PRIORS * np.exp((50 + 1) * 0.1 * (completed + 0.2) / 0.8)
    assert search.improved_policy(0) == pytest.approx(expected / expected.sum(), 1e-4)
    assert search.advantages(0) == pytest.approx(completed - 0.1375, abs=1e-6)
    assert search.analysis().best == 1


def test_gumbel_noise_picks_the_moves_and_their_values_halve_them():
    noise = np.array([0, 0, 0, 2, 0, 0, 0, 0, 9])
    found = halved(Position(TICTACTOE), Table(), 6, 4, noise).analysis()
    # g + log P is -0.9, -1.2, -2.3, -1.0, ... and 4.4, so moves 0, 1, 3 and 8 get a visit.
    # σ = 5.1·(Q + 0.2) / 1.1 makes those -0.9, 2.5, 4.1 and 5.3, so 3 and 8 get another.
    assert found.visits.tolist() == [1, 1, 0, 2, 0, 0, 0, 0, 2]


def test_one_simulation_samples_the_prior():
    search, rng = Search(TICTACTOE, Table(), NO_TACTICS, trees=2000), np.random.default_rng(0)
    for tree in range(2000):
        search.start(tree, Position(TICTACTOE), 2)
        search.use_gumbel(tree, 4, rng)
    search.run()
    shares = np.bincount([search.analysis(tree).best for tree in range(2000)]) / 2000
    assert shares == pytest.approx(PRIORS, abs=0.03)


def test_a_move_that_is_proven_to_lose_is_neither_played_nor_taught():
    rules, rng, refuted = Rules(9), np.random.default_rng(0), 0
    for position in (each for seed in range(8) for each in lively_game(rules, seed)[:-1]):
        search = halved(
            position, HashEvaluator(rules), 12, 4, rng.gumbel(size=81), SearchSettings()
        )
        found, nodes = search.analysis(), search.forest.nodes[0, : search.forest.heads[0]["length"]]
        if found.evaluated and not found.proof:
            losing = nodes["move"][(nodes["parent"] == 0) & (nodes["proof"] == 1)]
            refuted += len(losing)
            policy = search.improved_policy(0)
            assert found.best not in losing and not policy[losing].any()
            assert (search.advantages(0)[losing] == search.advantages(0).min()).all()
            assert (search.advantages(0)[losing] < 0).all()
            assert policy.sum() == pytest.approx(1) and policy[found.best] > 0
    assert refuted > 10
