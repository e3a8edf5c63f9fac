import numpy as np
import pytest

from alphazero.game.position import Position
from alphazero.game.rules import Result, Rules
from alphazero.search.search import SearchSettings
from alphazero.selfplay.game import SelfPlayGame
from tests.helpers import EVERY_RULE, NO_TACTICS, TICTACTOE, BlankEvaluator, minimax, self_play


@pytest.mark.parametrize("rules", EVERY_RULE, ids=str)
def test_games_are_legal_and_policies_lie_on_legal_moves(rules):
    games = self_play(rules, 500)
    assert games
    for game in games:
        assert Position(rules).play_all(game.moves).result in (game.result, Result.UNFINISHED)
        for sample, ply in enumerate(game.plies):
            moves, shares, _ = game.policy(sample)
            assert set(moves) <= set(Position(rules, tuple(game.moves[:ply])).legal_moves())
            assert shares.sum() == pytest.approx(1, abs=0.01) or game.values[sample] == -1


def test_value_targets_have_the_sign_of_solved_positions_for_both_colours():
    seen, perfect = set(), {"visits": 2000, "temperature_moves": 0, "opening_choices": 1}
    for game in self_play(TICTACTOE, 150, NO_TACTICS, (0,), BlankEvaluator(TICTACTOE), **perfect):
        for ply, target in zip(game.plies, game.value_targets(0), strict=True):
            position = Position(TICTACTOE, tuple(game.moves[:ply]))
            assert target == minimax(position), str(position)
            seen.add((position.mover, target))
    assert seen == {(0, 1), (1, -1), (0, 0), (1, 0)}
    # No opening of two stones wins for White, so that case is written out.
    won = SelfPlayGame(game.moves, Result.WHITE, np.array([1, 2]), np.zeros(2), *[game.moves] * 4)
    assert won.value_targets(0).tolist() == [1, -1]


def test_a_game_that_ends_at_a_proof_has_the_proven_result():
    rules = TICTACTOE
    for game in self_play(rules, 40, SearchSettings(solver_nodes=1), opening_stones=2, visits=40):
        before = Position(rules, tuple(game.moves[:-1]))
        assert minimax(before) == {before.mover: 1, Result.DRAW: 0}.get(game.result, -1)


def test_value_targets_walk_back_from_the_result_over_forced_moves():
    unused = np.zeros(4, int)
    game = SelfPlayGame(
        unused, Result.WHITE, np.array([0, 1, 3]), np.array([0.0, 0.2, 0.6]), *[unused] * 4
    )
    assert game.value_targets(0.5) == pytest.approx([-0.25, 0.5, 0.8])


def test_each_stream_and_game_has_its_own_noise():
    def games(stream):
        settings = {"temperature_moves": 0, "opening_stones": 0, "noise_share": 0.5}
        return [
            g.moves.tobytes() for g in self_play(Rules(7, 4), 300, NO_TACTICS, stream, **settings)
        ]

    first, other_worker, after_resume = games((0, 0, 0)), games((0, 0, 1)), games((0, 1, 0))
    assert first == games((0, 0, 0))
    everything = first + other_worker + after_resume
    assert len(set(everything)) > 0.8 * len(everything) > 15


def test_after_the_first_moves_the_most_visited_is_played():
    early_exceptions = 0
    for game in self_play(Rules(7, 5), 400, NO_TACTICS, temperature_moves=8):
        for sample, ply in enumerate(game.plies):
            moves, shares, _ = game.policy(sample)
            is_top = shares[moves == game.moves[ply]][0] == shares.max()
            assert is_top or ply < 8
            early_exceptions += not is_top
    assert early_exceptions
