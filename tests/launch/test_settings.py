import json
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from alphazero import load_metrics
from alphazero.cli import train as train_command
from alphazero.launch import sources
from alphazero.launch.compose import run_settings
from alphazero.settings.overrides import parse_settings
from alphazero.training.config import RunSettings
from tests.helpers import DATA

SHORT = "train.iterations=1", "train.positions=40", "gate.share=0", "anchors.pretrained_games=0"
MINE = "preset: smoke\nseed: 7\nrun: s${seed}\ntrain: {batch: 32}\n"
ALIASES = "0: &0 [1]\n" + "".join(f"{n + 1}: &{n + 1} [{f'*{n}, ' * 9}]\n" for n in range(9))
ECHOES = "loss:\n args:\n" + "".join(f"  a{n + 1}: {f'${{.a{n}}}' * 9}\n" for n in range(9))


def shown(cli, *arguments):
    assert cli.run("train", *arguments, "--cfg", "job", "--resolve") == 0, cli.err
    return yaml.safe_load(cli.out)


@pytest.fixture
def jobs(monkeypatch):
    """The settings that the command would train with."""
    monkeypatch.setattr(train_command, "_train", (found := []).append)
    return found


@pytest.mark.parametrize(
    "text",
    [
        MINE,
        "\ufeff" + MINE.replace("\n", "\r\n"),
        MINE.replace("preset: smoke", "defaults: [{preset: smoke}, _self_]"),
        MINE.replace("preset: smoke", "defaults: [train, {override preset: smoke}, _self_]"),
        "defaults: [base, {preset: smoke}]\nseed: 7\n",
        MINE + "gate:\n  # games: 4\n",
    ],
)
def test_a_file_lies_between_its_preset_and_the_command_line(cli, text):
    Path("my (1).yaml").write_bytes(text.encode())
    Path("base.yaml").write_text("seed: 1\nrun: s${seed}\ntrain: {batch: 32}\n")
    found = shown(cli, "my (1).yaml", "game.size=7")
    assert (found["run"], found["train"]["batch"]) == ("s7", 32)
    assert (found["game"]["size"], found["game"]["connect"]) == (7, 4)
    assert not Path("checkpoints").exists()


def test_config_dir_brings_files_presets_and_groups(cli):
    for name, text in {
        "mine": MINE,
        "preset/wide": "# @package _global_\nnetwork: {channels: 64}\n",
        "experiment/fast": "# @package _global_\nselfplay: {visits: 4}\n",
    }.items():
        (path := Path(f"conf/{name}.yaml")).parent.mkdir(exist_ok=True)
        path.write_text(text)
    assert shown(cli, "--config-dir", "conf", "--config-name", "mine")["seed"] == 7
    found = shown(cli, "-cd", "conf", "preset=wide", "+experiment=fast")
    assert (found["network"]["channels"], found["selfplay"]["visits"]) == (64, 4)


def test_printed_settings_can_be_given_back(cli):
    first = shown(cli, "preset=smoke", "network.module=my_net.Net", "network.args.width=8")
    Path("again.yaml").write_text(cli.out, encoding="utf-16")
    assert shown(cli, "again.yaml") == first


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("train: {batch: 32", "is not valid YAML"),
        ("train:\n\tbatch: 32", "line 2"),
        ("seed: 1\nseed: 2", "duplicate key"),
        ("- seed", "must hold settings"),
        ("7", "single value"),
        ("train: {bach: 32}", "did you mean train.batch"),
        ("train: 3", "train"),
        ("train: {batch: many}", "train.batch"),
        ("train: {batch: 0}", "train.batch must be at least 1"),
        ("run: ${nothing}", "nothing"),
        ("run: ${run}", "run"),
        ("preset: huge", "the presets are"),
        ("defaults: [absent]", "absent"),
        ("on_cores: {2: {seed: 1}}", "unknown setting on_cores"),
        ("defaults: 3", "defaults must be a list"),
        ("network: {width: 3}", "network.args.width"),
        ("defaults: [bad]", "in its own defaults list"),
        ("loss: &a\n  args: *a", "an alias in it holds itself"),
        ("seed: " + "[" * 21 + "]" * 21, "over 20 levels"),
        pytest.param("seed: " + "[" * 5000, "over 20 levels", id="very deep"),
        pytest.param(ALIASES, "over 5000 values", id="aliases"),
        pytest.param(ECHOES, "over 5000 values", id="interpolations"),
        pytest.param("#" * 100_001, "over 100,000 bytes", id="large"),
        ("seed: 1\nrun: тест", "line 2 is not UTF-8"),
    ],
)
def test_a_bad_file_gets_one_line(cli, text, cause):
    Path("bad.yaml").write_text(text, "cp1251")
    assert cause in cli.refusal("train", "bad.yaml")
    assert [path.name for path in Path().iterdir()] == ["bad.yaml"]


