"""The line network for the learner on a CPU, in its kernels.

The PyTorch module stays the one definition. It owns the weights and runs the small layers at either
end, and any loss can follow. The kernels are used only if they give autograd's gradient.

Threads share out the kernels' work, which does not hold the GIL, in shards of the batch. What does
hold it, from the small layers to the loss, runs once for the whole batch.
"""

import copy
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from operator import attrgetter
from typing import Any

import numpy as np
import torch
from torch import Tensor

from alphazero.game.rules import Rules
from alphazero.network.linenet import passes, table
from alphazero.network.linenet.block_int16 import rounded
from alphazero.network.linenet.lookup import number_windows
from alphazero.network.linenet.vectors import aligned_zeros
from alphazero.network.linenet.windows import WINDOWS, parts_of_pairs
from alphazero.network.model import Description
from alphazero.network.modules import CPU_SHARD, input_for
from alphazero.network.planes import encode
from alphazero.network.samples import sample_snapshots
from alphazero.network.training_heads import Outputs, training_heads, training_outputs

_TOLERANCE = 1e-2  # As a share of each gradient's length. Rounding moves it by far less.

Map = Callable[..., Iterable[Any]]  # The built-in `map`, or a thread pool's

log = logging.getLogger(__name__)


class _Arrays:
    """The kernels' weights, or their gradients."""

    def __init__(self, about: Description, parts: torch.Size, point_heads: int) -> None:
        shape, columns = about.network, passes.table_columns(about.network)
        self.last = table.LastLayer.blank(parts[0], parts[1], passes.padded(columns))
        self.layers = passes.Layers.blank(shape, point_heads)
        self.views = self.last.views(columns) | self.layers.views(shape.channels)
        self.views["training heads"] = self.layers.heads.weights[1:, : shape.channels]
        self.all = [array for layer in (self.last, *self.layers) for array in layer]

    def load(self, tensors: tuple[Tensor, ...]) -> None:
        for view, tensor in zip(self.views.values(), tensors, strict=True):
            view[...] = tensor.numpy(force=True)
        self.last.derive()
        self.layers.derive()


class _Shard:
    """The memory in which one thread takes a part of the batch there and back."""

    def __init__(self, about: Description, weights: _Arrays, gradients: _Arrays) -> None:
        self._about, self._weights, self.gradients = about, weights, gradients
        size, shape = about.rules.size, about.network
        # Each shard numbers the windows that it meets, and so has a table of its own.
        self._table, self._d_table = (passes.blank_table(shape) for _ in range(2))
        self._hidden = aligned_zeros(table.CHUNK, len(weights.last.matrix))
        self._one_stage = passes.new_memory(shape, size, every_stage=False)
        self._every_stage = passes.new_memory(shape, size, every_stage=True)
        no_int16 = rounded(weights.layers.blocks, self._one_stage[0], 0)
        self._network = weights.layers, self._table, no_int16
        of_pairs = parts_of_pairs(shape.patterns).astype(np.int32)
        of_windows = np.stack([3 * of_pairs + centre for centre in range(3)], 1)
        self._parts_of_windows = of_windows.reshape(WINDOWS, -1)
        if len(weights.last.parts) <= of_windows.max():  # No kernel checks bounds.
            raise ValueError("the table has too few parts")

    def forward(self, snapshots: np.ndarray, logits: np.ndarray, summaries: np.ndarray) -> None:
        self._planes = encode(snapshots, self._about.rules.size, self._about.network.planes)
        distinct, self._windows = number_windows(self._planes)
        self._parts, self._summaries = self._parts_of_windows.take(distinct, 0), summaries
        table.forward(self._weights.last, self._parts, self._hidden, self._table)
        passes.forward(
            *self._network, *self._one_stage, self._planes, self._windows, logits, summaries
        )

    def backward(self, d_policy: np.ndarray, d_further: np.ndarray, d_summary: np.ndarray) -> None:
        weights, d, d_table = self._weights, self.gradients, self._d_table
        for each in (d_table[: 2 * len(self._parts)], *d.all):
            each.fill(0)
        d_logits = np.concatenate([d_policy[:, None], d_further], axis=1)
        passes.backward(
            *self._network,
            *self._every_stage,
            *self._one_stage,  # As scratch
            self._planes,
            self._windows,
            self._summaries,
            d_logits,
            d_summary,
            d.layers,
            d_table,
        )
        table.backward(weights.last, self._parts, self._hidden, d_table, d.last)


