import numpy as np
import pytest

from alphazero.game.position import Position
from alphazero.game.rules import BLACK, WHITE, Rules
from alphazero.search.search import SearchSettings
from alphazero.search.threats import NO_MOVE, UNFORCED, forced_replies, winning_move
from alphazero.search.tree import Proof
from tests.helpers import (
    EVERY_RULE,
    NO_TACTICS,
    TICTACTOE,
    BlankEvaluator,
    HashEvaluator,
    Solving,
    lively_game,
    minimax,
    point,
    searched,
    stones,
)

PROVEN = {Proof.WIN: 1, Proof.DRAW: 0, Proof.LOSS: -1}
WITH_THREES = SearchSettings(solver_nodes=200, solver_threes=4)


def edge_rows(size):
    """Every row of five that touches an edge."""
    for y, x in np.ndindex(size, size):
        for dx, dy in ((1, 0), (0, 1), (1, 1), (1, -1)):
            cells = [(x + step * dx, y + step * dy) for step in range(5)]
            values = [value for cell in cells for value in cell]
            if min(values) >= 0 and max(values) < size and {0, size - 1} & set(values):
                yield [y * size + x for x, y in cells]


@pytest.mark.parametrize("side", [BLACK, WHITE])
@pytest.mark.parametrize("settings", [SearchSettings(), NO_TACTICS], ids=["tactics", "plain"])
def test_wins_and_blocks_in_one_in_every_direction_at_every_edge(side, settings):
    rules = Rules(7)
    for index, row in enumerate(edge_rows(7)):
        gap = row.pop(1 + index % 3)
        sides = (row, []) if side == BLACK else ([], row)
        for mover in (side, 1 - side) if settings.solver_nodes else (side,):
            position = Position.set_up(rules, *sides, mover)
            blank = BlankEvaluator(rules)
            assert searched(position, 150, settings, blank, megabytes=0.1).analysis().best == gap


def test_forced_moves_and_continuous_fours_need_no_network():
    evaluator = HashEvaluator(Rules())
    position = stones(Rules(), "b1 c1 d1 e3 e4 e5 f6 g6 h6", "a1 i6 e7")
    found = searched(position, 100, evaluator=evaluator).analysis()
    assert (found.proof, evaluator.calls) == (Proof.WIN, [])
    found = searched(
        stones(Rules(), "b1 c1 d1 e1", "a1", WHITE), 100, evaluator=evaluator
    ).analysis()
    assert (found.best, found.evaluated, evaluator.calls) == (point("f1"), False, [1])


@pytest.mark.parametrize(
    ("rules", "empties"),
    [
        (TICTACTOE, 9),
        (Rules(4, 3), 10),
        (Rules(4, 3, "standard"), 10),
        (Rules(5, 4), 9),
        (Rules(5, 4, "standard"), 9),
        (Rules(6, 5, "renju"), 8),
        (Rules(7, 5, "caro"), 8),
        (Rules(7, 5, "caro-exact"), 8),
    ],
    ids=str,
)
def test_every_proof_in_the_tree_agrees_with_minimax(rules, empties):
    proofs = set()
    for seed in range(25):
        for position in lively_game(rules, seed, greed=0)[rules.points - empties : -1][:3]:
            search = searched(position, 400, WITH_THREES, megabytes=1)
            nodes, positions = search.forest.nodes[0, : search.forest.heads[0]["length"]], []
            for node in nodes:
                here = positions[node["parent"]].play(node["move"]) if positions else position
                positions.append(here)
                if node["proof"]:
                    assert PROVEN[node["proof"]] == minimax(here), str(here)
                    proofs.add(node["proof"])
            if search.analysis().proof:
                assert -minimax(position.play(search.analysis().best)) == minimax(position)
    assert len(proofs) > 1


@pytest.mark.parametrize("rules", [Rules(9, 5, each.rule) for each in EVERY_RULE], ids=str)
def test_every_move_that_is_pruned_loses(rules):
    solver, moves, pruned = Solving(), np.empty(rules.points, np.int16), 0
    for seed in range(25):
        for position in lively_game(rules, seed)[:-1]:
            if winning_move(position.board()) != NO_MOVE:
                continue
            if (count := forced_replies(position.board(), moves)) != UNFORCED:
                kept = moves[:count].tolist()
                assert len(set(kept)) == count and set(kept) <= set(position.legal_moves())
                for move in set(position.legal_moves()) - set(kept):
                    after = position.play(move)
                    assert 0 < solver.solve(after.board(), 1, 0) <= 3, str(after)
                    pruned += 1
    assert pruned > 500


def test_black_knows_that_it_has_lost_when_its_only_block_is_forbidden():
    position = Position.parse("h8g6f6g5f7g4h7g3g2a1", Rules(rule="renju"))
    assert position.forbidden() == [point("g7")]
    search = searched(position, 1000)
    assert (search.analysis().proof, search.evaluations) == (Proof.LOSS, 0)
    assert search.analysis().best in position.legal_moves()


def test_an_open_four_that_can_be_captured_has_not_won():
    rules = Rules(19, rule="capture")
    position, moves = stones(rules, "e8 f8 g8 h8 f9", "f10", WHITE), np.empty(361, np.int16)
    assert moves[: forced_replies(position.board(), moves)].tolist() == [point("f7", 19)]


def test_under_caro_a_five_can_be_stopped_from_its_far_end():
    position, moves = (
        stones(Rules(rule="caro"), "e8 f8 g8 h8", "d8", WHITE),
        np.empty(225, np.int16),
    )
    assert sorted(moves[: forced_replies(position.board(), moves)]) == [point("i8"), point("j8")]
