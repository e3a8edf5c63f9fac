"""The line network for the search, in its kernels. It needs no PyTorch."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from alphazero.network.linenet.block_int16 import rounded
from alphazero.network.linenet.heads import ValueHead
from alphazero.network.linenet.passes import (
    Layers,
    blank_table,
    new_memory,
    padded,
    play,
    table_columns,
)
from alphazero.network.linenet.table import whole_table
from alphazero.network.linenet.windows import WINDOWS, new_finder
from alphazero.network.planes import encode
from alphazero.network.settings import NetworkSettings


class LineWeights(NamedTuple):
    network: NetworkSettings
    table: np.ndarray
    layers: Layers
    value_head: ValueHead


def blank_weights(network: NetworkSettings) -> LineWeights:
    layers = Layers.blank(network)
    value_head = ValueHead.blank(padded(network.channels))
    return LineWeights(network, blank_table(network), layers, value_head)


def line_weights(weights: Mapping[str, np.ndarray], network: NetworkSettings) -> LineWeights:
    """A module's weights. Those of other layers raise KeyError, IndexError or ValueError."""
    _, table, layers, value_head = packed = blank_weights(network)
    table[: 2 * WINDOWS, : table_columns(network)] = whole_table(weights)
    of_value = value_head.views(network.channels, network.is_directional)
    for name, view in (layers.views(network.channels) | of_value).items():
        view[...] = weights[name]
    layers.derive()
    return packed


class LineEvaluator:
    """It has a workspace of its own, so it serves one thread at a time."""

    def __init__(self, weights: LineWeights, size: int, int16: bool = False) -> None:
        self.name = "Numba int16" if int16 else "Numba float32"
        network, table, layers, value_head = weights
        space, lines = new_memory(network, size, every_stage=False)
        ints = rounded(layers.blocks, space, network.blocks if int16 else 0)
        self._arrays = layers, table, ints, value_head, new_finder(size), space, lines
        self._size, self._planes = size, network.planes

    def evaluate(self, snapshots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count, points = len(snapshots), self._size**2
        logits, values = np.empty((count, points), np.float32), np.empty(count, np.float32)
        play(*self._arrays, encode(snapshots, self._size, self._planes), logits, values)
        return logits, values
