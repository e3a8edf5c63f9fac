"""Batched inference with the module itself: half precision on a GPU, float32 on a CPU."""

import logging
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import numpy as np
import torch
from torch import Tensor

from alphazero.game.rules import Rules
from alphazero.inference.agreement import rounding_error
from alphazero.inference.onnx_runtime import float_evaluator
from alphazero.network.model import Model
from alphazero.network.modules import as_input, network_of
from alphazero.network.planes import encode
from alphazero.network.samples import sample_snapshots
from alphazero.search.evaluator import Outputs

_MPS_LOCK = threading.Lock()
_of_this_thread = threading.local()

log = logging.getLogger(__name__)


@contextmanager
def _on_this_threads_stream(device: str) -> Iterator[None]:
    if not hasattr(_of_this_thread, "stream"):
        _of_this_thread.stream = torch.cuda.Stream(device)
    with torch.cuda.device(device), torch.cuda.stream(_of_this_thread.stream):
        yield


def _turn_on(device: str) -> AbstractContextManager[object]:
    """CUDA overlaps the work of threads that have streams of their own. MPS allows one thread."""
    if device.startswith("cuda"):
        return _on_this_threads_stream(device)
    return _MPS_LOCK if device == "mps" else nullcontext()


class TorchEvaluator:
    def __init__(self, model: Model, size: int, device: str, half: bool = False) -> None:
        network = network_of(model)
        with _turn_on(device):
            self._network, self._half = network.to(device), half
        self._size, self._planes, self._device = size, model.description.network.planes, device

    def evaluate(self, snapshots: np.ndarray) -> Outputs:
        return self.forward(encode(snapshots, self._size, self._planes))

    def forward(self, planes: np.ndarray) -> Outputs:
        with _turn_on(self._device):
            logits, values = self.on_device(torch.from_numpy(planes))
            return logits.cpu().numpy(), values.cpu().numpy()

    @torch.no_grad()
    def on_device(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        """The planes cross to the device as bytes, which is a quarter of their size as floats."""
        planes = as_input(self._network, planes.to(self._device))
        # All threads would share the cache of cast weights, each on a stream of its own.
        with torch.autocast(planes.device.type, torch.float16, self._half, cache_enabled=False):
            logits, values, *_ = self._network(planes)
        return logits.float().reshape(len(planes), -1), values.float().tanh().reshape(len(planes))


def torch_evaluator(model: Model, rules: Rules, device: str) -> TorchEvaluator | None:
    """It is checked against the model's graph. If they disagree there is none, with a warning."""
    graph, network = float_evaluator(model, rules), model.description.network
    if not (network.built_in or model.trusted):
        log.warning("%s plays on the CPU, because playing never imports its class", network.module)
        return None
    snapshots = sample_snapshots(rules)
    exact = graph.evaluate(snapshots)
    evaluator = TorchEvaluator(model, rules.size, device)
    # A GPU may round a little even in float32, as CUDA's TensorFloat-32 does.
    if not max(rounding_error(evaluator.evaluate(snapshots), exact, snapshots)) < 0.005:
        log.warning("the class of the network %s has changed: its graph plays, on the CPU", network)
        return None
    if device == "cpu":
        return evaluator
    halved = TorchEvaluator(model, rules.size, device, half=True)
    if (error := rounding_error(halved.evaluate(snapshots), exact, snapshots)).acceptable:
        return halved
    log.warning("float16 disagrees with the float network (%s): using float32", error)
    return evaluator


def gpu_count(device: str) -> int:
    """This opens no context on any of them."""
    return max(torch.cuda.device_count(), 1) if device == "cuda" else 1


def available_devices() -> list[str]:
    """The fastest comes first."""
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    return [*(name for name, found in present.items() if found), "cpu"]
