"""The line network's layers as kernels. Each takes one position, which stays in the cache."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from alphazero.network.planes import ALL_PLANES
from alphazero.network.vectors import (
    LANES,
    add,
    aligned_zeros,
    load,
    load_repeated,
    maximum,
    minimum,
    multiply,
    multiply_add,
    nonzero_bytes,
    repeated,
    store,
    total,
)
from alphazero.network.windows import PAIR_OF_CODE, new_cells
from alphazero.system.compiled import hot_kernel, inlined, kernel

TILE = 5  # The 1×1 convolution takes so many points at once, which fills AVX2's registers.
LEAK = np.float32(0.1)  # The activation's slope below zero


class LineWeights(NamedTuple):
    """Channels are padded with zeros to whole vectors. A matrix is [input, output]."""

    table: np.ndarray  # [2 · window + whether it is a diagonal, channel]
    stem: np.ndarray
    stem_bias: np.ndarray
    first: np.ndarray  # [block, 3 · dy + dx, channel]
    first_bias: np.ndarray  # [block, channel]
    second: np.ndarray  # [block] of matrices
    pooled: np.ndarray  # [block] of matrices
    second_bias: np.ndarray  # [block, channel]: that of the pooling is included
    policy: np.ndarray  # [head, channel]. The learner has further heads after the policy.
    value_hidden: np.ndarray
    value_hidden_bias: np.ndarray
    value_out: np.ndarray
    head_biases: np.ndarray  # The policy's and the value's


class Workspace(NamedTuple):
    pair_of_code: np.ndarray
    cells: np.ndarray
    windows: np.ndarray
    inputs: np.ndarray  # [index] -> a point and a plane that is not zero there, and its number
    trunk: np.ndarray  # [point, channel]
    active: np.ndarray  # [place, channel]: the trunk after its activation, in a margin of zeros
    places: np.ndarray  # [point] -> where its channels start in `active`, if that is read as flat
    hidden: np.ndarray  # [point, channel]
    means: np.ndarray  # [channel]
    peaks: np.ndarray  # [channel]
    sums: np.ndarray  # [2 · channel]


def new_workspace(size: int, channels: int) -> Workspace:
    """Rows share a margin of one. Points that only fill the last tile go to a spare place."""
    y, x = np.divmod(np.arange(size * size), size)
    spare = (size + 2) * (size + 1) + 1
    places = np.append((y + 1) * (size + 1) + x + 1, np.full(-size * size % TILE, spare, int))
    return Workspace(
        PAIR_OF_CODE,
        new_cells(size),
        np.zeros((4, size * size), np.uint16),
        np.zeros((size * size * ALL_PLANES, 3), np.uint16),
        aligned_zeros(len(places), channels),
        aligned_zeros(spare + 1, channels),
        places.astype(np.int64) * channels,
        aligned_zeros(len(places), channels),
        aligned_zeros(channels),
        aligned_zeros(channels),
        aligned_zeros(2 * channels),
    )


@hot_kernel
def _activation(vector: Any) -> Any:
    return maximum(vector, multiply(vector, repeated(LEAK)))


@hot_kernel
def accumulate(array: np.ndarray, start: int, vector: Any) -> None:
    store(array, start, add(load(array, start), vector))


@kernel
def list_inputs(planes: np.ndarray, inputs: np.ndarray) -> int:
    """List the numbers in a position's `planes` that are not zero, and return how many there are.

    They are few, and the stem visits only those.
    """
    depth, length = planes.shape[2], 0
    reciprocal = (1 << 32) // depth + 1  # A product with it is a quick division.
    for start in range(0, planes.size, 64):
        first = min(start, planes.size - 64)  # The last 64 bytes overlap those before.
        bits = nonzero_bytes(planes, first) & -1 << start - first
        while bits:
            at = first + trailing_zeros(bits)
            bits &= bits - 1
            point, entry = at * reciprocal >> 32, inputs[np.uint64(length)]
            entry[0], entry[1], entry[2] = point, at - point * depth, planes.flat[at]
            length += 1
    return length


@kernel
def stem(net: LineWeights, space: Workspace, planes: np.ndarray) -> None:
    table, trunk, windows, channels = net.table, space.trunk, space.windows, len(space.means)
    for point in range(windows.shape[1]):
        a, b = 2 * channels * windows[0, point], 2 * channels * windows[1, point]
        c, d = (2 * windows[2, point] + 1) * channels, (2 * windows[3, point] + 1) * channels
        for lane in range(0, channels, LANES):
            straight = add(load(table, a + lane), load(table, b + lane))
            diagonal = add(load(table, c + lane), load(table, d + lane))
            vector = add(add(straight, diagonal), load(net.stem_bias, lane))
            store(trunk, point * channels + lane, vector)
    for index in range(list_inputs(planes, space.inputs)):
        entry = space.inputs[index]
        at, row, number = entry[0] * channels, entry[1] * channels, repeated(np.float32(entry[2]))
        for lane in range(0, channels, LANES):
            vector = multiply_add(number, load(net.stem, row + lane), load(trunk, at + lane))
            store(trunk, at + lane, vector)
    for lane in range(0, channels, LANES):
        for point in range(windows.shape[1]):
            vector = _activation(load(trunk, point * channels + lane))
            store(space.active, space.places[point] + lane, vector)


@kernel
def pool(space: Workspace, points: int) -> None:
    """Fill `means`, and `peaks` with the largest size of each channel's activations."""
    active, channels = space.active, len(space.means)
    for lane in range(0, channels, LANES):
        even = odd = highest = lowest = repeated(np.float32(0))
        # The margins hold zeros. The spare place is last, and the one before it is a margin.
        for place in range(0, len(active) - 2, 2):
            a, b = (
                load(active, place * channels + lane),
                load(active, (place + 1) * channels + lane),
            )
            even, odd = add(even, a), add(odd, b)
            highest, lowest = maximum(highest, maximum(a, b)), minimum(lowest, minimum(a, b))
        store(space.means, lane, multiply(add(even, odd), repeated(np.float32(4 / points))))
        store(space.peaks, lane, maximum(highest, multiply(lowest, repeated(np.float32(-1)))))


