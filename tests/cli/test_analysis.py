import json
import re
from pathlib import Path

import pytest

import alphazero
from alphazero.game.notation import parse_moves
from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.game.symmetry import symmetries
from alphazero.players.levels import LevelPlayer

WON = "h8a1i8a3g7a5g6o1"  # Black's g8 makes two open threes.


def test_analyze_gives_the_best_moves_of_the_last_position(cli, checkpoint):
    found = cli.json("analyze", "e5f6", f"player={checkpoint}@50", "candidates=3")
    first, *others = found["candidates"]
    assert (found["best"], found["line"]) == (first["move"], first["line"])
    assert (found["proven"], found["visits"], len(others)) == (None, 50, 2)
    assert first["visits"] >= others[0]["visits"] and -1 < found["value"] < 1
    assert cli.json("analyze", "e5f6", "player=alphabeta@2")["value"] is None


def test_a_proven_win_comes_with_a_line_that_wins(cli):
    found = cli.json("analyze", WON, "player=pretrained@50")
    assert (found["proven"], found["value"]) == ("win", 1)
    assert Position.parse(WON + "".join(found["line"])).result.name == "BLACK"
    assert cli.json("analyze", WON + found["best"], "player=pretrained@200")["proven"] == "loss"
    over = cli.json("analyze", WON + "".join(found["line"]))
    assert (over["best"], over["value"], over["proven"]) == (None, -1, "loss")


@pytest.mark.parametrize("symmetry", [0, 5])
def test_a_win_that_starts_with_a_quiet_threat_is_proven(cli, symmetry):
    rules = Rules(rule="renju")
    moves = Position.parse("f6f5g4g5g9g6h5g7h6g8h7h8i7h9i8i6j7k8", rules).moves
    position = Position(rules).play_all(symmetries(15)[symmetry, list(moves)])
    found = cli.json("analyze", position, "game.rule=renju")
    assert (found["proven"], found["value"]) == ("win", 1)
    assert found["candidates"][0]["move"] == found["best"] == found["line"][0]
    assert Position.parse(f"{position}{''.join(found['line'])}", rules).result.name == "BLACK"


def test_analyze_leaves_out_moves(cli):
    command = "analyze", "h8i9", "player=pretrained@30"
    first, second = (each["move"] for each in cli.json(*command)["candidates"][:2])
    for excluded in (first + second, f"{first},{second}", f"[{first}, {second}, h8]"):
        found = cli.json(*command, f"exclude={excluded}", "candidates=300")
        assert len(moves := {each["move"] for each in found["candidates"]}) == 221
        assert not moves & {first, second}
    assert "exclude: move 1: z9 is off" in cli.refusal(*command, "exclude=z9")
    assert "only a network" in cli.refusal("analyze", "h8", "player=random", "exclude=a1")


def test_solve_marks_every_legal_move(cli):
    open_threes = "g8g2h8h2i8i2"
    found = cli.json("solve", open_threes, "player=pretrained@400")
    assert {"f8", "j8"} <= set(found["wins"]) and "a15" in found["losses"]
    assert len(set(found["wins"] + found["losses"] + found["unknown"])) == 219
    assert cli.run("solve", open_threes, "player=pretrained@400") == 0
    assert re.search(r"wins .*f8.*\nlosses \(\d+\): every other move", cli.out)
    assert "needs a network" in cli.refusal("solve", "h8", "player=random")


def test_a_forced_move_is_still_valued_in_depth(cli):
    found = cli.json("analyze", "a1h8b1h9c1j10d1", "player=pretrained@40")
    assert found["best"] == "e1" and (found["visits"] == 40 or found["proven"])


def test_analyze_every_move_of_every_game(cli):
    Path("games (1).txt").write_text("h8i9\nc3\n")
    arguments = "analyze", "games (1).txt", "every_move=true", "player=pretrained@4"
    cli.run(*arguments, "json=true")
    found = [(e["game"], e["ply"], e["played"]) for e in map(json.loads, cli.out.splitlines())]
    assert found == [(1, 0, "h8"), (1, 1, "i9"), (1, 2, None), (2, 0, "c3"), (2, 1, None)]
    assert cli.run(*arguments) == 0 and "Game 2" in cli.out and "visits  prior" in cli.out


def test_every_move_has_its_own_value_beside_it(cli):
    assert cli.run("analyze", "h8a1i8a2j8a3k8a4o15", "every_move=true", "player=pretrained@4") == 0
    assert re.search(r"^ +9 Black +o15 +loss +[gl]8 +win$", cli.out, re.MULTILINE)


def test_convert(cli):
    Path("in.txt").write_text("0,0, 1,1\n-9,0\n")
    assert "game.size, 18 or more" in cli.refusal("convert", "in.txt", "out.sgf")
    assert cli.run("convert", "in.txt", "棋 [1].sgf", "game.size=20") == 0
    assert "being read" in cli.refusal("convert", "棋 [1].sgf", "棋 [1].sgf")
    assert cli.run("convert", "棋 [1].sgf", "out.psq") == 0
    assert cli.run("convert", "out-1.psq", "out.txt") == 0
    assert Path("out.txt").read_text() == "# rules: freestyle 20x20\nk11l12\n"
    arguments = "match", "random", "random", "openings=棋 [1].sgf", "games=2", "workers=1"
    assert "give game.size=20" in cli.refusal(*arguments)


def test_a_game_in_the_terminal(cli, monkeypatch):
    corners = [f"{x}{y}" for y in (1, 15, 8) for x in "aodlh"]
    typed = iter(["undo", "zz", "H8", "h8", "hint", "undo", *corners, "save my game.sgf", "quit"])
    monkeypatch.setattr("builtins.input", lambda _: next(typed))
    assert cli.run("play", "terminal=true", "player=pretrained@16") == 0
    for said in ("not moved yet", "not a move", "already occupied", "Try ", "White (O) has won"):
        assert said in cli.out
    (saved,) = alphazero.read_games("my game.sgf")
    assert (saved.moves[0], saved.black, saved.result.name) == (0, "human", "WHITE")


def test_the_terminal_changes_level_and_says_when_a_hint_cannot_help(cli, monkeypatch):
    typed = iter(["level 9", "level 6", "a1", "o1", "a15", "o15", "hint", "quit"])
    open_four = iter(parse_moves("g8 h8 i8 j8", 15))  # A level's own moves are random.
    monkeypatch.setattr(LevelPlayer, "move", lambda *_: next(open_four))
    monkeypatch.setattr("builtins.input", lambda _: next(typed))
    assert cli.run("play", "level@1", "terminal=true") == 0
    for said in ("limit of 8", "level@6 plays", "This position is lost"):
        assert said in cli.out


def test_moves_may_be_typed_as_separate_words(cli):
    assert cli.json("analyze", "h8", "i9", "player=pretrained@4")["ply"] == 2
    assert cli.json("show", "1.", "h8", "i9", "1-0")["moves"] == ["h8", "i9"]
    assert "player=PLAYER" in cli.refusal("analyze", "h8", "pretrained")


def test_the_python_page_runs(cli):
    page = (Path(alphazero.__file__).parent.parent / "docs" / "python.md").read_text()
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["best"].is_file() and names["report"]["games"] == 10
    assert names["opinion"].proven == "win"
    with pytest.raises(alphazero.UserError, match=r"unknown setting game\.sise"):
        alphazero.train(game={"sise": 9})
