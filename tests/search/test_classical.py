import random

import numpy as np
import pytest

from alphazero.game.position import Position
from alphazero.game.rules import Result, Rules
from alphazero.search import reference
from alphazero.search.budget import Budget
from alphazero.search.classical.alphabeta import WIN, AlphaBeta
from alphazero.search.classical.monte_carlo import MonteCarlo, MonteCarloSettings
from alphazero.search.classical.rollouts import ROLLER, rollout
from alphazero.search.classical.uct import Method
from tests.helpers import EVERY_RULE, TICTACTOE, lively_game, minimax, point, stones

OPTIONS = [
    {},
    {"widening": 2.0},
    {"widening": 2.0, "history": True},
    {"rollout": "tactical"},
    *({"threads": 3, "parallel": kind} for kind in ("root", "leaf", "tree")),
]


def searcher(rules, method=Method.UCT, megabytes=4, **options):
    return MonteCarlo(rules, method, MonteCarloSettings(**options), megabytes)


@pytest.mark.parametrize("tactical", [False, True])
@pytest.mark.parametrize(
    "rules",
    [*EVERY_RULE, TICTACTOE, Rules(22, 6, "standard"), Rules(22, 7), Rules(6, 4, "standard")],
    ids=str,
)
def test_a_rollout_is_a_legal_game_with_the_result_that_it_reports(rules, tactical):
    roller, start = np.zeros(1, ROLLER)[0], lively_game(rules, 0)[3]
    for _ in range(25):
        roller["length"] = 0
        result = rollout(start.board(), roller, tactical)
        assert (
            start.play_all(roller["moves"][: roller["length"]]).result
            == result
            != Result.UNFINISHED
        )


def test_flat_monte_carlo_finds_the_known_odds_of_random_tictactoe():
    visits, means = searcher(TICTACTOE, Method.FLAT).search(Position(TICTACTOE), Budget(90_000), 0)
    assert (visits == 10_000).all()
    assert means.mean() == pytest.approx(737 / 1260 + 8 / 63 / 2, abs=0.005)


def test_uct_spends_its_visits_as_the_plain_one_does():
    position = Position.parse("a1b2", TICTACTOE)
    ours = [searcher(TICTACTOE).search(position, Budget(60), seed)[0] for seed in range(200)]
    assert np.min(np.array(ours)[:, position.legal_moves()]) >= 1
    position = Position.parse("a1", TICTACTOE)
    ours = [searcher(TICTACTOE).search(position, Budget(400), seed)[0][4] for seed in range(60)]
    plain = [reference.uct(position, 401, random.Random(s)).children[4].visits for s in range(12)]
    assert np.mean(ours) == pytest.approx(np.mean(plain), rel=0.2)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("method", list(Method), ids=lambda method: method.name)
def test_every_option_spends_its_budget_and_finds_a_win(method, options):
    rules = Rules(6, 4)
    position = stones(rules, "b2 c2 d2", "a2 a4 b4 c4")
    player = searcher(rules, method, **options)
    assert player.search(position, Budget(5001), 1)[0].sum() == 5001
    assert player.best_move(position, Budget(50_000), 1) == point("e2", 6)


def test_widening_opens_k_times_n_to_the_alpha_children():
    visits, _ = searcher(Rules(), widening=2.0).search(Position(Rules()), Budget(400), 0)
    assert np.count_nonzero(visits) == 40


def test_a_full_tree_stops_growing_and_a_seed_repeats_a_search():
    player = searcher(Rules(5, 4), megabytes=0.01)
    first, again = (player.search(Position(Rules(5, 4)), Budget(20_000), 3)[0] for _ in range(2))
    assert first.sum() == 20_000
    assert np.array_equal(first, again)


@pytest.mark.parametrize("rules", [TICTACTOE, Rules(4, 3), Rules(5, 4, "standard")], ids=str)
def test_alpha_beta_to_the_end_is_minimax(rules):
    player, checked = AlphaBeta(rules), 0
    for seed in range(30):
        for position in lively_game(rules, seed, greed=0)[rules.points - 9 : -1]:
            move, value = player.search(position, Budget(9), seed)
            assert round(value / WIN) == minimax(position) == -minimax(position.play(move))
            checked += 1
    assert checked > 10


@pytest.mark.parametrize("rules", EVERY_RULE, ids=str)
@pytest.mark.parametrize("seconds", [0, 0.005])
def test_a_time_budget_ends_with_a_legal_move(rules, seconds):
    position = lively_game(rules, 0)[8]
    for player in (AlphaBeta(rules), searcher(rules, Method.RAVE, threads=2)):
        assert player.best_move(position, Budget(seconds=seconds), 0) in position.legal_moves()


@pytest.mark.parametrize("parallel", ["leaf", "tree"])
def test_threads_that_share_a_tree_grow_it_and_lose_no_visit(parallel):
    player = searcher(Rules(5, 4), threads=2, parallel=parallel)
    player.search(Position(Rules(5, 4)), Budget(50_000), 0)
    (tree,) = player._trees
    first_moves = slice(1, 26)
    assert tree.children[first_moves].all()
    assert tree.visits[first_moves].sum() == tree.visits[0] == 50_000