@pytest.mark.parametrize("name", ["included", "preset/mine"])
@pytest.mark.parametrize(
    ("text", "cause"),
    [(ALIASES, "over 5000 values"), ("run: тест", "not UTF-8"), ("defaults: [/loop]", "its own")],
    ids=["aliases", "cp1251", "circle"],
)
def test_a_file_that_another_includes_has_the_same_limits(cli, name, text, cause):
    Path("preset").mkdir()
    Path(f"{name}.yaml").write_text(text, "cp1251")
    Path("loop.yaml").write_text(f"defaults: [/{name}]")
    Path("main.yaml").write_text("defaults: [included]" if name == "included" else "preset: mine")
    assert cause in cli.refusal("train", "main.yaml")


def test_a_comment_may_be_in_any_code_page(cli):
    Path("mine.yaml").write_text(f"# тест\n{MINE}", "cp1251")
    assert shown(cli, "mine.yaml")["run"] == "s7"


def test_a_path_may_hold_what_looks_like_an_interpolation(cli):
    (folder := Path("a${x}")).mkdir()
    (folder / "base.yaml").write_text("seed: 3")
    (folder / "mine.yaml").write_text("defaults: [base]")
    Path("${seed}.txt").write_text("h8")
    found = shown(cli, folder / "mine.yaml", "run_dir=b${x}", "selfplay.starts=${seed}.txt")
    assert (found["seed"], found["run_dir"]) == (3, "b${x}")
    assert Path(found["selfplay"]["starts"]).name == "${seed}.txt"
    assert parse_settings(RunSettings, ["init=c\\${x}${.pt"]).init == "c\\${x}${.pt"


def test_a_preset_of_ones_own_can_build_on_a_shipped_one(cli):
    Path("preset").mkdir()
    Path("preset/mine.yaml").write_text("defaults: [smoke, _self_]\nnetwork: {blocks: 2}")
    found = shown(cli, "-cd", ".", "preset=mine", "init=pretrained", "game.connect=5")
    assert (found["preset"], found["game"]["size"], found["network"]["blocks"]) == ("mine", 6, 4)


@pytest.mark.parametrize(
    ("arguments", "folders"),
    [
        ("seed=1,2 run=s${seed}", ["s1", "s2"]),
        ("run=a,b", ["a", "b"]),
        ("preset=smoke,small", ["smoke/preset=smoke", "small/preset=small"]),
        ("seed=range(2) run=é(1)", ["é(1)/seed=0", "é(1)/seed=1"]),
        ("init=null,pretrained", ["quick/init=null", "quick/init=pretrained"]),
        ("seed=1,2 run=job${hydra:job.num}", ["job0", "job1"]),
        (
            "run=s${seed} seed=1,2 train.batch=8,9",
            [f"s{s}/train.batch={b}" for s in (1, 2) for b in (8, 9)],
        ),
    ],
)
def test_a_sweep_gives_each_run_a_folder(cli, jobs, arguments, folders):
    assert cli.run("train", "-m", *arguments.split()) == 0, cli.err
    assert [each.folder for each in jobs] == [Path("checkpoints", name) for name in folders]


def test_a_file_can_hold_a_sweep(cli, jobs):
    Path("s.yaml").write_text("hydra: {mode: MULTIRUN, sweeper: {params: {train.batch: '8,9'}}}")
    assert cli.run("train", "s.yaml") == 0, cli.err
    assert [each.train.batch for each in jobs] == [8, 9]


def test_a_launcher_plugin_trains_a_sweep_in_other_processes(tmp_path):
    command = [sys.executable, "-m", "alphazero", "train", "-m", "preset=smoke", "seed=1,2"]
    command += ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "selfplay.workers=1", *SHORT]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert printed.count("Finished after iteration 1") == 2
    stored = (tmp_path / "checkpoints/smoke/seed=2/settings.json").read_text()
    assert json.loads(stored)["seed"] == 2


def test_a_resume_keeps_what_it_is_not_given_and_says_what_changed(cli, in_process):
    assert cli.run("train", "preset=smoke", "run=x", "train.batch=16", "game.size=7", *SHORT) == 0
    first = shown(cli, "run=x")
    assert (first["train"]["batch"], first["game"]["size"], first["preset"]) == (16, 7, "smoke")
    assert shown(cli, "run=x", "preset=smoke") == first
    assert cli.run("train", "run=x", "seed=3") == 0
    assert "Changed settings: seed from 0 to 3\n" in cli.err and "after iteration 2" in cli.out
    assert shown(cli, "run=x") == first | {"seed": 3}
    assert shown(cli, "run=x", "train.minutes=3")["train"]["iterations"] is None

    other = shown(cli, "run=x", "preset=hour")
    assert other["network"] == first["network"] and other["train"]["iterations"] is None
    assert (other["train"]["minutes"], other["train"]["batch"]) == (60, 256)
    assert (other["game"]["size"], other["selfplay"]["games"]) == (7, 8)  # The preset has neither.

    quick = shown(cli, "run=x", "preset=quick")
    assert (quick["network"], quick["game"]) == (first["network"], first["game"])
    assert quick["preset"] == "quick" and quick["selfplay"] == shown(cli)["selfplay"]
    assert quick["train"] == shown(cli)["train"]


