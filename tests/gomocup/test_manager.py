import shlex
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from alphazero.arena.match import fixtures, pairs_tasks, play_match
from alphazero.errors import UserError
from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.gomocup import manager
from alphazero.players.names import parse_player
from tests.helpers import InlinePool


def command_for(fault, log):
    return shlex.join(
        [sys.executable, str(Path(__file__).with_name("fake_engine.py")), fault, str(log)]
    )


def play_against(fault, log, budget):
    command = command_for(fault, log)
    due = fixtures([Position.parse("b3e5f5", Rules(9, rule="standard"))], 2, 0)
    specs = parse_player("alphabeta@2"), parse_player(f"engine:{command}@{budget}")
    return play_match(InlinePool(), pairs_tasks(*specs, due)).report()


@pytest.mark.parametrize("quirk", ["none", "deaf", "mute"])
def test_an_engine_is_told_the_game_even_if_it_drops_input_or_ignores_about(tmp_path, quirk):
    report = play_against(quirk, tmp_path / "log", "5000")
    assert (report["wins"], report["forfeits_b"]) == (2, {})
    told = (tmp_path / "log").read_text()
    assert "START 9\nINFO rule 1\n" in told and "INFO max_node 5000\n" in told
    assert "BOARD\n1,2,2\n4,4,1\n5,4,2\nDONE\n" in told and "\nTURN " in told
    assert told.endswith("END\n")


@pytest.mark.parametrize(
    ("fault", "counted_as"),
    [
        ("crash", "crash"),
        ("hang", "hang"),
        ("occupied", "illegal move"),
        ("off", "illegal move"),
        ("babble", "illegal move"),
        ("refusal", "refusal"),
    ],
)
def test_a_fault_loses_is_counted_apart_and_leaves_no_process(
    tmp_path, monkeypatch, fault, counted_as
):
    if fault == "hang":
        monkeypatch.setattr(manager, "GRACE_SECONDS", 0.5)
    report = play_against(fault, tmp_path / "log", "10ms")
    assert (report["wins"], report["forfeits_a"], report["forfeits_b"]) == (2, {}, {counted_as: 2})
    assert (report["seconds_per_move_b"] is None) == (fault == "refusal")
    assert not psutil.Process().children()
    for line in (tmp_path / "log").read_text().splitlines():
        if line.startswith("pid"):
            with suppress(psutil.NoSuchProcess):
                helper = psutil.Process(int(line.split()[1]))
                assert helper.status() == psutil.STATUS_ZOMBIE or helper.wait(5) is None


def test_a_suggestion_is_told_to_be_played(tmp_path):
    assert play_against("suggests", tmp_path / "log", "5000")["forfeits_b"] == {}
    assert "\nPLAY 0,0\n" in (tmp_path / "log").read_text()


def test_a_match_of_forfeits_gives_no_elo_and_says_why(cli, tmp_path):
    engine = f"engine:{command_for('crash', tmp_path / 'log')}@10ms"
    report = cli.json("match", "random", engine, "games=2", "workers=1")
    assert (report["elo"], report["elo_low"], report["score"]) == (None, None, 1.0)
    assert report["no_elo"] == "2 of 2 games were forfeited, most often by crash"


def test_an_engine_is_timed_only_while_it_thinks(tmp_path):
    """It thinks for 20 ms, but takes a second to start and is deaf for 400 ms after each move."""
    assert 0.02 <= play_against("slow", tmp_path / "log", "5000")["seconds_per_move_b"] < 0.15


def test_a_rule_that_the_protocol_lacks_is_refused_before_any_game():
    with pytest.raises(UserError, match="cannot describe capture"):
        parse_player(f"engine:{sys.executable}").check(Rules(19, rule="capture"))
