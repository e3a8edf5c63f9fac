import numpy as np
import pytest

from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.search.evaluator import CachedEvaluator
from alphazero.search.search import SearchSettings
from alphazero.search.tree import ROOT, Proof
from tests.helpers import NO_TACTICS, HashEvaluator, lively_game, minimax, searched
from tests.search.test_puct import check_tree


@pytest.mark.parametrize("settings", [NO_TACTICS, SearchSettings()], ids=["plain", "tactics"])
@pytest.mark.parametrize("megabytes", [0.6, 8], ids=["thinned", "roomy"])
def test_threads_share_one_whole_tree(settings, megabytes):
    position, helper = Position.parse("e5d4", Rules(9)), HashEvaluator(Rules(9))
    search = searched(position, 3000, settings, helpers=[helper], leaves=4, megabytes=megabytes)
    assert 3000 <= search.forest.nodes[0, ROOT]["visits"] <= 3010
    assert helper.calls and not search.forest.locks.any()
    check_tree(search)


def test_what_threads_prove_agrees_with_minimax():
    rules, proven = Rules(5, 4), {Proof.WIN: 1, Proof.DRAW: 0, Proof.LOSS: -1}
    positions = [each for seed in range(30) for each in lively_game(rules, seed, 0)[16:-1][:2]]
    for position in positions:
        helpers = [HashEvaluator(rules)]
        found = searched(position, 50_000, helpers=helpers, leaves=2, megabytes=4).analysis()
        assert minimax(position) == -minimax(position.play(found.best))
        assert found.proof == Proof.UNKNOWN or proven[found.proof] == minimax(position)
    assert len(positions) > 10


def test_threads_share_the_cache_of_evaluations():
    rules, other = Rules(9), HashEvaluator(Rules(9))
    cache, snapshot = CachedEvaluator(HashEvaluator(rules), 81, 1), Position(rules).snapshot()
    logits, _ = cache.evaluate(snapshot)
    assert np.array_equal(cache.for_another_thread(other).evaluate(snapshot)[0], logits)
    assert not other.calls


def test_an_error_on_another_thread_ends_the_search_and_is_raised():
    class Broken:
        def evaluate(self, snapshots):
            raise RuntimeError("no answer")

    with pytest.raises(RuntimeError, match="no answer"):
        searched(Position(Rules(9)), 20_000, NO_TACTICS, helpers=[Broken()])
