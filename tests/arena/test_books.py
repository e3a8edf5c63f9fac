from pathlib import Path

import numpy as np
import pytest

from alphazero.arena.openings import Openings, read_book
from alphazero.errors import UserError
from alphazero.game.position import Position
from alphazero.game.random_openings import random_opening
from alphazero.game.rules import Rules
from alphazero.players.analyst import Analyst
from alphazero.players.balancing import canonical_stones
from alphazero.players.books import BOOKS, shipped_book
from alphazero.players.names import parse_player
from alphazero.players.player import Turn
from alphazero.selfplay.starts import Starts
from tests.arena.playing import book, play
from tests.helpers import EVERY_RULE

WITH_BOOKS = [Rules(rule=rule) for rule in ("freestyle", "standard", "renju", "caro")] + [Rules(20)]


def value_for_black(position, visits):
    value = Analyst(parse_player(f"pretrained@{visits}")).analyse(position, 1).value
    return value if position.mover == 0 else -value


@pytest.mark.parametrize("rules", WITH_BOOKS, ids=str)
def test_each_book_is_legal_has_no_repeats_and_is_used_by_matches_and_swap2(rules):
    in_file, openings = (
        read_book(BOOKS / f"{rules.rule}-{rules.size}.txt", rules),
        Openings.even(rules, 3),
    )
    assert {openings[number].moves for number in range(200)} == set(in_file)
    known = {canonical_stones(openings[number]) for number in range(200)}
    assert len(known) == 200
    player = parse_player("pretrained@2").build(rules)
    proposals = {tuple(player.swap2(Turn(0, Position(rules), seed))) for seed in range(10)}
    assert len(proposals) > 5 and {len(each) for each in proposals} == {3}
    assert {canonical_stones(Position(rules, each)) for each in proposals} <= known


def test_other_rules_have_no_book():
    assert shipped_book(Rules(rule="caro-exact")) == shipped_book(Rules(rule="caro"))
    assert not any(map(shipped_book, [Rules(9), Rules(15, 6), Rules(20, 5, "renju")]))


def test_new_even_openings_follow_the_book():
    openings = Openings.even(Rules(), 0)
    assert len({canonical_stones(openings[number]) for number in range(220)}) == 220
    assert np.mean([abs(value_for_black(openings[n], 400)) for n in range(200, 220)]) < 0.2


@pytest.mark.parametrize("rules", [Rules(11), Rules(13, 5, "renju")], ids=str)
def test_rules_with_no_book_get_openings_that_decide_fewer_games_than_random_ones(rules):
    def lopsidedness(openings):
        return np.mean([abs(value_for_black(each, 300)) for each in openings])

    rng, even = np.random.default_rng(0), Openings.even(rules, 0)
    at_random = [random_opening(Position(rules), 3 + number % 4, rng) for number in range(60)]
    assert lopsidedness(even[number] for number in range(12)) < 0.2 < 0.4 < lopsidedness(at_random)


@pytest.mark.parametrize("rules", [*EVERY_RULE, Rules(3, 3), Rules(4, 4), Rules(22, 7)], ids=str)
def test_made_openings_are_legal_and_unfinished_and_never_run_out(rules):
    openings = Openings.even(rules, 0)
    for number in range(30 if rules.size < 5 else 5):
        assert not Position(rules).play_all(openings[number].moves).finished


def test_a_users_book_comes_round_again_turned_and_says_nothing_new():
    openings = book(Rules(9), "a2c1", "b5d6e1")
    assert len({openings[number].moves for number in range(16)}) == 16
    assert len(play("random", "uct@9", openings, 32).scores) == 2


@pytest.mark.parametrize(("stones", "for_black"), [(1, 0), (2, 0), (1, 0.5)])
def test_balance_finds_moves_that_another_search_finds_even(cli, stones, for_black):
    settings = f"stones={stones}", f"for_black={for_black}", "player=pretrained@1500"
    found = cli.json("balance", "h8", "i9", *settings)
    assert len(found["moves"]) == stones and len(found["candidates"]) == 5
    value = value_for_black(Position.parse("h8i9" + "".join(found["moves"])), 100)
    assert value == pytest.approx(for_black, abs=0.2) == found["value"]


def test_balance_writes_a_book_for_any_rules_and_overwrites_nothing(cli):
    command = "balance", "out=my book.txt", "game.size=11", "game.rule=caro", "count=4"
    assert cli.json(*command, "player=pretrained@32")["openings"] == 4
    rules = Rules(11, 5, "caro")
    made = {Position(rules, each) for each in read_book(Path("my book.txt"), rules)}
    assert len(made) == 4 and all(abs(value_for_black(each, 32)) <= 0.15 for each in made)
    assert "exists" in cli.refusal(*command)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["h8", "out=book.txt"], "takes no position"),
        (["out=book.txt", "player=pretrained@1s"], "count of visits"),
        (["h8", "player=alphabeta"], "needs a network"),
        (["a1a2b1b2c1c2d1d2e1"], "no legal move"),
    ],
)
def test_balance_refuses_in_one_line(cli, arguments, cause):
    assert cause in cli.refusal("balance", *arguments)


@pytest.mark.parametrize(
    ("game", "words"),
    [
        ("SZ[9];B[aa]", "another board: give game.size=9"),
        ("SZ[15];B[aa];W[];B[bb]", "the colours must take turns"),
    ],
)
def test_matches_and_self_play_refuse_a_game_that_they_cannot_start_from(tmp_path, game, words):
    (path := tmp_path / "games.sgf").write_text(f"(;GM[4]SZ[15];B[hh])(;GM[4]{game})")
    with pytest.raises(UserError, match=f"game 2: .*{words}"):
        read_book(path, Rules())
    with pytest.raises(UserError, match=f"game 2: .*{words}"):
        Starts(path, Rules())
