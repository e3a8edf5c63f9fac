import json
import shutil
import sys
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import psutil
import pytest

from alphazero.comparison import experiment, factorial, request, trainers
from alphazero.comparison.checkout import Checkout
from alphazero.comparison.networks import rated_network
from alphazero.comparison.settings import ComparisonSettings
from alphazero.game.rules import Rules
from alphazero.network.checkpoint import save_checkpoint
from alphazero.runs.folder import RunFolder
from alphazero.runs.stored_settings import load_settings
from alphazero.system.files import locked, shipped
from alphazero.system.release import PACKAGE
from tests.helpers import DATA, random_model

VARIANT = "train.batch=32"
TINY = ["base=preset=smoke train.positions=40 gate.games=2", "iterations=2", "visits=2", "out=out"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "at least one variant"),
        (["seed=9", "game.size=9"], "at least one variant"),
        ([VARIANT, "train.bach=3"], "did you mean train.batch"),
        ([VARIANT, "train.batch=0"], "variant 'train.batch=0': train.batch must be"),
        ([VARIANT, "base=preset=nothing"], "base: there is no preset=nothing"),
        (["game.size=9 train.batch=32"], "share the rules"),
        (["preset=smoke"], "share the rules"),
        (["seed=9 train.batch=32"], "seed cannot be set"),
        (["train.minutes=9"], "give minutes=N"),
        (["selfplay.workers=2"], "one core"),
        ([""], "just as 'baseline'"),
        ([VARIANT, "train.batch=64 train.batch=32"], f"just as '{VARIANT}'"),
        (["train.batch='32"], "no closing quotation"),
        (["batch"], "neither a key=value setting nor a YAML file"),
        (["missing.yaml"], "cannot read missing.yaml"),
        (["code=nowhere"], "not a checkout"),
        (["init=missing.pt"], "missing.pt"),
        (["loss.module=absent.loss"], "No module named 'absent'"),
        (["loss.module=__main__.loss"], "in a file of its own"),
        (["selfplay.starts=missing.txt"], "missing.txt"),
        (["anchors.players=[nobody]"], "nobody"),
        ([VARIANT, "openings=missing.txt"], "missing.txt"),
        ([VARIANT, "seeds=1"], "seeds must be at least 2"),
        ([VARIANT, "minutes=1", "iterations=1"], "not both"),
        ([VARIANT, "--seeds"], "unknown option"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, tmp_path, arguments, words):
    assert words in cli.refusal("compare", *arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("content", [b"train: {batch", b"- 1", b"\xff", b"train: {bach: 1}"])
def test_a_bad_file_is_refused(cli, content):
    Path("bad.yaml").write_bytes(content)
    assert "bad.yaml" in cli.refusal("compare", "bad.yaml")


def test_a_variant_goes_on_top_of_the_base_and_the_shared_settings(cli, monkeypatch):
    def capture(variants, _):
        found.extend(variant.settings for variant in variants)
        raise KeyboardInterrupt

    found = []
    monkeypatch.setattr(request, "compare", capture)
    Path("my file.yaml").write_text("run: mine\nseed: 4\ntrain: {batch: 16, minutes: 99}")
    base = "base=preset=smoke train.batch=8 train.positions=50"
    cli.run("compare", "my file.yaml", f"device=cpu {VARIANT}", base, "game.size=7", "minutes=3")
    assert [each.train.batch for each in found] == [8, 16, 32]
    for each in found:
        assert (each.game.size, each.train.positions, each.selfplay.workers) == (7, 50, 1)
        assert (each.train.minutes, each.train.iterations) == (3, None)


def test_an_edit_of_the_loss_or_of_the_package_trains_anew(cli, monkeypatch, tmp_path):
    def variant():
        return request._variant("loss.module=edited_loss.loss", "", ComparisonSettings())

    source = "from alphazero import default_loss as loss\n"
    Path("edited_loss.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    first = variant()
    assert variant().key == first.key and not first.has_changed()
    Path("edited_loss.py").write_text(f"{source}WEIGHT = 2\n")
    second = variant()
    assert second.key != first.key and first.has_changed()
    edited = Checkout().sources() | {"alphazero/search/selection.py": ""}
    monkeypatch.setattr(Checkout, "sources", lambda _: edited)
    assert variant().key not in (first.key, second.key)


def test_a_loss_for_another_checkouts_head_is_not_tried_on_our_network(cli, monkeypatch, tmp_path):
    Path("branch/alphazero").mkdir(parents=True)
    Path("branch/alphazero/__init__.py").touch()
    Path("head_loss.py").write_text("def loss(outputs, batch): return outputs['mine']\n")
    monkeypatch.syspath_prepend(tmp_path)
    loss = "loss.module=head_loss.loss"
    assert "KeyError: 'mine'" in cli.refusal("compare", loss, *TINY)
    assert not request._variant(f"code=branch {loss}", "", ComparisonSettings()).has_changed()


def test_a_variant_trains_and_plays_with_the_code_of_another_checkout(cli, monkeypatch):
    for folder in (PACKAGE, shipped("configs")):
        shutil.copytree(folder, Path("branch", folder.name))
    Path("branch/checkpoints").symlink_to(shipped("checkpoints"))
    marks = Path("marks").absolute()
    for name in ("training/loop.py", "players/network.py"):
        with Path("branch/alphazero", name).open("a") as file:
            file.write(
                f"\nprint({name!r}, *__import__('sys').argv[1:2], file=open({str(marks)!r}, 'a'))"
            )
    monkeypatch.setattr(trainers, "_compile", lambda _: None)  # The edits touch no kernel.
    base, options = TINY[0].removeprefix("base="), ComparisonSettings(iterations=2)
    baseline, branch = (request._variant(it, base, options) for it in (None, "code=branch"))
    for variant, seed in ((baseline, 0), (baseline, 1), (branch, 1)):
        _pretend_finished(variant.run_folder(Path("out"), seed))
    command = "compare", "code=branch", *TINY, "seeds=2", "games=2", "workers=1"
    assert cli.run(*command) == 0, cli.err
    assert "differs in alphazero/players/network.py; alphazero/training/loop.py" in cli.out
    assert "+print(" in (branch.runs_folder(Path("out")) / "code.diff").read_text()
    assert "training/loop.py train" in marks.read_text()
    marks.unlink()
    assert cli.json(*command, "own_search=true")["games"] == 32
    assert marks.read_text() == "players/network.py\n"


@pytest.mark.parametrize(("own_search", "solver_nodes"), [(False, 1), (True, 200)])
def test_on_a_small_board_the_solver_does_not_play_for_the_networks(cli, own_search, solver_nodes):
    options = ComparisonSettings(iterations=2, own_search=own_search)
    variant = request._variant(None, "game.size=6 game.connect=4", options)
    run = trainers.TrainingRun(variant, 0, Path("out"))
    _pretend_finished(run.folder)
    assert rated_network(run, 2, run.variant, options).player.search.solver_nodes == solver_nodes


def test_two_comparisons_cannot_share_a_folder(cli):
    with locked(Path("out"), "comparison"):
        assert "another comparison is using out" in cli.refusal("compare", VARIANT, *TINY)


def test_a_failed_run_stops_the_comparison_with_its_reason(cli, monkeypatch):
    monkeypatch.setattr(trainers.TrainingRun, "arguments", ["train.batch=0"])
    assert cli.run("compare", VARIANT, *TINY, "workers=1") == 2
    assert "training baseline, seed 0 failed (train.batch must be" in cli.err
    assert not list(Path("out").glob("runs/*/*.json"))


def test_a_trainers_warnings_are_passed_on(cli, caplog):
    variant = request._variant(None, "", ComparisonSettings())
    run = trainers.TrainingRun(variant, 0, Path("out"))
    run.folder.mkdir(parents=True)
    run.log_file.write_text("Starting\nwarning: using autograd\nwarning: using autograd\n")
    trainers._finish(run, 0)
    assert caplog.messages == ["baseline, seed 0: using autograd"]


def _wait_until(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def _is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@cache
def _stand_in():
    return random_model(Rules(size=6, connect=4))


def _pretend_finished(folder, seconds=0.0):
    """A random network stands in for a run, to save the time of training it."""
    path = RunFolder(folder).generation(2)
    path.parent.mkdir(parents=True)
    about = replace(_stand_in().description, seconds=seconds)
    save_checkpoint(path, replace(_stand_in(), description=about))
    folder.with_suffix(".json").write_text('{"version": 1}')


@pytest.mark.parametrize("stored", ["2/pretrained-comparison", "3/comparison"])
def test_comparing_in_the_folder_of_an_earlier_release_loses_nothing(cli, monkeypatch, stored):
    def contents(folder):
        return {path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    def train(runs, at_once):
        for run in runs:
            _pretend_finished(run.folder)

    monkeypatch.setattr(experiment, "train_missing", train)
    out = shutil.copytree(old := DATA / "formats" / stored, Path("out"))
    assert cli.json("compare", VARIANT, *TINY, "seeds=2", "games=2", "workers=1")["games"] == 32
    assert contents(old) < contents(out)
    for recipe in old.rglob("settings.json"):
        assert load_settings(recipe)["network.channels"] == 48


def test_a_factorial_comparison_gives_each_change_half_of_the_runs(cli, monkeypatch):
    def train(runs, _):
        for run in runs:
            chosen = run.variant.settings.train
            _pretend_finished(run.folder, seconds=90 if chosen.window == 99 else 60)
            trained.append((chosen.batch, chosen.window))

    trained = []
    monkeypatch.setattr(factorial, "train_missing", train)
    changes = [VARIANT, "train.window=99"]
    options = TINY[0], *TINY[2:], "minutes=1", "factorial=16", "games=2", "workers=1"
    assert cli.run("compare", *changes, *options) == 0
    (warning,) = (line for line in cli.err.splitlines() if "give more minutes" in line)
    assert "train.window=99 trained for 1.50 minutes and the baseline for 1.00" in warning
    assert sorted(trained) == sorted([(32, 99), (32, 3000), (64, 99), (64, 3000)] * 4)
    report = json.loads(Path("out/factorial.json").read_text())
    assert list(report["effects"]) == changes and report["games"] == 16 * 4 * 2
    assert len({run["seed"] for run in report["runs"]}) == 16
    assert {each["verdict"] for each in report["effects"].values()} == {"cannot tell"}


def test_a_killed_comparison_resumes_and_can_then_be_extended(cli):
    arguments = ["compare", VARIANT, *TINY, "workers=2", "seeds=2", "games=2"]
    out, base = Path("out"), TINY[0].removeprefix("base=")
    options = ComparisonSettings(iterations=2)
    variants = [request._variant(text, base, options) for text in (None, VARIANT)]
    *others, last = [each.run_folder(out, seed) for seed in (0, 1) for each in variants]
    for folder in others:
        _pretend_finished(folder)

    def receipts():
        return {path: path.stat().st_mtime_ns for path in out.glob("runs/*/seed-*.json")}

    # Kill it once the one missing run has its lifeline and its trainer.
    finished = receipts()
    process = psutil.Popen([sys.executable, "-m", "alphazero", *arguments])
    try:
        _wait_until(lambda: len(process.children(recursive=True)) >= 2, 120)
        children = process.children(recursive=True)
    finally:
        process.kill()
        process.wait()
    _wait_until(lambda: not any(map(_is_alive, children)), 2)
    assert receipts() == finished
    leftover = last / "leftover"
    last.mkdir(exist_ok=True)
    leftover.touch()

    report = cli.json(*arguments)
    assert finished.items() < receipts().items()
    assert not leftover.exists()
    assert report == json.loads((out / "report.json").read_text())
    assert (report["version"], report["games"]) == (1, 32)
    assert (out / "curves.png").read_bytes().startswith(b"\x89PNG")
    baseline, variant = report["variants"]
    assert [each["generation"] for each in variant["runs"][1]["networks"]] == [0, 1, 2]
    assert sum(run["networks"][-1]["elo"] for run in baseline["runs"]) == pytest.approx(0, abs=1e-6)
    assert variant["difference"]["low"] < variant["difference"]["high"]

    assert cli.json(*arguments) == report
    assert cli.err == ""

    # A third seed and more games add 40, and a game whose line a kill tore is played again.
    journal = out / "games.jsonl"
    journal.write_bytes(journal.read_bytes()[:-10])
    before = journal.read_bytes().rpartition(b"\n")[0]
    for each in variants:
        _pretend_finished(each.run_folder(out, 2))
    assert cli.run(*arguments, "seeds=3", "games=4") == 0
    assert "Playing 41 of 72 games" in cli.err
    assert "Training" not in cli.err
    assert journal.read_bytes().startswith(before)
    assert "95% interval" in cli.out

    last.with_suffix(".json").write_text('{"version": 2}')
    assert "format version 2" in cli.refusal(*arguments)
