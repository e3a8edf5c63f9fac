"""The layers in their order: forward for play, and there and back for the learner.

No kernel here holds the GIL. `planes` is always a batch as `encode` gives it.
"""

import math
from typing import NamedTuple

import numpy as np

from alphazero.network.linenet import block, block_int16, heads, messages, stem
from alphazero.network.linenet.block import Blocks
from alphazero.network.linenet.heads import PointHeads, ValueHead
from alphazero.network.linenet.messages import FEATURES, Lines, Messages, new_lines
from alphazero.network.linenet.stem import Stem
from alphazero.network.linenet.vectors import LANES, aligned_zeros
from alphazero.network.linenet.windows import WINDOWS, Finder, find_windows
from alphazero.network.linenet.workspace import TILE, Views, Workspace, list_points, new_workspace
from alphazero.network.settings import NetworkSettings
from alphazero.system.compiled import kernel


class Layers(NamedTuple):
    """The weights of every layer that has both kernels, or their gradients."""

    stem: Stem
    messages: Messages  # One before each block, or none at all
    blocks: Blocks
    heads: PointHeads

    @staticmethod
    def blank(network: NetworkSettings, point_heads: int = 1) -> "Layers":
        """Every shape comes from these numbers, so no file can make a kernel read out of bounds."""
        width = padded(network.channels)
        return Layers(
            Stem.blank(network.planes, width),
            Messages.blank(network.blocks if network.is_directional else 0, width),
            Blocks.blank(network.blocks, width),
            PointHeads.blank(point_heads, width),
        )

    def views(self, channels: int) -> Views:
        return {name: view for layer in self for name, view in layer.views(channels).items()}

    def derive(self) -> None:
        """Call it after each change of the weights."""
        self.messages.derive()
        self.blocks.derive()


def padded(channels: int) -> int:
    return LANES * math.ceil(channels / LANES)


def table_columns(network: NetworkSettings) -> int:
    """A row has the features of its line, if the network keeps them, and then the trunk's."""
    return network.channels + (FEATURES if network.is_directional else 0)


def blank_table(network: NetworkSettings) -> np.ndarray:
    """[2 · window + whether it is a diagonal, column], with room for a last tile."""
    return aligned_zeros(2 * (WINDOWS + TILE), padded(table_columns(network)))


def new_memory(network: NetworkSettings, size: int, every_stage: bool) -> tuple[Workspace, Lines]:
    """For one thread. A backward pass needs `every_stage`."""
    layers = network.blocks * (2 if network.is_directional else 1) * every_stage
    space = new_workspace(size, padded(network.channels), network.is_directional, 1 + layers)
    return space, new_lines(size, 1 + network.blocks * every_stage)


@kernel
def _trunk(
    layers: Layers,
    table: np.ndarray,
    ints: block_int16.Rounded,
    space: Workspace,
    lines: Lines,
    planes: np.ndarray,
    windows: np.ndarray,
) -> int:
    """The blocks that `ints` has run in int16. Returns the number of points that are listed."""
    count, stage, has_messages = list_points(space, planes), 0, len(layers.messages.taps) > 0
    stem.forward(layers.stem, table, space, count, planes, windows)
    if has_messages:
        messages.start(table, space, lines, count, windows)
    for index in range(len(layers.blocks.first)):
        if has_messages:
            messages.forward(layers.messages, index, space, lines, stage, count)
            stage += 1
        if index < len(ints.pairs):
            block_int16.forward(layers.blocks, ints, index, space, count)
        else:
            block.forward(layers.blocks, index, space, stage, count)
        stage += 1
    return count


@kernel
def play(
    layers: Layers,
    table: np.ndarray,
    ints: block_int16.Rounded,
    value_head: ValueHead,
    finder: Finder,
    space: Workspace,
    lines: Lines,
    planes: np.ndarray,
    logits: np.ndarray,
    values: np.ndarray,
) -> None:
    """Fill `logits` [position, point] and `values`."""
    for at in range(len(planes)):
        find_windows(planes[at], finder)
        count = _trunk(layers, table, ints, space, lines, planes[at], finder.windows)
        heads.forward(layers.heads, space, count, logits[at : at + 1], space.summary)
        values[at] = heads.value(value_head, space)


@kernel
def forward(
    layers: Layers,
    table: np.ndarray,
    ints: block_int16.Rounded,
    space: Workspace,
    lines: Lines,
    planes: np.ndarray,
    windows: np.ndarray,
    logits: np.ndarray,
    summaries: np.ndarray,
) -> None:
    """Fill `logits` [position, head, point], and the `summaries` that the value head takes."""
    for at in range(len(planes)):
        count = _trunk(layers, table, ints, space, lines, planes[at], windows[at])
        heads.forward(layers.heads, space, count, logits[at], summaries[at])


@kernel
def backward(
    layers: Layers,
    table: np.ndarray,
    ints: block_int16.Rounded,
    space: Workspace,
    lines: Lines,
    scratch: Workspace,
    d_lines: Lines,
    planes: np.ndarray,
    windows: np.ndarray,
    summaries: np.ndarray,
    d_logits: np.ndarray,
    d_summaries: np.ndarray,
    d: Layers,
    d_table: np.ndarray,
) -> None:
    """Add to `d` and `d_table` the gradients that follow from those of `forward`'s outputs.

    Each position first runs forward again, which is quicker than fetching a batch's activations.
    """
    has_messages = len(layers.messages.taps) > 0
    for at in range(len(planes)):
        count = _trunk(layers, table, ints, space, lines, planes[at], windows[at])
        heads.backward(
            layers.heads, d.heads, space, count, d_logits[at], summaries[at], d_summaries[at]
        )
        stage = len(space.active) - 1
        for index in range(len(layers.blocks.first) - 1, -1, -1):
            stage -= 1
            block.backward(layers.blocks, d.blocks, index, space, scratch, stage, count)
            if has_messages:
                stage -= 1
                messages.backward(
                    layers.messages, d.messages, index, space, lines, scratch, d_lines, stage, count
                )
        if has_messages:
            messages.finish(d_table, space, lines, d_lines, count, windows[at])
        stem.backward(d.stem, d_table, space, count, planes[at], windows[at])
