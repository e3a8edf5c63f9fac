"""The line network for the learner on a CPU, in the kernels of `line_backward.py` and its table's.

The PyTorch module stays the one definition. It owns the weights and runs the small layers at either
end, and any loss can follow. The kernels are used only if they give autograd's gradient.

Threads share out the kernels' work, which does not hold the GIL, in shards of the batch. What does
hold it, from the small layers to the loss, runs once for the whole batch.
"""

import copy
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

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

CPU_SHARD = 64  # The samples that one thread takes at a time
_TOLERANCE = 1e-2  # As a share of each gradient's length. Rounding moves it by far less.

Map = Callable[..., Iterable[Any]]  # The built-in `map`, or a thread pool's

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


class _Arrays:
    """The kernels' weights or their gradients, and views of them in the order of `_Kernels`."""

    def __init__(self, about: Description, parts: Tensor, heads: int) -> None:
        self.net = blank_weights(about.network, heads)
        features, width = parts.shape[1], len(self.net.stem_bias)
        if features % LANES:
            raise ValueError(f"the table's MLP must be a multiple of {LANES} wide")
        self.layer = TableLayer(
            aligned_zeros(*parts.shape),
            aligned_zeros(features, 2 * width),
            aligned_zeros(2 * width),
        )
        used = slice(about.network.channels)
        self.views = {
            "table.parts": self.layer.parts,
            "table.out.weight": self.layer.matrix.T.reshape(2, width, features)[:, used],
            "table.out.bias": self.layer.bias.reshape(2, width)[:, used],
            FUTURE_STONES: self.net.policy[1:, used],
        } | _by_name(self.net, about.network.channels)
        # The table is left out, since each shard numbers its rows in its own way.
        self.all = [*self.net[1:], *self.layer]


class _Weights(_Arrays):
    """All shards read these."""

    def __init__(self, about: Description, parts: Tensor, heads: int) -> None:
        super().__init__(about, parts, heads)
        blocks, width = self.net.first_bias.shape
        self.transposed_layer = aligned_zeros(*self.layer.matrix.T.shape)
        self.transposed = Transposed(
            aligned_zeros(blocks, 9, width),
            aligned_zeros(blocks, width, width),
            aligned_zeros(blocks, width, width),
            aligned_zeros(width),
        )
        of_pairs = parts_of_pairs(about.network.patterns).astype(np.int32)
        self.parts_of_windows = np.stack([3 * of_pairs + centre for centre in range(3)], 1)
        self.parts_of_windows = self.parts_of_windows.reshape(WINDOWS, -1)
        if len(parts) <= self.parts_of_windows.max():  # No kernel checks bounds.
            raise ValueError("the table has too few parts")

    def load(self, tensors: tuple[Tensor, ...]) -> None:
        for (name, view), tensor in zip(self.views.items(), tensors, strict=True):
            values = tensor.numpy(force=True)
            view[...] = view + values if name.endswith("pooled.bias") else values
        net, back = self.net, self.transposed
        back.first[:], back.second[:] = net.first[:, ::-1], net.second.mT
        back.pooled[:], self.transposed_layer[:] = net.pooled.mT, self.layer.matrix.T


class _Shard:
    """The memory in which one thread takes a part of the batch there and back."""

    def __init__(self, about: Description, weights: _Weights, gradients: _Arrays) -> None:
        self._about, self._weights, self.gradients = about, weights, gradients
        self._net = weights.net._replace(table=aligned_zeros(*weights.net.table.shape))
        blocks, width = self._net.first_bias.shape
        self._hidden = aligned_zeros(CHUNK, len(weights.layer.matrix))
        self._space = new_workspace(about.rules.size, width)
        self._kept = Activations(
            aligned_zeros(blocks + 1, *self._space.active.shape),
            aligned_zeros(blocks, *self._space.hidden.shape),
            aligned_zeros(blocks + 1, width),
        )

    def forward(self, snapshots: np.ndarray, logits: np.ndarray, means: np.ndarray) -> None:
        self._planes = encode(snapshots, self._about.rules.size, self._about.network.planes)
        distinct, self._windows = number_windows(self._planes)
        self._parts = self._weights.parts_of_windows.take(distinct, 0)
        fill_table(self._weights.layer, self._parts, self._hidden, self._net.table)
        forward_to_heads(self._net, self._space, self._planes, self._windows, logits, means)

    def backward(self, d_policy: np.ndarray, d_further: np.ndarray, d_means: np.ndarray) -> None:
        weights, d = self._weights, self.gradients
        d_logits = np.concatenate([d_policy[:, None], d_further], axis=1)
        for each in (d.net.table[: 2 * len(self._parts)], *d.all):
            each.fill(0)
        inputs = self._planes, self._windows, d_logits, d_means
        backward(self._net, weights.transposed, self._space, self._kept, *inputs, d.net)
        layers = weights.layer, weights.transposed_layer
        back_through_table(*layers, self._parts, self._hidden, d.net.table, d.layer)


