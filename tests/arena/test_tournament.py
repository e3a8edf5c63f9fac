import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from alphazero.game.rules import Rules
from alphazero.players import pretrained
from alphazero.players.names import parse_player
from alphazero.workers.pool import WorkerPool
from tests.helpers import random_model

STORED = Path(__file__).parents[1] / "data" / "formats" / "1"


def test_results_are_not_resumed_once_the_shipped_network_has_changed(cli, monkeypatch):
    command = ("tournament", "random", "pretrained@2", "games=2", "game.size=9", "workers=1")
    folder = cli.json(*command)["folder"]
    model = random_model(Rules(9))
    monkeypatch.setattr(pretrained, "pretrained_model", lambda _: model)
    assert "another tournament" in cli.refusal(*command, f"out={folder}")
    assert cli.json(*command)["folder"] != folder


@pytest.mark.parametrize(("version", "opponent"), [("1", "random"), ("2", "level@4")])
def test_a_stored_tournament_keeps_the_shipped_network_that_it_began_with(cli, version, opponent):
    shutil.copytree(STORED.with_name(version) / "pretrained-tournament", "mine")
    journal = Path("mine/journal.jsonl")
    stored = journal.read_bytes()
    command = ("tournament", "pretrained@2", opponent, "game.size=9", "workers=1")
    assert cli.json(*command, "games=4", "out=mine")["games"] == 4
    assert "former shipped network" in cli.err
    assert journal.read_bytes().startswith(stored)
    assert cli.json(*command, "games=2", "out=new")["games"] == 2
    assert "former" not in cli.err


@pytest.mark.parametrize(
    ("rule", "in_5e26461"),
    [
        ("freestyle", "009250d4ec16eecf"),
        ("standard", "2cd1d38d025bfb96"),
        ("renju", "ae855c10437b3b03"),
        ("caro", "5746625e0e176058"),
        ("caro-exact", "5746625e0e176058"),
        ("capture", "a95affa52b640906"),
    ],
)
def test_the_networks_of_former_releases_are_still_shipped(rule, in_5e26461):
    spec, rules = parse_player("pretrained@9"), Rules(rule=rule)
    assert spec.as_in_release("54b8485").identity(rules) == "pretrained@9"
    assert spec.as_in_release("5e26461").identity(rules) == f"pretrained@9 {in_5e26461}"


def test_a_journal_with_no_fingerprint_stands_for_one_network_under_each_rule(monkeypatch):
    model = SimpleNamespace(
        fingerprint="4edb0e8c45dc816030954dad69f5c3677d1427ee08cf30755b596b8bed1b8328"
    )
    monkeypatch.setattr(pretrained, "pretrained_model", lambda _: model)
    spec = parse_player("pretrained@9")
    assert [spec.identity(Rules(rule=rule)) for rule in ("caro", "caro-exact", "renju")] == [
        "pretrained@9",
        "pretrained@9",
        "pretrained@9 4edb0e8c45dc8160",
    ]


@pytest.mark.parametrize("out", [None, "mine"])
def test_a_stored_tournament_resumes_and_plays_nothing_again(cli, monkeypatch, out):
    stored = json.loads((STORED / "tournament" / "ratings.json").read_text())
    folder = Path(out or stored["folder"])
    shutil.copytree(STORED / "tournament", folder)
    shutil.copy(STORED / "best.onnx", ".")
    journal = (folder / "journal.jsonl").read_bytes()
    command = ("tournament", "random", "best.onnx@4", "workers=1", *([f"out={out}"] if out else []))

    def run_nothing(_, tasks):
        assert not list(tasks)
        yield from ()

    with monkeypatch.context() as patch:
        patch.setattr(WorkerPool, "run", run_nothing)
        report = cli.json(*command, "games=4")
    assert (report["games"], Path(report["folder"])) == (4, folder)
    assert [row["against"] for row in report["players"]] == [
        row["against"] for row in stored["players"]
    ]
    assert (folder / "journal.jsonl").read_bytes() == journal
    assert cli.json(*command, "games=6")["games"] == 6
    assert (folder / "journal.jsonl").read_bytes().startswith(journal)
