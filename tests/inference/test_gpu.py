"""What runs on a GPU, as far as a CPU can stand in. scripts/system_trial.py tries a real one."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from alphazero.errors import UserError
from alphazero.game.rules import Rules
from alphazero.inference import backends, cuda, gpu_advice, pytorch
from alphazero.inference.agreement import rounding_error
from alphazero.inference.pytorch import TorchEvaluator, raw_outputs
from alphazero.network.modules import network_of, to_device
from alphazero.network.planes import encode
from alphazero.network.samples import sample_snapshots
from alphazero.network.settings import NetworkSettings
from tests.helpers import random_model

RULES = Rules(9)
SNAPSHOTS = sample_snapshots(RULES)[:8]
PLANES = encode(SNAPSHOTS, 9, 24)


def evaluators(model):
    exact = TorchEvaluator(model, 9, "cpu")
    return exact, TorchEvaluator(model, 9, "cpu", exact=exact)


class Casts(TorchDispatchMode):
    count = 0

    def __torch_dispatch__(self, operation, types, arguments=(), options=None):
        self.count += operation == torch.ops.aten._to_copy.default
        return operation(*arguments, **options or {})


def test_float16_is_close_to_float32_and_casts_no_weight_in_a_batch():
    counts = []
    for blocks in (1, 3):
        network = NetworkSettings(blocks, 16, module="resnet")
        exact, half = evaluators(random_model(RULES, network=network))
        with Casts() as casts:
            found = half.evaluate(SNAPSHOTS)
        assert 0 < rounding_error(found, exact.evaluate(SNAPSHOTS), SNAPSHOTS).policy < 0.01
        counts.append(casts.count)
    assert 0 < counts[0] == counts[1]


def test_an_overflow_in_float16_is_computed_again_and_one_in_float32_is_refused():
    model = random_model(RULES)
    model.weights["value_hidden.bias"][:] = 1e5  # float16 ends at 65504.
    model.weights["value_out.weight"][:] *= 1e-6
    exact, half = evaluators(model)
    assert not np.isfinite(half._run(PLANES)[:, -1]).any()
    for ours, theirs in zip(half.forward(PLANES), exact.forward(PLANES), strict=True):
        assert np.array_equal(ours, theirs) and ours.any()

    model.weights["value_out.bias"][:] = np.nan
    _, half = evaluators(model)
    with pytest.raises(UserError, match="answers on cpu are not finite"):
        half.forward(PLANES)
    assert half.forward(np.zeros_like(PLANES))[1].shape == (8,)  # Padding may give anything.


def test_mps_gets_no_channels_last(monkeypatch):
    network = network_of(random_model(RULES))
    assert not network.stem.weight.is_contiguous()
    move = network.to
    monkeypatch.setattr(network, "to", lambda device=None, **options: move("cpu", **options))
    to_device(network, "mps")
    assert all(each.is_contiguous() for each in network.parameters())
    assert to_device(network, "cuda").stem.weight.is_contiguous(memory_format=torch.channels_last)


def refuse(work):
    raise RuntimeError("operation not permitted when stream is capturing\nand more")


@pytest.mark.parametrize(
    ("capture", "warning"),
    [(lambda work: work, None), (lambda _: lambda: None, "differ"), (refuse, "not permitted")],
    ids=["works", "does nothing", "fails"],
)
def test_a_cuda_graph_is_used_only_if_it_gives_the_eager_answers(
    capture, warning, monkeypatch, caplog
):
    captures, event = [], SimpleNamespace(record=lambda: None, synchronize=lambda: None)
    for name in ("device", "stream", "Stream"):
        monkeypatch.setattr(torch.cuda, name, nullcontext)
    monkeypatch.setattr(torch.cuda, "Event", lambda blocking: event)
    monkeypatch.setattr(cuda, "_pinned_like", torch.empty_like)
    monkeypatch.setattr(cuda, "_captured", lambda work: captures.append(work) or capture(work))
    compute = partial(raw_outputs, network_of(random_model(RULES)), False)
    runner = cuda.Runner(compute, "cpu", graphs=True)
    batches = [PLANES[:4], PLANES[4:], PLANES[:2], PLANES[2:6]]
    with ThreadPoolExecutor(1) as thread:  # Its stream is a stand-in, which must go with it.
        answers = list(thread.map(runner.run, batches))
    for planes, found in zip(batches, answers, strict=True):
        np.testing.assert_allclose(found, compute(torch.from_numpy(planes)), atol=1e-5)
    assert len(captures) == (1 if warning else 2)
    assert [warning in line and "\n" not in line for line in caplog.messages] == [True] * bool(
        warning
    )


@pytest.mark.parametrize(
    ("built_for", "driver_works", "capability", "advice"),
    [
        (None, False, "8.6", "has no CUDA for the GeForce 1, Ti: install a CUDA build"),
        ("13.0", False, "8.6", "needs CUDA 13.0.* driver 535.1: update the driver"),
        ("13.0", True, "6.1", "no kernels for the GeForce 1, Ti: install a build for an older"),
        ("13.0", True, "12.1", None),
    ],
)
def test_a_gpu_that_pytorch_cannot_use_is_named_with_a_remedy(
    built_for, driver_works, capability, advice, monkeypatch, caplog
):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setattr(gpu_advice, "platform", SimpleNamespace(system=lambda: "Linux"))
    monkeypatch.setattr(gpu_advice, "_nvidia_card", gpu_advice._nvidia_card.__wrapped__)
    listing = f"GeForce 1, Ti, 535.1, {capability}\nAnother, 535.1, 9.0\n"
    monkeypatch.setattr(gpu_advice.subprocess, "check_output", lambda *_, **__: listing)
    monkeypatch.setattr(torch.version, "cuda", built_for)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: driver_works)
    monkeypatch.setattr(torch.cuda, "get_arch_list", lambda: ["sm_75", "sm_120", "compute_120"])
    monkeypatch.setattr(pytorch, "available_devices", lambda: ["cpu"])
    with pytest.raises(UserError, match=advice or "here; use cpu$"):
        backends.present_device("cuda")
    assert backends.present_device("auto") == backends.present_device("auto") == "cpu"
    assert len(caplog.messages) == bool(advice)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    assert gpu_advice.unusable_gpu() is None
