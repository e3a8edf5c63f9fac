"""The line network for the learner on a CPU, with its trunk in the kernels of `line_backward.py`.

The PyTorch module stays the one definition. It owns the weights and runs the table's MLP and the
value head, and any loss can follow. The kernels are used only if they give autograd's gradient.
"""

import copy
import logging
import threading
from contextlib import suppress
from typing import Any

import numpy as np
import torch
from torch import Tensor

from alphazero.inference.line_backward import Activations, Transposed, backward, forward_keeping
from alphazero.inference.line_kernels import LineWeights, new_workspace
from alphazero.inference.lines import blank_weights
from alphazero.network.lookup import number_windows
from alphazero.network.model import Description
from alphazero.network.modules import input_for
from alphazero.network.planes import encode
from alphazero.network.samples import sample_snapshots
from alphazero.network.vectors import aligned_zeros

_TOLERANCE = 1e-2  # As a share of each gradient's length. Rounding moves it by far less.

log = logging.getLogger(__name__)


def _by_name(packed: LineWeights, channels: int) -> dict[str, np.ndarray]:
    """Views of the kernels' arrays, named and shaped as the module's parameters are."""
    used = slice(channels)
    views = {
        "stem.weight": packed.stem[:, used].T[:, :, None, None],
        "stem.bias": packed.stem_bias[used],
        "policy.weight": packed.policy[None, used],
        "policy.bias": packed.head_biases[:1],
    }
    for index in range(len(packed.first)):
        block = {
            "first.weight": packed.first[index].reshape(3, 3, 1, -1).transpose(3, 2, 0, 1)[used],
            "first.bias": packed.first_bias[index, used],
            "second.weight": packed.second[index, used, used].T[:, :, None, None],
            "second.bias": packed.second_bias[index, used],
            "pooled.weight": packed.pooled[index, used, used].T,
            "pooled.bias": packed.second_bias[index, used],  # The kernels take the two as one.
        }
        views |= {f"blocks.{index}.{name}": view for name, view in block.items()}
    return views


class _Memory:
    """What one thread needs to take shards of up to `count` positions there and back."""

    def __init__(self, about: Description, count: int) -> None:
        self.count, self.size, self.channels = count, about.rules.size, about.network.channels
        self.weights, self.gradients = blank_weights(about.network), blank_weights(about.network)
        self.weight_views = _by_name(self.weights, self.channels)
        self.gradient_views = _by_name(self.gradients, self.channels)
        blocks, width = self.weights.first_bias.shape
        self.space = new_workspace(self.size, width)
        self.kept = Activations(
            aligned_zeros(count, blocks + 1, *self.space.active.shape),
            aligned_zeros(count, blocks, *self.space.hidden.shape),
            aligned_zeros(count, blocks + 1, width),
        )
        self.transposed = Transposed(
            aligned_zeros(blocks, 9, width),
            aligned_zeros(blocks, width, width),
            aligned_zeros(blocks, width, width),
            aligned_zeros(width),
        )

    def load(self, table: Tensor, parameters: tuple[Tensor, ...]) -> None:
        net, back = self.weights, self.transposed
        net.table[: len(table), : self.channels] = table.detach().numpy()
        for (name, view), each in zip(self.weight_views.items(), parameters, strict=True):
            values = each.numpy(force=True)
            view[...] = view + values if name.endswith("pooled.bias") else values
        back.first[:], back.second[:], back.pooled[:] = (
            net.first[:, ::-1],
            net.second.mT,
            net.pooled.mT,
        )


class _Trunk(torch.autograd.Function):
    """From the table's rows to the logits, and to the pooled features that the value head takes."""

    @staticmethod
    def forward(
        context: Any, memory: _Memory, planes: Any, windows: Any, table: Tensor, *parameters: Tensor
    ) -> tuple[Tensor, Tensor]:
        context.inputs = memory, planes, windows, len(table)
        memory.load(table, parameters)
        logits = np.empty((len(planes), memory.size**2), np.float32)
        forward_keeping(
            memory.weights, memory.space, memory.kept, memory.size, planes, windows, logits
        )
        means = memory.kept.means[: len(planes), -1, : memory.channels].copy()
        return torch.from_numpy(logits), torch.from_numpy(means)

    @staticmethod
    def backward(context: Any, *d_outputs: Tensor) -> tuple[Tensor | None, ...]:
        (memory, planes, windows, rows), (d_logits, d_means) = context.inputs, d_outputs
        table, *others = d = memory.gradients
        for each in (table[:rows], *others):
            each.fill(0)
        d_padded = np.zeros((len(planes), table.shape[1]), np.float32)
        d_padded[:, : memory.channels] = d_means.numpy()
        inputs = memory.size, planes, windows, d_logits.contiguous().numpy(), d_padded
        backward(memory.weights, memory.transposed, memory.space, memory.kept, *inputs, d)
        found = table[:rows, : memory.channels], *memory.gradient_views.values()
        return None, None, None, *map(torch.from_numpy, found)


class CompiledLineNet:
    """It gives what the module gives.

    Each thread has one memory, so it must be done with one call's gradient before the next call.
    """

    def __init__(self, network: Any, about: Description) -> None:
        self._network, self._about, self._thread = network, about, threading.local()
        names = _by_name(blank_weights(about.network), about.network.channels)
        self._parameters = [network.get_parameter(name) for name in names]

    def __call__(self, snapshots: np.ndarray) -> tuple[Tensor, Tensor]:
        count, size = len(snapshots), self._about.rules.size
        if not hasattr(self._thread, "memory") or self._thread.memory.count < count:
            self._thread.memory = _Memory(self._about, count)
        planes = encode(snapshots, size, self._about.network.planes)
        distinct, windows = number_windows(planes)
        table = self._network.table(torch.from_numpy(distinct))
        logits, means = _Trunk.apply(self._thread.memory, planes, windows, table, *self._parameters)
        return logits, self._network.value_head(means)


def _agrees(network: torch.nn.Module, about: Description) -> bool:
    """The test is on a copy with other weights, since a new network's blocks end in zeros."""
    network, generator = copy.deepcopy(network), torch.Generator().manual_seed(0)
    weights, snapshots = list(network.parameters()), sample_snapshots(about.rules)[:8]
    for each in weights:
        each.data += 0.3 * torch.randn(each.shape, generator=generator) / each[0].numel() ** 0.5
    planes = input_for(network, snapshots, about.rules.size, about.network.planes)
    exact, ours = network(planes), CompiledLineNet(network, about)(snapshots)
    slopes = [torch.randn(each.shape, generator=generator) for each in exact[:2]]
    wanted, found = (
        (*outputs, *torch.autograd.grad(outputs[:2], weights, slopes, materialize_grads=True))
        for outputs in (exact, ours)
    )
    return all((a - b).norm() <= _TOLERANCE * b.norm() for a, b in zip(found, wanted, strict=True))


def compiled_line_net(network: torch.nn.Module, about: Description) -> CompiledLineNet | None:
    """None, with a warning, if someone has changed the module and not the kernels."""
    with suppress(AttributeError, IndexError, RuntimeError, TypeError, ValueError):  # Other layers
        if _agrees(network, about):
            return CompiledLineNet(network, about)
    log.warning("the line network's compiled gradient differs from its module's: using autograd")
    return None
