"""Choosing devices, training through an inference process, and using many cores."""

import json
import re

import numpy as np
import pytest
import torch

from alphazero.errors import UserError
from alphazero.hardware import footprint, placement, scaling, trial
from alphazero.hardware.capacity import Costs, bottleneck, forecast
from alphazero.hardware.stages import LearnerCosts, SelfPlayRate, made_up_samples
from alphazero.inference import pytorch
from alphazero.inference.backends import CpuBackend
from alphazero.inference.shared.device import SharedDevice, place_for_this_process
from alphazero.inference.shared.lifetime import inference_process
from alphazero.launch import trainer
from alphazero.launch.compose import run_settings
from alphazero.network.modules import input_for, new_network
from alphazero.runs.folder import RunFolder
from alphazero.training.loss import default_loss
from alphazero.training.optimiser import Optimiser
from alphazero.training.run import Run
from alphazero.training.targets import batch_of
from alphazero.workers.cluster import gpu_share
from tests.helpers import InlinePool, fake_gpu, smoke, stored_games
from tests.inference.stand_ins import Graph

ABSENT_GPU = "mps" if torch.cuda.is_available() else "cuda"


@pytest.fixture
def broken_gpu(monkeypatch):
    """PyTorch claims a GPU that then fails, as a card without kernels does."""
    monkeypatch.setattr(pytorch, "available_devices", lambda: [ABSENT_GPU, "cpu"])
    monkeypatch.setattr(trial, "_SECONDS", 0.01)


def test_a_gpu_that_fails_its_trial_is_left_with_one_line(broken_gpu, tmp_path, caplog):
    found = placement.place(smoke(tmp_path, "train.minutes=1", "cpu_precision=float32"))
    assert found == ("cpu", CpuBackend.FLOAT32)
    (warning,) = [each.getMessage() for each in caplog.records if each.levelname == "WARNING"]
    assert warning.startswith(f"using the CPU, because {ABSENT_GPU} failed its trial: ")
    assert "\n" not in warning and re.search("trial: .*(CUDA|NVIDIA|(?i:mps))", warning)


@pytest.mark.parametrize(("key", "fault"), [("device", "gradient"), ("selfplay.device", "step")])
def test_a_named_gpu_that_computes_wrongly_is_refused(
    broken_gpu, monkeypatch, tmp_path, key, fault
):
    def wrong(task, seconds):
        model, settings, _, *rest = task.args
        right = task.func(model, settings, "cpu", *rest)
        if fault == "step":
            return right._replace(update={name: 0 * each for name, each in right.update.items()})
        return right._replace(gradient=right.gradient[::-1])

    monkeypatch.setattr(trial, "run_alone", wrong)
    with pytest.raises(UserError, match=f"device={ABSENT_GPU} does not work here: .*{fault}"):
        trainer.train(smoke(tmp_path / "run", f"{key}={ABSENT_GPU}"))
    assert not (tmp_path / "run").exists()


def test_an_update_may_be_rounded_but_not_missing_doubled_or_reversed():
    rng = np.random.default_rng(0)
    gradients = {"weight": rng.normal(size=300), "bias": np.array([0.01]), "idle": np.zeros(3)}
    exact = {name: np.sign(each) for name, each in gradients.items()}  # Adam's first step
    rounded = exact | {"weight": np.sign(gradients["weight"] + rng.normal(0, 0.3, 300))}
    assert trial.wrong_update(rounded | {"bias": -exact["bias"]}, exact) is None
    for name, factor in (("bias", 0), ("weight", 2.1), ("weight", -1), ("weight", np.nan)):
        assert trial.wrong_update(exact | {name: factor * exact[name]}, exact) == name


@pytest.mark.parametrize(("learning", "playing"), [(3, 0.5), (0.5, 3), (3, 3), (1.05, 1.05)])
def test_each_stage_goes_where_it_is_faster(broken_gpu, monkeypatch, tmp_path, learning, playing):
    def rate(pool, model, backend, *_):
        return SelfPlayRate(playing if isinstance(backend, SharedDevice) else 1, 0, 0, 0)

    monkeypatch.setattr(placement, "try_gpu", lambda *_: (learning, 1))
    monkeypatch.setattr(placement, "starting_model", lambda _: None)
    monkeypatch.setattr(placement, "local_pool", InlinePool)
    monkeypatch.setattr(placement, "time_self_play", rate)
    learner, backend = placement.place(smoke(tmp_path, "train.minutes=1", "cpu_precision=int8"))
    assert learner == (ABSENT_GPU if learning == 3 else "cpu")
    assert isinstance(backend, SharedDevice) == (playing == 3)


def test_a_run_through_an_inference_process_outlives_its_death(tmp_path, monkeypatch, caplog):
    shared, save = SharedDevice("cpu", batch=16, load=Graph), Run.save
    monkeypatch.setattr(trainer, "place", lambda _: ("cpu", shared))

    def save_and_kill(run, *arguments):
        save(run, *arguments)
        if run.state.iteration == 1:
            inference_process(place_for_this_process(shared)).kill()

    monkeypatch.setattr(Run, "save", save_and_kill)
    settings = (
        "selfplay.workers=2",
        "train.iterations=2",
        "train.positions=100",
        "gate.games=2",
        "train.overlap=true",
    )
    state = trainer.train(smoke(tmp_path, *settings, "anchors.pretrained_games=0")).state
    rows = (folder := RunFolder(tmp_path)).read_metrics()
    assert [row["iteration"] for row in rows] == [1, 2] and rows[-1]["gate_games"] > 0
    assert len(stored_games(folder)) == state.games and 1 < rows[0]["mean_batch"] <= 16
    assert "inference process for cpu was replaced" in caplog.text