def _in_shards(batch: np.ndarray) -> list[np.ndarray]:
    return [batch[start : start + CPU_SHARD] for start in range(0, len(batch), CPU_SHARD)]


class _Kernels(torch.autograd.Function):
    """From the table's parts to the policy, the further heads, and the value head's input."""

    @staticmethod
    def forward(
        context: Any,
        weights: _Weights,
        shards: list[_Shard],
        share_out: Map,
        snapshots: np.ndarray,
        points: int,
        *tensors: Tensor,
    ) -> Any:
        context.shards, context.share_out = shards, share_out
        weights.load(tensors)
        heads, width = weights.net.policy.shape
        logits = np.empty((len(snapshots), heads, points), np.float32)
        means = np.empty((len(snapshots), width), np.float32)
        list(share_out(_Shard.forward, shards, *map(_in_shards, (snapshots, logits, means))))
        return tuple(map(torch.from_numpy, (logits[:, 0], logits[:, 1:], means)))

    @staticmethod
    def backward(context: Any, *d_outputs: Tensor) -> tuple[Tensor | None, ...]:
        pieces = (_in_shards(each.contiguous().numpy()) for each in d_outputs)
        list(context.share_out(_Shard.backward, context.shards, *pieces))
        # The order of this sum is fixed, so the number of threads changes no digit.
        total, *others = (shard.gradients for shard in context.shards)
        for other in others:
            for sums, each in zip(total.all, other.all, strict=True):
                sums += each
        return *[None] * 5, *map(torch.from_numpy, total.views.values())


class CompiledLineNet:
    """It gives what the module gives, with the same weights for `future` stones.

    Its memory is used again, so one call's gradient must be done with before the next call.
    """

    def __init__(
        self, network: Any, about: Description, future: Tensor | None = None, share_out: Map = map
    ) -> None:
        self._network, self._about, self._share_out = network, about, share_out
        self._future = torch.empty(0, about.network.channels) if future is None else future
        self._layout = about, network.table.parts().detach(), 1 + len(self._future)
        self._weights = _Weights(*self._layout)
        self._shards: list[_Shard] = []
        names = _by_name(self._weights.net, about.network.channels)
        self._parameters = [network.get_parameter(name) for name in names]

    def __call__(self, snapshots: np.ndarray) -> tuple[Any, ...]:
        about, table, count = self._about, self._network.table, len(_in_shards(snapshots))
        while len(self._shards) < count:
            self._shards.append(_Shard(about, self._weights, _Arrays(*self._layout)))
        channels = about.network.channels
        layer = table.out.weight.view(2, channels, -1), table.out.bias.view(2, channels)
        logits, further, means = _Kernels.apply(
            *(self._weights, self._shards[:count], self._share_out, snapshots, about.rules.points),
            *(table.parts(), *layer, self._future, *self._parameters),
        )
        outputs = logits, self._network.value_head(means[:, :channels])
        return (*outputs, {FUTURE_STONES: further}) if len(self._future) else outputs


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
    network: torch.nn.Module, about: Description, future: Tensor | None, share_out: Map
) -> CompiledLineNet | None:
    """None, with a warning, if someone has changed the module and not the kernels."""
    with suppress(AttributeError, IndexError, RuntimeError, TypeError, ValueError):  # Other layers
        if _agrees(network, about, future):
            return CompiledLineNet(network, about, future, share_out)
    log.warning("the line network's compiled gradient differs from its module's: using autograd")
    return None