@kernel
def linear(inputs: np.ndarray, matrix: np.ndarray, bias: np.ndarray, outputs: np.ndarray) -> None:
    width = len(bias)
    for lane in range(0, width, LANES):
        vector = load(bias, lane)
        for index in range(len(inputs)):
            weights = load(matrix, index * width + lane)
            vector = multiply_add(load_repeated(inputs, index), weights, vector)
        store(outputs, lane, vector)


@hot_kernel
def _three_vectors(array: np.ndarray, start: int, step: int) -> Any:
    return load(array, start), load(array, start + step), load(array, start + 2 * step)


@hot_kernel
def _add_three_products(sums: Any, taps: Any, inputs: Any) -> Any:
    sums = multiply_add(inputs[0], taps[0], sums)
    sums = multiply_add(inputs[1], taps[1], sums)
    return multiply_add(inputs[2], taps[2], sums)


@kernel
def depthwise(
    taps: np.ndarray, bias: np.ndarray, space: Workspace, size: int, hidden: np.ndarray
) -> None:
    """The 3×3 convolution of `active`, into `hidden`.

    Each column of three inputs is loaded once, and added to the three outputs that it touches.
    """
    channels, row = len(bias), (size + 1) * len(bias)
    for lane in range(0, channels, LANES):
        start, left = load(bias, lane), _three_vectors(taps, lane, 3 * channels)
        middle = _three_vectors(taps, channels + lane, 3 * channels)
        right = _three_vectors(taps, 2 * channels + lane, 3 * channels)
        for y in range(size):
            at, out = y * row + channels + lane, y * size * channels + lane
            column = _three_vectors(space.active, at, row)
            this = _add_three_products(start, middle, column)
            following = _add_three_products(start, left, column)
            for x in range(size):
                column = _three_vectors(space.active, at + (x + 1) * channels, row)
                store(hidden, out + x * channels, _add_three_products(this, right, column))
                this = _add_three_products(following, middle, column)
                following = _add_three_products(start, left, column)


@inlined
def tile_product(inputs: np.ndarray, first: int, matrix: np.ndarray, lane: int, bias: Any) -> Any:
    """One vector of `inputs · matrix + bias` for each of the TILE points from `first` on."""
    channels, outputs = matrix.shape
    a = b = c = d = e = bias
    for channel in range(channels):
        weights, at = load(matrix, channel * outputs + lane), first * channels + channel
        a = multiply_add(load_repeated(inputs, at), weights, a)
        b = multiply_add(load_repeated(inputs, at + channels), weights, b)
        c = multiply_add(load_repeated(inputs, at + 2 * channels), weights, c)
        d = multiply_add(load_repeated(inputs, at + 3 * channels), weights, d)
        e = multiply_add(load_repeated(inputs, at + 4 * channels), weights, e)
    return a, b, c, d, e


@hot_kernel
def add_to_trunk(space: Workspace, active: np.ndarray, point: int, lane: int, change: Any) -> None:
    at = point * len(space.means) + lane
    vector = add(load(space.trunk, at), change)
    store(space.trunk, at, vector)
    store(active, space.places[np.uint64(point)] + lane, _activation(vector))


@kernel
def _pointwise(matrix: np.ndarray, bias: np.ndarray, space: Workspace, active: np.ndarray) -> None:
    """Add the 1×1 convolution of `hidden` to the trunk, and put its activation in `active`."""
    for first in range(0, len(space.places), TILE):
        for lane in range(0, len(matrix), LANES):
            tile = tile_product(space.hidden, first, matrix, lane, load(bias, lane))
            for point, change in enumerate(tile):
                add_to_trunk(space, active, first + point, lane, change)


@kernel
def run_block(
    net: LineWeights, block: int, space: Workspace, size: int, active: np.ndarray
) -> None:
    """It reads `space.active`, and writes the next block's input to `active`."""
    pool(space, size * size)
    linear(space.means, net.pooled[block], net.second_bias[block], space.sums)
    depthwise(net.first[block], net.first_bias[block], space, size, space.hidden)
    _pointwise(net.second[block], space.sums, space, active)


@kernel
def policy_head(net: LineWeights, head: int, space: Workspace, logits: np.ndarray) -> None:
    weights, bias = net.policy[head], net.head_biases[0] * (head == 0)
    for point in range(len(logits)):
        vector = repeated(np.float32(0))
        for lane in range(0, len(weights), LANES):
            features = load(space.active, space.places[point] + lane)
            vector = multiply_add(features, load(weights, lane), vector)
        logits[point] = total(vector) + bias


@kernel
def value_head(net: LineWeights, space: Workspace, points: int) -> float:
    pool(space, points)
    linear(space.means, net.value_hidden, net.value_hidden_bias, space.sums)
    vector = repeated(np.float32(0))
    for lane in range(0, len(space.sums), LANES):
        vector = multiply_add(
            _activation(load(space.sums, lane)), load(net.value_out, lane), vector
        )
    return np.tanh(total(vector) + net.head_biases[1])
