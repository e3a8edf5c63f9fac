"""Batched inference in PyTorch: half precision on a GPU, float32 on a CPU."""

import numpy as np
import torch

from alphazero.network.model import Model
from alphazero.network.planes import encode
from alphazero.network.resnet import new_network


class TorchEvaluator:
    def __init__(self, model: Model, size: int, device: str) -> None:
        network = new_network(model.description.network)
        network.set_weights(model.weights)
        precision = torch.float32 if device == "cpu" else torch.float16
        self._network = network.to(device, precision).eval()
        self._size, self._planes, self._device = size, model.description.network.planes, device

    @torch.inference_mode()
    def evaluate(self, snapshots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        planes = torch.from_numpy(encode(snapshots, self._size, self._planes))
        logits, values = self._network(planes.to(self._device))
        return logits.float().cpu().numpy(), values.float().tanh().cpu().numpy()


def available_devices() -> list[str]:
    """Fastest first."""
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    return [*(name for name, found in present.items() if found), "cpu"]
