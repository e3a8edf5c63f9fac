"""The table of windows. Play computes all of it once, and the learner the rows that a batch needs.

A batch has thousands of distinct windows, so the last layer of the table's MLP has kernels. The
layers before it run once for each of a few hundred parts, and the learner leaves them to PyTorch.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from alphazero.network.linenet.vectors import (
    LANES,
    add,
    aligned_zeros,
    load,
    maximum,
    repeated,
    store,
    where_positive,
)
from alphazero.network.linenet.windows import WINDOWS
from alphazero.network.linenet.workspace import (
    TILE,
    Views,
    accumulate,
    add_matrix_gradient,
    add_rows,
    tile_product,
)
from alphazero.system.compiled import kernel

CHUNK = 12 * TILE  # So many windows are worked on at once, and stay in the cache.


def whole_table(weights: Mapping[str, np.ndarray]) -> np.ndarray:
    """What `module.Table` gives for all windows."""

    def linear(name: str, inputs: np.ndarray) -> np.ndarray:
        outputs = inputs.reshape(-1, inputs.shape[-1]) @ weights[f"table.{name}.weight"].T
        outputs += weights[f"table.{name}.bias"]
        return outputs

    hidden = linear("part_hidden", weights["table.part_features"])
    hidden = hidden[:, None] + weights["table.centre"]
    parts = linear("part_out", hidden.clip(0)).reshape(hidden.shape)
    first, *others = weights["table.parts_of_pairs"].T
    sums = parts[first]
    for each in others:
        sums += parts[each]
    return linear("out", np.maximum(sums, 0, out=sums)).reshape(2 * WINDOWS, -1)


class LastLayer(NamedTuple):
    parts: np.ndarray  # [part, feature]: its input
    matrix: np.ndarray  # [feature, output]: a straight line's channels, and then a diagonal's
    bias: np.ndarray  # [output]
    transposed: np.ndarray  # `derive` fills it.

    @staticmethod
    def blank(parts: int, features: int, width: int) -> "LastLayer":
        if features % LANES:
            raise ValueError(f"the table's MLP must be a multiple of {LANES} wide")
        shapes = (parts, features), (features, 2 * width), (2 * width,), (2 * width, features)
        return LastLayer(*(aligned_zeros(*shape) for shape in shapes))

    def views(self, channels: int) -> Views:
        """The outputs are [2, channel] here, where the module has one axis."""
        return {
            "table.parts": self.parts,
            "table.out.weight": self.matrix.T.reshape(2, -1, len(self.matrix))[:, :channels],
            "table.out.bias": self.bias.reshape(2, -1)[:, :channels],
        }

    def derive(self) -> None:
        self.transposed[:] = self.matrix.T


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
def forward(
    layer: LastLayer, of_windows: np.ndarray, hidden: np.ndarray, table: np.ndarray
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
def backward(
    layer: LastLayer, of_windows: np.ndarray, hidden: np.ndarray, d_table: np.ndarray, d: LastLayer
) -> None:
    """Add to `d` the gradients that follow from that of the table."""
    width, zeros = len(layer.matrix), repeated(np.float32(0))
    for start in range(0, len(of_windows), CHUNK):
        chunk, gradient = of_windows[start : start + CHUNK], d_table[2 * start :]
        _sum_parts(layer.parts, chunk, hidden)
        add_matrix_gradient(hidden, gradient, len(chunk), d.matrix)
        add_rows(gradient, len(chunk), d.bias)
        for first in range(0, len(chunk), TILE):
            for lane in range(0, width, LANES):
                tile = tile_product(gradient, first, layer.transposed, lane, zeros)
                for step, vector in enumerate(tile):  # The gradient overwrites `hidden`.
                    at = (first + step) * width + lane
                    store(hidden, at, where_positive(load(hidden, at), vector, zeros))
        for row in range(len(chunk)):
            for lane in range(0, width, LANES):
                vector = load(hidden, row * width + lane)
                for term in range(chunk.shape[1]):
                    accumulate(d.parts, chunk[row, term] * width + lane, vector)
