"""Batched inference with the module itself: half precision on a GPU, float32 on a CPU."""

import logging

import numpy as np
import torch

from alphazero.game.rules import Rules
from alphazero.network.inference.agreement import rounding_error
from alphazero.network.inference.onnx_runtime import float_evaluator
from alphazero.network.model import Model
from alphazero.network.modules import input_for, network_of
from alphazero.network.samples import sample_snapshots
from alphazero.search.evaluator import Evaluator

log = logging.getLogger(__name__)


class TorchEvaluator:
    def __init__(self, model: Model, size: int, device: str, half: bool = False) -> None:
        self._network, self._half = network_of(model).to(device), half
        self._size, self._planes, self._device = size, model.description.network.planes, device

    @torch.inference_mode()
    def evaluate(self, snapshots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        planes = input_for(self._network, snapshots, self._size, self._planes, self._device)
        with torch.autocast(self._device, torch.float16, enabled=self._half):
            logits, values = self._network(planes)
        values = values.float().tanh().reshape(len(snapshots))
        return logits.float().reshape(len(snapshots), -1).cpu().numpy(), values.cpu().numpy()


def torch_evaluator(model: Model, rules: Rules, device: str) -> Evaluator:
    """It is checked against the model's graph, which plays on the CPU if the two disagree."""
    graph, network = float_evaluator(model, rules), model.description.network
    if not (network.built_in or model.trusted):
        log.warning("%s plays on the CPU, because playing never imports its class", network.module)
        return graph
    snapshots = sample_snapshots(rules)
    exact = graph.evaluate(snapshots)
    evaluator = TorchEvaluator(model, rules.size, device)
    # A GPU may round a little even in float32, as CUDA's TensorFloat-32 does.
    if not max(rounding_error(evaluator.evaluate(snapshots), exact, snapshots)) < 0.005:
        log.warning("the class of the network %s has changed: its graph plays, on the CPU", network)
        return graph
    halved = TorchEvaluator(model, rules.size, device, half=True)
    if (error := rounding_error(halved.evaluate(snapshots), exact, snapshots)).acceptable:
        return halved
    log.warning("float16 disagrees with the float network (%s): using float32", error)
    return evaluator


def available_devices() -> list[str]:
    """The fastest comes first."""
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    return [*(name for name, found in present.items() if found), "cpu"]
