"""The memory in which one position goes through the layers, and the arithmetic that they share.

PyTorch streams a whole batch through memory for each layer. Here one position stays in the cache.
Its points are listed first, and each array has a row for each of those `count` points. Channels are
padded with zeros to whole vectors, and a matrix is [input, output].
"""

from typing import Any, NamedTuple

import numpy as np

from alphazero.network.linenet.vectors import (
    LANES,
    add,
    aligned_zeros,
    load,
    load_repeated,
    maximum,
    minimum,
    multiply,
    multiply_add,
    repeated,
    store,
    where_positive,
)
from alphazero.network.linenet.windows import NEAR, SUM_SCALE
from alphazero.network.planes import ALL_PLANES
from alphazero.system.compiled import hot_kernel, inlined, kernel

TILE = 5  # A matrix product takes so many rows at once, which fills AVX2's registers.
_LEAK = np.float32(0.1)  # The activation's slope below zero

Views = dict[str, np.ndarray]  # Parts of a layer's arrays, named and shaped as the module's weights


class Workspace(NamedTuple):
    """A stage is the trunk after so many layers. See `slot`.

    A last tile writes to rows past `count`, which nothing reads. The very last row stays zero, and
    stands for each point that is not listed.
    """

    channels: int
    is_sparse: bool  # Whether only the points near a stone are listed
    pooling_scale: np.float32
    size: int
    near: np.ndarray  # [y + NEAR] -> a bit for each x + NEAR that is near a stone
    points: np.ndarray  # [row] -> its point
    rows: np.ndarray  # [point] -> its row
    spots: np.ndarray  # [row] -> its spot: its number on a board with a margin of one
    starts: np.ndarray  # [spot] -> where its row starts in `trunk`, read as flat
    trunk: np.ndarray  # [row, channel]. On the way back it holds the trunk's gradient.
    active: np.ndarray  # [stage, row, channel]: the trunk's activation
    hidden: np.ndarray  # [stage, row, channel]: the 3×3's output
    means: np.ndarray  # [stage, channel]
    maxima: np.ndarray  # [channel]: the highest activation, or else 0
    peaks: np.ndarray  # [channel]: the largest in size
    summary: np.ndarray  # [2 · channel]: the last stage's means and maxima
    sums: np.ndarray  # [2 · channel]
    inputs: np.ndarray  # [index] -> a row and a plane that is not zero there, and its number


def new_workspace(size: int, channels: int, is_sparse: bool, stages: int = 1) -> Workspace:
    rows = size * size + TILE
    return Workspace(
        channels,
        is_sparse,
        np.float32(SUM_SCALE if is_sparse else 4 / size**2),
        size,
        near=np.zeros(size + 2 * NEAR, np.int64),
        points=np.zeros(rows, np.uint16),
        rows=np.zeros(size * size, np.uint16),
        spots=np.zeros(rows, np.uint16),
        starts=np.full((size + 2) ** 2, (rows - 1) * channels, np.uint32),
        trunk=aligned_zeros(rows, channels),
        active=aligned_zeros(stages, rows, channels),
        hidden=aligned_zeros(stages, rows, channels),
        means=aligned_zeros(stages, channels),
        maxima=aligned_zeros(channels),
        peaks=aligned_zeros(channels),
        summary=aligned_zeros(2 * channels),
        sums=aligned_zeros(2 * channels),
        inputs=np.zeros((size * size * ALL_PLANES, 3), np.uint16),
    )


@kernel
def list_points(space: Workspace, planes: np.ndarray) -> int:
    """Number the rows for one position, and return their count."""
    size, near, nowhere, count = len(planes), space.near, len(space.points) - 1, 0
    near[:] = 0
    for y in range(size):
        bits = 0
        for x in range(size):
            bits |= (planes[y, x, 0] | planes[y, x, 1]) * (2 ** (2 * NEAR + 1) - 1) << x
        for v in range(y, y + 2 * NEAR + 1):
            near[v] |= bits
    if not (space.is_sparse and near.any()):
        near[:] = -1
    for y in range(size):
        for x in range(size):
            point, spot = np.uint64(y * size + x), np.uint64((y + 1) * (size + 2) + x + 1)
            is_listed = near[y + NEAR] >> x + NEAR & 1
            row = count if is_listed else nowhere
            space.rows[point], space.starts[spot] = row, row * space.channels
            space.points[np.uint64(count)], space.spots[np.uint64(count)] = point, spot
            count += is_listed
    return count


@inlined
def slot(stages: np.ndarray, stage: int) -> np.ndarray:
    """Where a stage is kept. A backward pass needs all, and otherwise each overwrites the last."""
    return stages[min(stage, len(stages) - 1)]


@hot_kernel
def accumulate(array: np.ndarray, start: int, vector: Any) -> None:
    store(array, start, add(load(array, start), vector))


