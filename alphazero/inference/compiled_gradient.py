"""The line network for the learner on a CPU, in the kernels of `line_backward.py` and its table's.

The PyTorch module stays the one definition. It owns the weights and runs the small layers at either
end, and any loss can follow. The kernels are used only if they give autograd's gradient.
"""

import copy
import logging
import threading
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from alphazero.inference.line_backward import Activations, Transposed, backward, forward_to_heads
from alphazero.inference.line_kernels import LineWeights, new_workspace
from alphazero.inference.lines import blank_weights
from alphazero.inference.table_kernels import CHUNK, TableLayer, back_through_table, fill_table
from alphazero.network.linenet import FUTURE_STONES
from alphazero.network.lookup import number_windows
from alphazero.network.model import Description
from alphazero.network.modules import input_for
from alphazero.network.planes import encode
from alphazero.network.samples import sample_snapshots
from alphazero.network.vectors import LANES, aligned_zeros
from alphazero.network.windows import WINDOWS, parts_of_pairs

_TOLERANCE = 1e-2  # As a share of each gradient's length. Rounding moves it by far less.

log = logging.getLogger(__name__)


def _by_name(packed: LineWeights, channels: int) -> dict[str, np.ndarray]:
    """Views of the kernels' arrays, named and shaped as the module's parameters are."""
    used = slice(channels)
    views = {
        "stem.weight": packed.stem[:, used].T[:, :, None, None],
        "stem.bias": packed.stem_bias[used],
        "policy.weight": packed.policy[:1, used],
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
    """What one thread needs to take shards there and back."""

    def __init__(self, about: Description, parts: Tensor, heads: int) -> None:
        self.channels = about.network.channels
        self.weights, self.gradients = (blank_weights(about.network, heads) for _ in range(2))
        self.weight_views = _by_name(self.weights, self.channels)
        self.gradient_views = _by_name(self.gradients, self.channels)
        (blocks, width), features = self.weights.first_bias.shape, parts.shape[1]
        if features % LANES:
            raise ValueError(f"the table's MLP must be a multiple of {LANES} wide")
        self.layer, self.d_layer = (
            TableLayer(
                aligned_zeros(*parts.shape),
                aligned_zeros(features, 2 * width),
                aligned_zeros(2 * width),
            )
            for _ in range(2)
        )
        self.transposed_layer = aligned_zeros(2 * width, features)
        self.hidden = aligned_zeros(CHUNK, features)
        self.space = new_workspace(about.rules.size, width)
        self.kept = Activations(
            aligned_zeros(blocks + 1, *self.space.active.shape),
            aligned_zeros(blocks, *self.space.hidden.shape),
            aligned_zeros(blocks + 1, width),
        )
        self.transposed = Transposed(
            aligned_zeros(blocks, 9, width),
            aligned_zeros(blocks, width, width),
            aligned_zeros(blocks, width, width),
            aligned_zeros(width),
        )

    def other_views(self, net: LineWeights, layer: TableLayer) -> list[np.ndarray]:
        """The table's parts, its last layer's weight and bias, and the further heads."""
        used = slice(self.channels)
        matrix = layer.matrix.T.reshape(2, -1, len(layer.matrix))[:, used]
        return [layer.parts, matrix, layer.bias.reshape(2, -1)[:, used], net.policy[1:, used]]

    def load(self, inputs: tuple[Tensor, ...]) -> None:
        net, back, values = self.weights, self.transposed, (it.numpy(force=True) for it in inputs)
        for view, each in zip(self.other_views(net, self.layer), values, strict=False):
            view[...] = each
        for (name, view), each in zip(self.weight_views.items(), values, strict=True):
            view[...] = view + each if name.endswith("pooled.bias") else each
        back.first[:], back.second[:] = net.first[:, ::-1], net.second.mT
        back.pooled[:], self.transposed_layer[:] = net.pooled.mT, self.layer.matrix.T


class _Shard(NamedTuple):
    planes: np.ndarray  # [position, y, x, plane]
    windows: np.ndarray  # [position, direction, point] -> which of the shard's distinct windows
    parts: np.ndarray  # [distinct window] -> its parts


class _Kernels(torch.autograd.Function):
    """From the table's parts to the logits, and to the means that the value head takes."""

    @staticmethod
    def forward(context: Any, memory: _Memory, shard: _Shard, *inputs: Tensor) -> Any:
        context.inputs, net = (memory, shard), memory.weights
        memory.load(inputs)
        count, (heads, width) = len(shard.planes), net.policy.shape
        logits = np.empty((count, heads, shard.windows.shape[2]), np.float32)
        means = np.empty((count, width), np.float32)
        fill_table(memory.layer, shard.parts, memory.hidden, net.table)
        forward_to_heads(net, memory.space, shard.planes, shard.windows, logits, means)
        return torch.from_numpy(logits), torch.from_numpy(means)

    @staticmethod
    def backward(context: Any, *d_outputs: Tensor) -> tuple[Tensor | None, ...]:
        memory, shard = context.inputs
        d_table, *others = d = memory.gradients
        for each in (d_table[: 2 * len(shard.parts)], *others, *memory.d_layer):
            each.fill(0)
        d_logits, d_means = (each.contiguous().numpy() for each in d_outputs)
        inputs = shard.planes, shard.windows, d_logits, d_means
        backward(memory.weights, memory.transposed, memory.space, memory.kept, *inputs, d)
        layers = memory.layer, memory.transposed_layer
        back_through_table(*layers, shard.parts, memory.hidden, d_table, memory.d_layer)
        found = *memory.other_views(d, memory.d_layer), *memory.gradient_views.values()
        return None, None, *map(torch.from_numpy, found)


class CompiledLineNet:
    """It gives what the module gives, with the same weights for `future` stones.

    Each thread has one memory, so it must be done with one call's gradient before the next call.
    """

    def __init__(self, network: Any, about: Description, future: Tensor | None = None) -> None:
        self._network, self._about, self._thread = network, about, threading.local()
        self._future = torch.empty(0, about.network.channels) if future is None else future
        names = _by_name(blank_weights(about.network), about.network.channels)
        self._parameters = [network.get_parameter(name) for name in names]
        of_pairs = parts_of_pairs(about.network.patterns).astype(np.int32)
        self._parts_of_windows = np.stack([3 * of_pairs + centre for centre in range(3)], 1)
        self._parts_of_windows = self._parts_of_windows.reshape(WINDOWS, -1)

    def __call__(self, snapshots: np.ndarray) -> tuple[Any, ...]:
        table, channels = self._network.table, self._about.network.channels
        parts = table.parts()
        if not hasattr(self._thread, "memory"):
            if len(parts) <= self._parts_of_windows.max():  # No kernel checks bounds.
                raise ValueError("the table has too few parts")
            self._thread.memory = _Memory(self._about, parts, 1 + len(self._future))
        planes = encode(snapshots, self._about.rules.size, self._about.network.planes)
        distinct, windows = number_windows(planes)
        shard = _Shard(planes, windows, self._parts_of_windows[distinct])
        layer = table.out.weight.view(2, channels, -1), table.out.bias.view(2, channels)
        logits, means = _Kernels.apply(
            self._thread.memory, shard, parts, *layer, self._future, *self._parameters
        )
        outputs = logits[:, 0], self._network.value_head(means[:, :channels])
        return (*outputs, {FUTURE_STONES: logits[:, 1:]}) if len(self._future) else outputs


def _agrees(network: torch.nn.Module, about: Description, future: Tensor | None) -> bool:
    """The test is on a copy with other weights, since a new network's blocks end in zeros."""
    (network, future), generator = copy.deepcopy((network, future)), torch.Generator()
    generator.manual_seed(0)
    further = [] if future is None else [future]
    weights, snapshots = [*network.parameters(), *further], sample_snapshots(about.rules)[:8]
    for each in weights:
        each.data += 0.3 * torch.randn(each.shape, generator=generator) / each[0].numel() ** 0.5
    planes = input_for(network, snapshots, about.rules.size, about.network.planes)
    exact, ours = (
        (logits, values, *dict(*others).values())
        for logits, values, *others in (
            network(planes, *further),
            CompiledLineNet(network, about, future)(snapshots),
        )
    )
    slopes = [torch.randn(each.shape, generator=generator) for each in exact]
    wanted, found = (
        (*outputs, *torch.autograd.grad(outputs, weights, slopes, materialize_grads=True))
        for outputs in (exact, ours)
    )
    return all((a - b).norm() <= _TOLERANCE * b.norm() for a, b in zip(found, wanted, strict=True))


def compiled_line_net(
    network: torch.nn.Module, about: Description, future: Tensor | None
) -> CompiledLineNet | None:
    """None, with a warning, if someone has changed the module and not the kernels."""
    with suppress(AttributeError, IndexError, RuntimeError, TypeError, ValueError):  # Other layers
        if _agrees(network, about, future):
            return CompiledLineNet(network, about, future)
    log.warning("the line network's compiled gradient differs from its module's: using autograd")
    return None