def test_a_sweep_that_is_given_again_finishes_before_any_run_gets_more(cli, in_process):
    assert cli.run("train", "preset=smoke", "run=s1", "seed=1", *SHORT) == 0
    for iterations in [1, 1], [2, 2]:
        assert cli.run("train", "-m", "preset=smoke", "run=s${seed}", "seed=1,2", *SHORT) == 0
        assert [len(load_metrics(name)) for name in ("s1", "s2")] == iterations


def test_a_run_keeps_its_network_when_its_preset_changes(run, tmp_path, monkeypatch):
    (presets := tmp_path / "configs" / "preset").mkdir(parents=True)
    for name in ("train.yaml", "preset/quick.yaml"):
        (presets.parent / name).write_bytes((sources.CONFIGS / name).read_bytes())
    (presets / "smoke.yaml").write_text("# @package _global_\nnetwork: {blocks: 5, channels: 64}\n")
    monkeypatch.setattr(sources, "CONFIGS", presets.parent)
    assert run_settings(["preset=smoke", "run=new"]).network.blocks == 5
    assert run_settings(["preset=smoke", f"run_dir={run.path}"]).network.blocks == 1


def test_every_setting_of_the_first_release_is_still_taken(cli):
    stored = json.loads((DATA / "formats/1/run/settings.json").read_text())
    del stored["version"], stored["run_dir"], stored["train"]["minutes"]
    typed = [
        f"{name}.{key}={json.dumps(each)}"
        for name, section in stored.items()
        for key, each in (section.items() if isinstance(section, dict) else [])
    ]
    typed += [
        f"{k}={v}".replace("None", "null") for k, v in stored.items() if not isinstance(v, dict)
    ]
    found = shown(cli, *typed)
    for name, value in stored.items():
        assert (
            value.items() <= found[name].items()
            if isinstance(value, dict)
            else value == found[name]
        )


HYDRA_PROGRAM = """
import ctypes, hydra, torch
import alphazero as az
from hydra.core.global_hydra import GlobalHydra

@hydra.main(config_path=".", config_name="app", version_base="1.2")
def main(config):
    torch.set_num_threads(3)
    ours, random_state = GlobalHydra.instance().hydra, torch.get_rng_state()
    libc = ctypes.CDLL
    ctypes.CDLL = lambda name, *rest, **more: libc(name or "no call to mallopt", *rest, **more)
    print(az.train(**config.settings))
    assert torch.get_num_threads() == 3 and torch.equal(random_state, torch.get_rng_state())
    assert GlobalHydra.instance().hydra is ours and str(hydra.version.getbase()) == "1.2"
    assert hydra.compose("app").number == 5

main()
"""


@pytest.mark.skipif(sys.version_info >= (3, 14), reason="Hydra 1.3's own hydra.main fails there")
def test_train_works_inside_a_hydra_program_and_leaves_it_alone(tmp_path):
    (tmp_path / "program.py").write_text(HYDRA_PROGRAM)
    (tmp_path / "app.yaml").write_text(
        "number: 5\nsettings: {preset: smoke, run: 'n${number}', selfplay: {workers: 1},\n"
        "  train: {iterations: 1, positions: 40}, anchors: {players: [random], games: 2}}\n"
    )
    printed = subprocess.check_output([sys.executable, "program.py"], cwd=tmp_path, text=True)
    assert printed.splitlines()[-1] == str(Path("checkpoints/n5/best.pt"))


@pytest.mark.parametrize(
    ("overrides", "module"),
    [
        ([], "directional"),
        (["device=cuda"], "resnet"),
        (["device=mps", "network.module=lines"], "lines"),
        (["preset=textbook"], "resnet"),
        (["preset=gpu"], "resnet"),
    ],
)
def test_the_line_network_is_the_default_on_a_cpu(tmp_path, overrides, module):
    assert run_settings([f"run_dir={tmp_path}", *overrides]).network.module == module


def test_the_gpu_preset_is_refused_without_a_gpu(cli, monkeypatch):
    monkeypatch.setattr("alphazero.inference.pytorch.available_devices", lambda: ["cpu"])
    assert "has no GPU" in cli.refusal("train", "preset=gpu", "cpu_precision=float32")
