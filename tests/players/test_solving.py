from contextlib import suppress
from functools import cache

import numpy as np
import pytest

from alphazero.errors import UserError
from alphazero.game.notation import move_name, parse_moves
from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.players.analyst import Analyst, opinions
from alphazero.players.names import parse_player
from alphazero.players.solving import solutions
from alphazero.search.budget import Budget
from tests.helpers import lively_game, point, stones

WON = Position.parse("h8a1i8a3g7a5g6o1")
SMALL_BOARDS = [
    Rules(5, 4),
    Rules(5, 4, "standard"),
    Rules(6, 5, "renju"),
    Rules(6, 5, "caro"),
    Rules(7, 5, "caro-exact"),
    Rules(5, 5, "capture"),
]


@cache
def player_for(rules):
    return Analyst(parse_player("pretrained")).player(rules)


def solved(position, visits):
    return list(solutions(player_for(position.rules), position, Budget(visits)))[-1]


def analysed(position, excluded=(), visits=100):
    player = player_for(position.rules)
    return list(opinions(player, position, Budget(visits), 500, excluded))[-1]


def true_values(position):
    """Each move's value by trying everything, or None if captures make that too long."""
    known = {}

    def value(here):
        if here.finished:
            return here.outcome()
        key = here.stones().tobytes(), here.mover, *here.captured_pairs()
        if len(known) > 1000:
            raise OverflowError
        if key not in known:
            known[key] = -1
            for move in here.legal_moves():
                known[key] = max(known[key], -value(here.play(move)))
                if known[key] == 1:
                    break
        return known[key]

    with suppress(OverflowError):
        return {move: -value(position.play(move)) for move in position.legal_moves()}


def late_positions(rules):
    empties = 3 if rules.has_captures else 6
    for seed in range(25):
        game = lively_game(rules, seed, greed=0)[:-1]
        yield from [each for each in game if len(each.legal_moves()) <= empties][:1]


@pytest.mark.parametrize("rules", SMALL_BOARDS, ids=str)
def test_solve_and_exclusion_never_contradict_an_exhaustive_search(rules):
    rng, seen = np.random.default_rng(0), set()
    for position in late_positions(rules):
        if (values := true_values(position)) is None:
            continue
        by_name = {move_name(move, rules.size): value for move, value in values.items()}
        for visits in (10, 1000):
            found = solved(position, visits)
            assert sorted(found.wins + found.losses + found.unknown) == sorted(by_name)
            assert all(by_name[move] == 1 for move in found.wins), str(position)
            assert all(by_name[move] == -1 for move in found.losses), str(position)
        seen |= {by_name[move] for move in found.wins + found.losses}
        assert rules.has_captures or not any(by_name[move] for move in found.unknown)

        excluded = rng.permutation(list(values))[: len(values) // 2].tolist()
        opinion = analysed(position, excluded)
        assert not {point(each.move, rules.size) for each in opinion.candidates} & set(excluded)
        if opinion.proven:
            best = max(value for move, value in values.items() if move not in excluded)
            assert by_name[opinion.best] == best == {"win": 1, "loss": -1}[opinion.proven]
    assert seen == {1, -1}


def test_every_defence_to_an_open_three_is_found():
    position = stones(Rules(), "a1 o1 a15", "g8 h8 i8")
    found = solved(position, 500)
    assert (found.wins, found.unknown, len(found.losses)) == ([], ["f8", "j8"], 217)
    assert found.visits <= 500


def test_a_finished_game_has_no_moves_and_only_a_network_solves():
    assert solved(Position.parse("a1a2b1b2c1c2d1d2e1"), 10).unknown == []
    with pytest.raises(UserError, match="only a network"):
        next(solutions(parse_player("random").build(Rules()), WON, Budget(1)))


def test_leaving_out_each_win_in_turn_gives_another_that_is_played_to_the_five():
    excluded = []
    for _ in range(4):
        opinion = analysed(WON, excluded)
        line = parse_moves("".join(opinion.line), 15)
        assert opinion.proven == "win" and line[0] not in excluded
        assert WON.play_all(line).result.name == "BLACK"
        excluded.append(line[0])


def test_a_five_that_is_left_out_still_outruns_an_open_three():
    """Any move keeps the turn's threat, so the open three forces no reply."""
    position = stones(Rules(), "b1 c1 d1 e1", "g8 h8 i8")
    blocks = [point(name) for name in ("a1", "f1", "e8", "f8", "j8", "k8")]
    assert analysed(position, blocks).proven == "win"


def test_a_loss_without_the_only_defence_does_not_leak_into_the_next_search():
    position = stones(Rules(), "a1 o1 a15 d8", "e8 f8 g8 h8")
    without = analysed(position, [point("i8")])
    assert without.proven == "loss" and without.best != "i8"
    search = player_for(Rules()).search
    search.start(0, position, 20, excluded=[point("i8")])
    search.run()
    search.start(0, position, 1)
    search.run()
    assert (search.analysis().best, search.analysis().proof) == (point("i8"), 0)
    with pytest.raises(UserError, match="every legal move"):
        analysed(position, range(225))


def test_a_win_that_was_left_out_is_found_again_with_the_same_table():
    position = stones(Rules(), "b1 c1 d1 e3 e4 e5", "a1 e6 o15 o13 o11 m15")
    search, wins = player_for(Rules()).search, [point(each) for each in ("e1", "e2")]
    search.forget(0)
    assert search.winning_move(0, position, 1000) in wins
    search.start(0, position, 50, excluded=wins)
    search.run()
    assert search.analysis().best not in wins
    search.start(0, position, 1)
    search.run()
    assert search.analysis().best in wins and search.analysis().value == 1
