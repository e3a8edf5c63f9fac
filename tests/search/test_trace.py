import pytest

from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.search.search import Search, SearchSettings
from alphazero.search.trace import trace
from alphazero.search.tree import Proof
from tests.helpers import NO_TACTICS, HashEvaluator, lively_game, searched

RULES = Rules(9)


@pytest.mark.parametrize("settings", [NO_TACTICS, SearchSettings(solver_nodes=2)])
def test_each_simulation_takes_the_highest_q_plus_u_and_backs_its_value_up(settings):
    position = lively_game(RULES, 1)[5]
    search = Search(RULES, HashEvaluator(RULES), settings)
    for number in range(1, 40):
        simulation = trace(search, position, number)
        assert simulation.number == simulation.path[0].visits == number
        for height, step in enumerate(reversed(simulation.path[:-1])):
            (after,) = [each for each in step.after if each.move == step.move]
            if step.before:
                open_moves = [each for each in step.before if each.proof != Proof.LOSS]
                before = max(open_moves, key=lambda each: each.q + each.u)
                assert (before.move, before.visits + 1) == (step.move, after.visits)
                gained = after.q * after.visits - before.q * before.visits
                assert gained == pytest.approx(simulation.value * (-1) ** (height + 1), abs=1e-6)
    tried = {it.move: it.visits for it in simulation.path[0].after if it.proof != Proof.LOSS}
    played = searched(position, 39, settings).analysis().visits
    assert [tried.get(move, 0) for move in range(RULES.points)] == played.tolist()


@pytest.mark.parametrize(("moves", "value"), [("b2i9c2i7d2g9", 1), ("b2i9c2i7d2g9e2", -1)])
def test_a_proven_root_ends_the_trace(moves, value):
    search = Search(RULES, HashEvaluator(RULES), SearchSettings())
    simulation = trace(search, Position.parse(moves, RULES), 30)
    assert (simulation.number, simulation.solved, simulation.value) == (1, True, value)
