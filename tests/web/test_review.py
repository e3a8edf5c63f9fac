import os
from pathlib import Path

import pytest

from alphazero.game.choice import GameChoice
from alphazero.game.position import Position
from alphazero.game.rules import BLACK, Result
from alphazero.players.analyst import Analyst
from alphazero.players.names import parse_player
from alphazero.records.reading import read_records
from alphazero.search.budget import Budget
from alphazero.web.review import LOST, Mark, Verdict, carry_proofs, loser, marks, review

MOVES = ["a1", "b1", "c1", "d1", "e1"]
POSITIONS = [Position.parse("".join(MOVES[:plies])) for plies in range(len(MOVES) + 1)]


def verdicts(*values, best=(*MOVES, "f1")):
    """A value of 1 or -1 is a proof."""
    proofs = {1: "win", -1: "loss"}
    return [Verdict(ply, it, proofs.get(it), best[ply]) for ply, it in enumerate(values)]


def test_a_proof_carries_forward_while_the_winner_follows_it():
    found = verdicts(0.1, 1, 0.5, 0.2, 0.3, 0.4, best=["a1", "b1", "c1", "o15", "e1", "f1"])
    assert [it.value for it in carry_proofs(found, POSITIONS)] == [0.1, 1, -1, 1, 0.3, 0.4]


def test_a_move_into_a_proven_loss_proves_the_win_before_it():
    carried = carry_proofs(verdicts(0.1, 0.2, -1, best=["o15"] * 3), POSITIONS)
    assert carried[:2] == [Verdict(0, 0.1, None, "o15"), Verdict(1, 1, "win", "b1")]


def test_a_slow_decline_is_marked_where_it_becomes_final():
    declining = verdicts(-0.6, 0.85, -0.7, 0.9, -0.95, 1)
    assert marks(declining, POSITIONS, Result.WHITE) == [Mark(3, -0.7, -0.9, None, True)]
    assert marks(declining, POSITIONS, Result.UNFINISHED) == [Mark(3, -0.7, -0.9, None, True)]
    assert marks(declining, POSITIONS, Result.DRAW) == []


def test_a_game_that_was_lost_from_the_start_has_a_loser_and_no_mark():
    lost = verdicts(-1, 1, -1, 1, -1, 1)
    assert (loser(lost, Result.WHITE), marks(lost, POSITIONS, Result.WHITE)) == (BLACK, [])


@pytest.mark.skipif("GOMOKU_RECORDS" not in os.environ, reason="GOMOKU_RECORDS names no folder")
@pytest.mark.parametrize(("name", "by_move"), [("1x0-16(2).psq", 9), ("renju-2022.psq", 37)])
def test_a_real_game_is_marked_where_black_lost_it_and_never_later(name, by_move):
    """The solver proves White's win after move `by_move`."""
    (record,) = read_records(Path(os.environ["GOMOKU_RECORDS"]) / name, GameChoice())
    player, positions = Analyst(parse_player("pretrained")).player(record.rules), record.positions()
    *_, found = review(player, positions, Budget(50))
    last = marks(found, positions, record.result)[-1]
    assert last.decisive and last.ply % 2 == 1 and last.ply <= by_move
    assert all(each.value <= LOST for each in found[last.ply + 1 :: 2])
