import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from alphazero.arena.journal import Journal
from alphazero.arena.settings import MatchSettings
from alphazero.arena.standings import ratings_csv
from alphazero.cli import tournament
from alphazero.game.rules import Rules
from alphazero.network.checkpoint import save_checkpoint
from alphazero.players import pretrained
from alphazero.search.search import SearchSettings
from tests.helpers import DATA, random_model

STORED = DATA / "formats"
THREE = "tournament", "random", "uct@200", "alphabeta@2", "game.size=9", "out=t"


def test_a_tournament_resumes_to_the_same_result_and_can_be_extended(cli, inline):
    whole = cli.json(*THREE, "games=8")
    assert [row["name"] for row in whole["players"]] == ["alphabeta@2", "uct@200", "random"]
    journal = Path("t/games.jsonl")
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[:6]) + lines[6][:20])
    assert cli.json(*THREE, "games=8") == whole == json.loads(Path("t/ratings.json").read_text())
    assert Path("t/games.sgf").read_text().count("(;") == 24 and Path("t/elo.png").stat().st_size
    (stored,) = cli.json("tournament", "t")["tables"]
    assert [row["elo"] for row in stored] == pytest.approx([it["elo"] for it in whole["players"]])
    assert cli.json(*THREE, "flat@9", "games=10")["games"] == 60
    assert "Playing 36 of 60 games" in cli.err


def test_a_new_shipped_network_plays_anew_and_the_old_games_stay(cli, inline, monkeypatch):
    command = "tournament", "random", "pretrained@2", "games=2", "game.size=9"
    folder = cli.json(*command)["folder"]
    model = random_model(Rules(9))
    monkeypatch.setattr(pretrained, "pretrained_model", lambda _: model)
    assert cli.json(*command)["folder"] != folder
    cli.json(*command, f"out={folder}")
    assert "Playing 2 of 2 games" in cli.err
    (table,) = cli.json("tournament", folder)["tables"]
    assert {row["name"] for row in table} == {"random", "pretrained@2", "pretrained@2 #2"}


@pytest.mark.parametrize(
    "folder", ["1/tournament", "1/pretrained-tournament", "2/pretrained-tournament", "3/tournament"]
)
def test_every_game_of_a_stored_tournament_opens(cli, folder):
    _, *pairs = map(json.loads, (STORED / folder / "journal.jsonl").read_text().splitlines())
    journal = Journal(STORED / folder / "journal.jsonl")
    games = [game for key in journal.headings for pair in journal.pairs(key) for game in pair]
    assert [
        [it.side, list(it.record.checked().moves), it.record.result, it.record.black]
        for it in games
    ] == [game[:4] for pair in pairs for game in pair["games"]]
    (table,) = cli.json("tournament", STORED / folder)["tables"]
    if (ratings := STORED / folder / "ratings.json").exists():
        for row, then in zip(table, json.loads(ratings.read_text())["players"], strict=True):
            assert row["against"] == pytest.approx(then["against"])
            assert (row["elo"], row["elo_low"]) == pytest.approx((then["elo"], then["elo_low"]))


def test_the_games_of_a_stored_comparison_open(cli):
    (table,) = cli.json("tournament", STORED / "3/comparison")["tables"]
    assert len(table) == 12


def test_playing_in_the_folder_of_an_earlier_release_loses_nothing(cli, inline):
    old = STORED / "1/tournament"
    shutil.copytree(old, "mine")
    shutil.copy(STORED / "1/best.onnx", ".")
    for games in (4, 6):
        cli.json("tournament", "random", "best.onnx@4", f"games={games}", "out=mine")
    for then, now in [
        ("journal.jsonl", "."),
        ("ratings.json", "earlier/1"),
        ("elo.png", "earlier/1"),
    ]:
        assert Path("mine", now, then).read_bytes() == (old / then).read_bytes()
    assert Path("mine/games.sgf").read_bytes().startswith((old / "games.sgf").read_bytes())
    assert len(cli.json("tournament", "mine")["tables"]) == 2


def test_an_anchor_has_a_fixed_rating(cli, inline):
    free = {row["name"]: row for row in cli.json(*THREE, "games=4")["players"]}
    for row in cli.json(*THREE, "games=4", "anchor=uct", "anchor_elo=1500")["players"]:
        assert row["elo"] == pytest.approx(1500 + free[row["name"]]["elo"] - free["uct@200"]["elo"])
        assert (row["elo_high"] - row["elo_low"] < 1e-3) == (row["name"] == "uct@200")
    assert "must name one of" in cli.refusal(*THREE, "anchor=nobody")


