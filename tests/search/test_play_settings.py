"""`caution`, `c_growth` and the correction of ancestors, each against its formula."""

import math

import numpy as np
import pytest

from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.search.inspection import options, view
from alphazero.search.proofs import propagate
from alphazero.search.puct import back_up
from alphazero.search.search import Search, SearchSettings
from alphazero.search.tree import ROOT, Proof
from tests.helpers import NO_TACTICS, HashEvaluator, searched

SMALL = Rules(7, 5)


def root_options(search):
    return options(view(search.forest), ROOT, search.params, untried=search.rules.points)


def test_caution_plays_the_best_lower_confidence_bound_and_null_the_most_visits():
    choices = {None: [], 0.0: [], 1.0: []}
    for salt in range(12):
        for caution, chosen in choices.items():
            settings = SearchSettings(c_puct=2.0, solver_nodes=0, caution=caution)
            evaluator = HashEvaluator(SMALL, salt)
            search = searched(Position(SMALL), 60, settings, evaluator, megabytes=1)
            moves = root_options(search)
            most = max(each.visits for each in moves)
            if caution is None:
                best = max(moves, key=lambda it: (it.visits, it.q))
            else:
                known = [each for each in moves if each.visits >= 0.15 * most]
                best = max(known, key=lambda it: it.q - caution / math.sqrt(it.visits))
            assert search.analysis().best == best.move
            chosen.append(best.move)
    assert choices[None] != choices[1.0] != choices[0.0]


def test_c_growth_raises_c_with_the_log_of_the_visits():
    search = Search(SMALL, HashEvaluator(SMALL), SearchSettings(0.5, solver_nodes=0, c_growth=3.0))
    search.start(0, Position(SMALL), 300)
    search.run()
    decided_by_growth = 0
    for visits in range(300, 400):
        moves, before = root_options(search), search.analysis().visits

        def choice(c, moves=moves, visits=visits):
            return max(moves, key=lambda it: it.q + c * it.prior * visits**0.5 / (1 + it.visits))

        search.start(0, Position(SMALL), visits + 1)
        search.run()
        (followed,) = np.flatnonzero(search.analysis().visits - before)
        assert followed == choice(0.5 + 3.0 * math.log(1 + visits / 300)).move
        decided_by_growth += followed != choice(0.5).move
    assert decided_by_growth > 20


@pytest.mark.parametrize("was_optimistic", [True, False])
def test_correct_ancestors_withdraws_the_visits_of_a_refuted_move(was_optimistic):
    """The root's move leads to a reply, which is then proven to lose."""
    search = searched(Position(SMALL), 300, NO_TACTICS, megabytes=1)
    tree = view(search.forest)
    nodes = tree.nodes[: tree.head["length"]]
    move = max(root_options(search), key=lambda it: it.visits).node
    reply = max(options(tree, move, search.params, 0), key=lambda it: it.visits)
    assert reply.visits > 5
    # For the side that replies, the reply's visits have been worth this, and all others 0.1.
    earlier = 0.7 if was_optimistic else -0.6
    other_visits, root_total = nodes["visits"][move] - reply.visits, nodes["total"][ROOT]
    nodes["total"][reply.node] = -earlier * reply.visits
    nodes["total"][move] = before = earlier * reply.visits + 0.1 * other_visits

    nodes["proof"][reply.node] = Proof.WIN
    back_up(tree, reply.node, 1.0)
    propagate(tree, reply.node)

    expected = min(earlier, 0.1) * reply.visits + 0.1 * other_visits - 1
    assert nodes["total"][move] == pytest.approx(expected)
    assert nodes["total"][ROOT] == pytest.approx(root_total - (expected - before))