@pytest.mark.parametrize("module", ["directional", "lines", "resnet"])
def test_a_step_of_learning_keeps_every_tensor_on_the_gpu(tmp_path, module):
    settings = smoke(tmp_path, f"network.module={module}")
    samples, network = made_up_samples(settings, 4), new_network(settings.network)
    with fake_gpu(network) as gpu:
        logits, values = network(input_for(network, samples.snapshots, 6, 24, gpu))
        terms = default_loss({"logits": logits, "values": values}, batch_of(samples, gpu))
        total = sum(terms.values())
        gradients = torch.autograd.grad(total, weights := list(network.parameters()))
        Optimiser(weights, 0.1).step(gradients, 0.01)
    assert {each.device.type for each in gradients} == {gpu}


def test_the_workers_of_a_node_fill_all_its_gpus_under_ray():
    assert gpu_share([{"CPU": 16, "GPU": 2}, {"CPU": 64}]) == 1 / 8
    assert 12 * gpu_share([{"CPU": 12, "GPU": 1}, {"CPU": 4, "GPU": 1}]) <= 1
    assert gpu_share([{"CPU": 2, "GPU": 4}]) == gpu_share([]) == 1


def test_the_defaults_follow_the_cores_but_never_overrule_anyone(monkeypatch, tmp_path, run):
    def on(cores, *overrides):
        monkeypatch.setattr(scaling, "usable_cores", lambda: cores)
        found = run_settings([f"run_dir={tmp_path / 'new'}", *overrides])
        return found.network.channels, found.selfplay.visits, found.train.batch

    monkeypatch.setattr(footprint, "usable_megabytes", lambda: 64_000)
    assert on(2) == on(8, "train.iterations=9") == on(8, "selfplay.workers=2") == (32, 8, 128)
    assert on(8, "train.minutes=1") == (32, 12, 256) and on(16) == (48, 20, 512)
    assert run_settings(["preset=gpu", f"run_dir={tmp_path}"]).train.positions == 16 * 16 * 256
    assert on(16, "network.channels=16", "selfplay.visits=5", "train.batch=9") == (16, 5, 9)
    assert on(16, f"init={run.path}")[0] == 16
    assert on(16, f"run_dir={run.path}", "train.minutes=10") == (16, 16, 64)


def test_the_budget_chooses_the_recipe(monkeypatch, tmp_path):
    def on(cores, *overrides):
        monkeypatch.setattr(scaling, "usable_cores", lambda: cores)
        found = run_settings([f"run_dir={tmp_path}", *overrides])
        return found.network.blocks, found.selfplay.visits, found.train.batch

    assert on(2) == on(1, "train.minutes=39") == (3, 8, 128)
    assert on(2, "train.minutes=40") == on(2, "preset=hour") == on(8) == (4, 14, 256)
    assert on(2, "train.minutes=480") == on(16, "preset=hour") == (4, 20, 512)
    assert on(16, "train.minutes=480") == (6, 28, 512)
    assert on(16, "train.minutes=5") == (4, 20, 512)  # The cores need more than the budget does.
    assert on(2, "train.minutes=480", "network.blocks=2", "selfplay.visits=5") == (2, 5, 512)
    assert on(2, "preset=hour", "selfplay.pool=ray", "selfplay.address=auto") == (4, 14, 256)
    assert on(2, "train.minutes=480", "preset=textbook") == (3, 100, 128)


@pytest.mark.parametrize("preset", ["quick", "capture"])
def test_a_longer_budget_changes_only_what_the_last_one_chose(monkeypatch, run, preset):
    def resumed(minutes, *overrides):
        found = run_settings([f"run_dir={run.path}", f"train.minutes={minutes}", *overrides])
        return found.network.blocks, found.selfplay.visits, found.train.batch

    def store(minutes, visits, name=preset):
        recipe = json.loads(run.settings.read_text()) | {"preset": name}
        recipe["train"] |= {"minutes": minutes, "iterations": None}
        recipe["selfplay"] |= {"visits": visits, "workers": None}
        run.settings.write_text(json.dumps(recipe))

    monkeypatch.setattr(scaling, "usable_cores", lambda: 2)
    store(10, 8)
    assert resumed(10) == (1, 8, 64) and resumed(480) == (1, 20, 64)  # The batch was the user's.
    assert resumed(480, "selfplay.visits=9") == (1, 9, 64)
    store(480, 20)
    assert resumed(10) == (1, 20, 64)
    store(10, 8, "small")
    assert resumed(480) == (1, 8, 64)


def test_the_forecast_and_its_remedies_in_a_case_worked_by_hand(tmp_path):
    def foreseen(cores, *overrides):
        fixed = f"run_dir={tmp_path}", "train.batch=128", "train.samples_per_position=2"
        settings = run_settings([*fixed, "selfplay.visits=20", *overrides])
        found = forecast(costs, settings, cores, has_gpu=False)
        return found.whole, found.busy, *bottleneck(found, costs, settings, cores, None)

    # A position takes 4 ms to play, and two samples take 2 ms of which two threads can share all.
    costs = Costs(0.004, 1.0, 0.0, LearnerCosts(2, 0.064, 0.0, 0.0, 0.0))
    assert foreseen(2)[:2] == pytest.approx((1000 / 3, 1))
    whole, busy, cause, remedies = foreseen(16)
    assert (whole, busy, cause) == (pytest.approx(1000), pytest.approx(6 / 16), "the learner")
    assert remedies == ["selfplay.visits=80", "train.samples_per_position=0.5", "train.batch=256"]
    whole, busy, _, remedies = foreseen(4, "train.overlap=false")
    assert (whole, busy) == pytest.approx((500, 0.75)) and remedies == ["train.overlap=true"]
