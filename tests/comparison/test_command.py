import json
import shutil
import sys
import time
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

import psutil
import pytest

from alphazero.comparison import factorial, request, trainers
from alphazero.comparison.settings import ComparisonSettings
from alphazero.game.rules import Rules
from alphazero.launch.compose import run_settings
from alphazero.network.checkpoint import save_checkpoint
from alphazero.runs.folder import RunFolder
from alphazero.system.files import locked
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


def test_a_variant_keeps_the_folder_that_a_release_gave_it():
    options = ComparisonSettings(iterations=2)
    base = (  # These were the defaults then.
        "preset=smoke selfplay.restart_share=0 loss.future_weight=0 "
        "train.search_value_share=0.3 train.window_growth=0.15"
    )
    texts = None, VARIANT, "train.schedule=cosine", "optimiser.module=torch.optim.SGD"
    keys = [request._variant(text, base, options).key for text in texts]
    assert keys[:2] == ["82d6db604b38", "f13cb0f78425"] and len(set(keys)) == 4


def test_a_comparison_keeps_the_defaults_that_it_began_with(cli):
    options = ComparisonSettings(iterations=2, out="out")
    today = request._variant(None, "preset=smoke", options)
    then = request._variant(
        "train.window=77 selfplay.restart_share=0 loss.future_weight=0", "preset=smoke", options
    )
    (folder := then.run_folder(Path("out"), 0)).mkdir(parents=True)
    stored = asdict(then.settings) | {"version": 2}
    del stored["selfplay"]["restart_share"], stored["loss"]["future_weight"]  # It had neither.
    (folder / "settings.json").write_text(json.dumps(stored))
    folder.with_suffix(".json").write_text(json.dumps({"arguments": [*today.arguments, "seed=0"]}))
    baseline = request._variant(None, "preset=smoke", options)
    assert baseline.key == then.key != today.key
    texts = VARIANT, "train.window=5"
    added = [request._variant(text, "preset=smoke", options, baseline) for text in texts]
    assert [each.settings.train.window for each in added] == [77, 5]


def test_a_comparison_keeps_the_shipped_network_that_it_began_from(cli, monkeypatch):
    def capture(variants, _):
        found.append(variants)
        raise KeyboardInterrupt

    found = []
    monkeypatch.setattr(request, "compare", capture)
    shutil.copytree(DATA / "formats/2/pretrained-comparison", "out")
    command = "compare", "init=pretrained", f"{TINY[0]} network.blocks=4 network.channels=48"
    cli.run(*command, "iterations=2", "out=out")
    assert "former shipped network" in cli.err
    cli.run(*command, "iterations=2", "out=new")
    assert "former" not in cli.err
    stored, new = found
    assert {each.runs_folder(Path("out")) for each in stored} == set(Path("out/runs").iterdir())
    # A further seed is trained from the arguments, so they must name that network too.
    assert run_settings(stored[1].arguments).init == stored[1].settings.init != "pretrained"
    assert new[1].settings.init == "pretrained"


def test_two_comparisons_cannot_share_a_folder(cli):
    with locked(Path("out"), "comparison"):
        assert "another comparison is using out" in cli.refusal("compare", VARIANT, *TINY)


def test_a_failed_run_stops_the_comparison_with_its_reason(cli, monkeypatch):
    monkeypatch.setattr(trainers.TrainingRun, "arguments", ["train.batch=0"])
    assert cli.run("compare", VARIANT, *TINY, "workers=1") == 2
    assert "training baseline, seed 0 failed (train.batch must be" in cli.err
    assert not list(Path("out").glob("runs/*/*.json"))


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

    # A third seed and more games add 40, and a pair whose line a kill tore is played again.
    (journal,) = out.glob("games/*.jsonl")
    journal.write_bytes(journal.read_bytes()[:-10])
    before = journal.read_bytes().rpartition(b"\n")[0]
    for each in variants:
        _pretend_finished(each.run_folder(out, 2))
    assert cli.run(*arguments, "seeds=3", "games=4") == 0
    assert "Playing 42 of 72 games" in cli.err
    assert "Training" not in cli.err
    assert journal.read_bytes().startswith(before)
    assert "95% interval" in cli.out

    last.with_suffix(".json").write_text('{"version": 2}')
    assert "format version 2" in cli.refusal(*arguments)