def _in_shards(batch: np.ndarray) -> list[np.ndarray]:
    return [batch[start : start + CPU_SHARD] for start in range(0, len(batch), CPU_SHARD)]


class _Kernels(torch.autograd.Function):
    """From the table's parts to the policy, the training heads, and the value head's input."""

    @staticmethod
    def forward(
        context: Any,
        weights: _Arrays,
        shards: list[_Shard],
        share_out: Map,
        snapshots: np.ndarray,
        rules: Rules,
        *tensors: Tensor,
    ) -> Any:
        context.shards, context.share_out = shards, share_out
        weights.load(tensors)
        heads, width = weights.layers.heads.weights.shape
        logits = np.empty((len(snapshots), heads, rules.points), np.float32)
        summary = np.empty((len(snapshots), 2 * width), np.float32)
        list(share_out(_Shard.forward, shards, *map(_in_shards, (snapshots, logits, summary))))
        return tuple(map(torch.from_numpy, (logits[:, 0], logits[:, 1:], summary)))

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
    """From snapshots, it gives what `training_outputs` gives of the module.

    Its memory is used again, so one call's gradient must be done with before the next call.
    """

    def __init__(self, network: Any, about: Description, share_out: Map = map) -> None:
        self._network, self._about, self._share_out = network, about, share_out
        heads = training_heads(network)
        self._heads = {name: head.weight for name, head in heads.items() if head.is_trained}
        self._outputs = [len(weight) for weight in self._heads.values()]
        self._layout = about, network.table.parts().shape, 1 + sum(self._outputs)
        self._weights = _Arrays(*self._layout)
        self._shards: list[_Shard] = []
        self._tensors = attrgetter(*self._weights.layers.views(about.network.channels))(network)

    def __call__(self, snapshots: np.ndarray) -> Outputs:
        about, network, count = self._about, self._network, len(_in_shards(snapshots))
        while len(self._shards) < count:
            self._shards.append(_Shard(about, self._weights, _Arrays(*self._layout)))
        last = network.table.out
        logits, of_heads, summary = _Kernels.apply(
            *(self._weights, self._shards[:count], self._share_out, snapshots, about.rules),
            *(network.table.parts(), last.weight.unflatten(0, (2, -1)), last.bias.view(2, -1)),
            *self._tensors,
            torch.cat([torch.empty(0, about.network.channels), *self._heads.values()]),
        )
        further = dict(zip(self._heads, of_heads.split(self._outputs, 1), strict=True))
        halves = [each[:, : about.network.channels] for each in summary.chunk(2, 1)]
        return {"logits": logits, "values": network.value_head(halves), **further}


def _agrees(network: torch.nn.Module, about: Description) -> bool:
    """The test is on a copy with other weights, since a new network's blocks end in zeros."""
    network, generator = copy.deepcopy(network), torch.Generator().manual_seed(0)
    weights = [it for it in (*network.parameters(), *network.buffers()) if it.requires_grad]
    for each in weights:
        each.data += 0.3 * torch.randn(each.shape, generator=generator) / each[0].numel() ** 0.5
    snapshots = sample_snapshots(about.rules)[:8]
    planes = input_for(network, snapshots, about.rules.size, about.network.planes)
    exact, ours = training_outputs(network, planes), CompiledLineNet(network, about)(snapshots)
    slopes = [torch.randn(each.shape, generator=generator) for each in exact.values()]
    wanted, found = (
        (*outputs, *torch.autograd.grad(outputs, weights, slopes, materialize_grads=True))
        for outputs in (list(exact.values()), [ours[name] for name in exact])
    )
    return all((a - b).norm() <= _TOLERANCE * b.norm() for a, b in zip(found, wanted, strict=True))


def compiled_line_net(
    network: torch.nn.Module, about: Description, share_out: Map
) -> CompiledLineNet | None:
    """None, with a warning, if someone has changed the module and not the kernels."""
    with suppress(AttributeError, LookupError, RuntimeError, TypeError, ValueError):  # Other layers
        if _agrees(network, about):
            return CompiledLineNet(network, about, share_out)
    log.warning("the module has changed and its kernels have not: using autograd, more slowly")
    return None
