"""The last layer of the table's MLP for the learner: forward, and backward.

A batch has thousands of distinct windows, and each needs this layer. The layers before it run once
for each of a few hundred parts, and are left to PyTorch. See `linenet.Table`.
"""

from typing import NamedTuple

import numpy as np

from alphazero.inference.line_backward import add_matrix_gradient
from alphazero.inference.line_kernels import TILE, accumulate, tile_product
from alphazero.network.vectors import LANES, add, load, maximum, repeated, store, where_positive
from alphazero.system.compiled import kernel

CHUNK = 12 * TILE  # So many windows are worked on at once, and stay in the cache.


class TableLayer(NamedTuple):
    parts: np.ndarray  # [part, feature]
    matrix: np.ndarray  # [feature, output]: a straight line's channels, and then a diagonal's
    bias: np.ndarray  # [output]


@kernel
def _sum_parts(parts: np.ndarray, of_windows: np.ndarray, hidden: np.ndarray) -> None:
    width, zeros = parts.shape[1], repeated(np.float32(0))
    for row in range(len(of_windows)):
        for lane in range(0, width, LANES):
            vector = zeros
            for term in range(of_windows.shape[1]):
                vector = add(vector, load(parts, of_windows[row, term] * width + lane))
            store(hidden, row * width + lane, maximum(vector, zeros))


@kernel
def fill_table(
    layer: TableLayer, of_windows: np.ndarray, hidden: np.ndarray, table: np.ndarray
) -> None:
    """`of_windows` is [window] -> its parts. `table` has room for a last tile that is not full."""
    outputs = len(layer.bias)
    for start in range(0, len(of_windows), CHUNK):
        chunk = of_windows[start : start + CHUNK]
        _sum_parts(layer.parts, chunk, hidden)
        for first in range(0, len(chunk), TILE):
            for lane in range(0, outputs, LANES):
                tile = tile_product(hidden, first, layer.matrix, lane, load(layer.bias, lane))
                for step, vector in enumerate(tile):
                    store(table, (start + first + step) * outputs + lane, vector)


@kernel
def back_through_table(
    layer: TableLayer,
    transposed: np.ndarray,
    of_windows: np.ndarray,
    hidden: np.ndarray,
    d_table: np.ndarray,
    d: TableLayer,
) -> None:
    """Add to `d` the gradients that follow from that of the table."""
    (outputs, width), zeros = transposed.shape, repeated(np.float32(0))
    for start in range(0, len(of_windows), CHUNK):
        chunk, gradient = of_windows[start : start + CHUNK], d_table[2 * start :]
        _sum_parts(layer.parts, chunk, hidden)
        add_matrix_gradient(hidden, gradient, len(chunk), d.matrix)
        for row in range(len(chunk)):
            for lane in range(0, outputs, LANES):
                accumulate(d.bias, lane, load(gradient, row * outputs + lane))
        for first in range(0, len(chunk), TILE):
            for lane in range(0, width, LANES):
                tile = tile_product(gradient, first, transposed, lane, zeros)
                for step, vector in enumerate(tile):  # The gradient overwrites `hidden`.
                    at = (first + step) * width + lane
                    store(hidden, at, where_positive(load(hidden, at), vector, zeros))
        for row in range(len(chunk)):
            for lane in range(0, width, LANES):
                vector = load(hidden, row * width + lane)
                for term in range(chunk.shape[1]):
                    accumulate(d.parts, chunk[row, term] * width + lane, vector)