@hot_kernel
def activation(vector: Any) -> Any:
    return maximum(vector, multiply(vector, repeated(_LEAK)))


@hot_kernel
def back_through_activation(gradient: Any, active: Any) -> Any:
    return where_positive(active, gradient, multiply(gradient, repeated(_LEAK)))


@hot_kernel
def add_to_trunk(trunk: np.ndarray, active: np.ndarray, at: int, change: Any) -> None:
    """The sum's activation goes to `active`."""
    vector = add(load(trunk, at), change)
    store(trunk, at, vector)
    store(active, at, activation(vector))


@kernel
def pool(space: Workspace, active: np.ndarray, count: int, means: np.ndarray) -> None:
    """Fill `means`, `space.maxima` and `space.peaks`."""
    for lane in range(0, space.channels, LANES):
        sums = highest = lowest = repeated(np.float32(0))
        for row in range(count):
            vector = load(active, row * space.channels + lane)
            sums = add(sums, vector)
            highest, lowest = maximum(highest, vector), minimum(lowest, vector)
        store(means, lane, multiply(sums, repeated(space.pooling_scale)))
        store(space.maxima, lane, highest)
        store(space.peaks, lane, maximum(highest, multiply(lowest, repeated(np.float32(-1)))))


@kernel
def add_rows(array: np.ndarray, count: int, sums: np.ndarray) -> None:
    """Add the first so many rows to `sums`. That is a bias's gradient."""
    for lane in range(0, len(sums), LANES):
        vector = load(sums, lane)
        for row in range(count):
            vector = add(vector, load(array, row * len(sums) + lane))
        store(sums, lane, vector)


@kernel
def linear(inputs: np.ndarray, matrix: np.ndarray, bias: np.ndarray, outputs: np.ndarray) -> None:
    width = len(bias)
    for lane in range(0, width, LANES):
        vector = load(bias, lane)
        for index in range(len(inputs)):
            weights = load(matrix, index * width + lane)
            vector = multiply_add(load_repeated(inputs, index), weights, vector)
        store(outputs, lane, vector)


@inlined
def tile_product(inputs: np.ndarray, first: int, matrix: np.ndarray, lane: int, bias: Any) -> Any:
    """One vector of `inputs · matrix + bias` for each of the TILE rows from `first` on."""
    channels, outputs = matrix.shape
    a = b = c = d = e = bias
    for group in range(0, channels, LANES):
        for offset in range(LANES):  # The compiler unrolls a loop of a fixed length.
            channel = group + offset
            weights, at = load(matrix, channel * outputs + lane), first * channels + channel
            a = multiply_add(load_repeated(inputs, at), weights, a)
            b = multiply_add(load_repeated(inputs, at + channels), weights, b)
            c = multiply_add(load_repeated(inputs, at + 2 * channels), weights, c)
            d = multiply_add(load_repeated(inputs, at + 3 * channels), weights, d)
            e = multiply_add(load_repeated(inputs, at + 4 * channels), weights, e)
    return a, b, c, d, e


@kernel
def product(inputs: np.ndarray, count: int, matrix: np.ndarray, outputs: np.ndarray) -> None:
    width = matrix.shape[1]
    for first in range(0, count, TILE):
        for lane in range(0, width, LANES):
            tile = tile_product(inputs, first, matrix, lane, repeated(np.float32(0)))
            for step, vector in enumerate(tile):
                store(outputs, (first + step) * width + lane, vector)


@kernel
def add_product_to_trunk(
    inputs: np.ndarray, count: int, matrix: np.ndarray, space: Workspace, active: np.ndarray
) -> None:
    """`space.sums` is the product's bias."""
    trunk, width = space.trunk, space.channels
    for first in range(0, count, TILE):
        for lane in range(0, width, LANES):
            tile = tile_product(inputs, first, matrix, lane, load(space.sums, lane))
            for step, change in enumerate(tile):
                add_to_trunk(trunk, active, (first + step) * width + lane, change)


@kernel
def add_matrix_gradient(
    inputs: np.ndarray, gradient: np.ndarray, rows: int, d_matrix: np.ndarray
) -> None:
    """d_matrix += inputsᵀ · gradient over the first so many rows, four inputs at a time."""
    width, outputs = d_matrix.shape
    for first in range(0, width, 4):
        for lane in range(0, outputs, LANES):
            a = b = c = d = repeated(np.float32(0))
            for row in range(rows):
                vector, at = load(gradient, row * outputs + lane), row * width + first
                a = multiply_add(load_repeated(inputs, at), vector, a)
                b = multiply_add(load_repeated(inputs, at + 1), vector, b)
                c = multiply_add(load_repeated(inputs, at + 2), vector, c)
                d = multiply_add(load_repeated(inputs, at + 3), vector, d)
            for step, sums in enumerate((a, b, c, d)):
                accumulate(d_matrix, (first + step) * outputs + lane, sums)
