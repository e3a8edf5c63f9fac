import json
from itertools import islice
from pathlib import Path

import pytest

from alphazero.arena import openings
from alphazero.arena.openings import book_openings, generated_openings, has_book, match_openings
from alphazero.errors import UserError
from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.players.analyst import Analyst
from alphazero.players.balancing import canonical_stones
from alphazero.players.books import BOOKS, shipped_book
from alphazero.players.names import parse_player
from alphazero.players.player import Turn
from alphazero.selfplay.starts import Starts
from alphazero.workers.pool import WorkerPool
from tests.helpers import InlinePool

WITH_BOOKS = [Rules(rule=rule) for rule in ("standard", "renju", "caro")] + [Rules(20)]


def value_for_black(position, visits):
    value = Analyst(parse_player(f"pretrained@{visits}")).analyse(position, 1).value
    return value if position.mover == 0 else -value


@pytest.mark.parametrize("rules", WITH_BOOKS, ids=str)
def test_each_book_is_legal_has_no_repeats_and_is_used_by_matches_and_swap2(rules):
    book = list(islice(book_openings(BOOKS / f"{rules.rule}-{rules.size}.txt", rules, 3), 200))
    assert has_book(rules) and list(islice(match_openings(rules, 3), 200)) == book
    known = set(map(canonical_stones, book))
    assert len(known) == 200
    player = parse_player("pretrained@2").build(rules)
    proposals = {tuple(player.swap2(Turn(0, Position(rules), seed))) for seed in range(10)}
    assert len(proposals) > 5 and {len(each) for each in proposals} == {3}
    assert {canonical_stones(Position(rules, each)) for each in proposals} <= known


def test_other_rules_have_no_book():
    assert shipped_book(Rules(rule="caro-exact")) == shipped_book(Rules(rule="caro"))
    assert not any(map(has_book, [Rules(9), Rules(15, 6), Rules(20, 5, "renju")]))


@pytest.mark.parametrize("out", [[], ["out=mine"]])
def test_a_tournament_that_began_without_a_book_goes_on_without_it(cli, monkeypatch, out):
    monkeypatch.setattr(WorkerPool, "run", lambda _, tasks: InlinePool().run(tasks))
    command = "tournament", "random", "random", "game.rule=renju", "workers=1"

    def starts(report):
        _, *rows = Path(report["folder"], "journal.jsonl").read_text().splitlines()
        return [json.loads(row)["games"][0][1][:3] for row in rows]

    def expected(source):
        return [list(each.moves[:3]) for each in islice(source(Rules(rule="renju"), 0), 3)]

    with monkeypatch.context() as patch:
        patch.setattr(openings, "shipped_book", lambda _: ())
        begun = cli.json(*command, "games=2", *out)
    resumed = cli.json(*command, "games=6", *out)
    assert resumed["folder"] == begun["folder"] and starts(resumed) == expected(generated_openings)
    assert starts(cli.json(*command, "games=6", "out=new")) == expected(match_openings)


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
    book = list(islice(book_openings(Path("my book.txt"), Rules(11, 5, "caro"), 0), 4))
    assert len(set(book)) == 4 and all(abs(value_for_black(each, 32)) <= 0.15 for each in book)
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
        book_openings(path, Rules(), 0)
    with pytest.raises(UserError, match=f"game 2: .*{words}"):
        Starts(path, Rules())