def test_a_player_that_enters_twice_is_no_new_evidence(cli, inline):
    once = cli.json(*THREE, "games=4")["players"]
    twice = cli.json(*THREE, "random", "games=4")["players"]
    assert [row["name"] for row in twice[2:]] == ["random", "random #2"]
    assert [row["elo_low"] for row in twice[:3]] == pytest.approx([row["elo_low"] for row in once])


@pytest.mark.parametrize("x", ["minutes", "generations", "positions"])
def test_a_run_is_plotted_against_any_measure_of_training(cli, inline, monkeypatch, x):
    plots, real = [], tournament.elo_plot
    monkeypatch.setattr(tournament, "elo_plot", lambda *it: plots.append(it[1:]) or real(*it))
    run = STORED / "3/run"
    cli.json("tournament", f"{run}@2", "random", "games=2", f"x={x}", "out=t")
    assert plots[0][0] == x and "one search for all networks" in plots[0][1]
    with Path("t/ratings.csv").open() as file:
        rows = {row["generation"]: row for row in csv.DictReader(file)}
    metrics = list(map(json.loads, (run / "metrics.jsonl").read_text().splitlines()))
    assert [rows[it]["positions"] for it in ("", "0", "1", "2")] == [
        *("", "0"),
        *(str(row["positions"]) for row in metrics),
    ]


def test_a_name_stays_text_in_a_spreadsheet():
    class Blank(dict):
        def __missing__(self, _):
            return None

    assert b"\n'=1+1,-5," in ratings_csv([Blank(name="=1+1", elo=-5)])


@pytest.mark.parametrize("rules", [Rules(6, 4), Rules(9)], ids=str)
def test_networks_have_one_search_unless_the_user_says_otherwise(tmp_path, rules):
    def lineup(*names, **settings):
        specs, _ = MatchSettings(**settings).lineup([str(tmp_path / name) for name in names])
        return [spec.search for spec in specs]

    model, textbook = random_model(rules), SearchSettings(c_puct=2, solver_nodes=0)
    save_checkpoint(tmp_path / "default.pt", model)
    about = replace(model.description, search=textbook)
    save_checkpoint(tmp_path / "textbook.pt", replace(model, description=about))
    ours, theirs = lineup("default.pt@16", "textbook.pt@16")
    assert ours == theirs and ours.solver_nodes == (200 if rules.size == 9 else 1)
    assert [it.c_puct for it in lineup("textbook.pt@8", "textbook.pt@16")] == [2, 2]
    assert lineup("default.pt@16", "textbook.pt@16,c_puct=5") == [ours, replace(ours, c_puct=5)]
    own = lineup("default.pt@16", "textbook.pt@16", own_search=True)
    assert [it.solver_nodes for it in own] == [200, 0]


def test_on_a_small_board_random_weights_lose_to_the_shipped_network(cli, inline):
    report = cli.json("match", STORED / "3/run/generations/0000.pt@16", "pretrained@16", "games=80")
    assert report["score_high"] < 0.4


def test_a_folders_matches_are_pooled_whoever_was_first_and_whatever_their_names(cli, inline):
    first = cli.json("match", "uct@30", "random", "game.size=9", "games=4", "out=f")
    second = cli.json(
        "match", "random", "uct@30,name=U", "game.size=9", "games=8", "seed=1", "out=f"
    )
    (table,) = cli.json("tournament", "f")["tables"]
    score = (first["score"] + 2 * (1 - second["score"])) / 3
    assert {it["name"]: it["score"] for it in table} == pytest.approx(
        {"uct@30": score, "random": 1 - score}
    )


def test_runs_of_one_name_get_a_curve_each_and_the_openings_file_is_left_alone(cli, inline):
    for folder in ("a/run", "b/run"):
        shutil.copytree(STORED / "3/run", folder)
    command = "tournament", "a/run@2", "b/run@2", "generations=2", "games=2", "out=t"
    assert {row["run"] for row in cli.json(*command)["players"]} == {"a/run@2", "b/run@2"}
    Path("t/games.sgf").write_text("(;SZ[6];B[aa])")
    assert "holds the openings" in cli.refusal(*command, "openings=t/games.sgf")
