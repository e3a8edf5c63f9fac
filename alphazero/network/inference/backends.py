"""Choosing how a network is run. On a CPU none of this imports PyTorch."""

import logging
from enum import Enum

from alphazero.errors import UserError
from alphazero.game.rules import Rules
from alphazero.network.inference.int8 import int8_evaluator, int8_is_faster
from alphazero.network.inference.lines import line_evaluator
from alphazero.network.inference.onnx_runtime import float_evaluator
from alphazero.network.model import Model
from alphazero.network.settings import NetworkSettings
from alphazero.search.evaluator import Evaluator

DEVICES = ("auto", "cpu", "cuda", "mps")
CPU_PRECISIONS = ("auto", "int8", "float32")

log = logging.getLogger(__name__)


class Backend(Enum):
    INT8 = "ONNX Runtime int8"
    FLOAT32 = "ONNX Runtime float32"
    CUDA = "PyTorch float16 on CUDA"
    MPS = "PyTorch float16 on MPS"

    @property
    def device(self) -> str:
        return {Backend.CUDA: "cuda", Backend.MPS: "mps"}.get(self, "cpu")


def choose_backend(device: str = "cpu", cpu_precision: str = "auto") -> Backend:
    if device != "cpu":
        from alphazero.network.inference.pytorch import available_devices

        devices = available_devices()
        device = devices[0] if device == "auto" else device
        if device not in devices:
            raise UserError(f"device={device} is not available here; use {' or '.join(devices)}")
    if device != "cpu":
        return Backend[device.upper()]
    if cpu_precision != "auto":
        return Backend[cpu_precision.upper()]
    if int8_is_faster():
        return Backend.INT8
    log.warning("int8 is not faster than float32 on this processor: using float32")
    return Backend.FLOAT32


def _has_kernels(network: NetworkSettings, backend: Backend) -> bool:
    """On a CPU the line network needs no runtime, whichever precision the others use."""
    return network.module == "lines" and backend.device == "cpu"


def backend_name(network: NetworkSettings, backend: Backend) -> str:
    return "Numba float32" if _has_kernels(network, backend) else backend.value


def make_evaluator(model: Model, rules: Rules, backend: Backend) -> Evaluator:
    if _has_kernels(model.description.network, backend):
        return line_evaluator(model, rules)
    if backend == Backend.INT8:
        return int8_evaluator(model, rules)
    if backend == Backend.FLOAT32:
        return float_evaluator(model, rules)
    from alphazero.network.inference.pytorch import torch_evaluator

    return torch_evaluator(model, rules, backend.device)
