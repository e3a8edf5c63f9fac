"""The line network's forward pass as kernels. A position stays in the cache from start to end."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from alphazero.network.vectors import (
    LANES,
    add,
    aligned_zeros,
    load,
    load_repeated,
    maximum,
    multiply,
    multiply_add,
    repeated,
    store,
    total,
)
from alphazero.network.windows import PAIR_OF_CODE, find_windows, new_cells
from alphazero.system.compiled import inlined, kernel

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
    policy: np.ndarray
    value_hidden: np.ndarray
    value_hidden_bias: np.ndarray
    value_out: np.ndarray
    head_biases: np.ndarray  # The policy's and the value's


class Workspace(NamedTuple):
    pair_of_code: np.ndarray
    cells: np.ndarray
    windows: np.ndarray
    trunk: np.ndarray  # [point, channel]
    active: np.ndarray  # [place, channel]: the trunk after its activation, in a margin of zeros
    places: np.ndarray  # [point] -> where its channels start in `active`, if that is read as flat
    hidden: np.ndarray  # [point, channel]
    means: np.ndarray  # [channel]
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
        aligned_zeros(len(places), channels),
        aligned_zeros(spare + 1, channels),
        places.astype(np.int64) * channels,
        aligned_zeros(len(places), channels),
        aligned_zeros(channels),
        aligned_zeros(2 * channels),
    )


@kernel
def _activation(vector: Any) -> Any:
    return maximum(vector, multiply(vector, repeated(LEAK)))


@kernel
def stem(net: LineWeights, space: Workspace, words: np.ndarray) -> None:
    """`words` is [point, eight planes]. Most planes are zero, and only the others are visited."""
    table, trunk, windows, channels = net.table, space.trunk, space.windows, len(space.means)
    for point in range(len(words)):
        place = space.places[point]
        for lane in range(0, channels, LANES):
            vector = load(net.stem_bias, lane)
            for direction in range(4):
                row = 2 * windows[direction, point] + direction // 2
                vector = add(vector, load(table, row * channels + lane))
            for index in range(words.shape[1]):
                word = words[point, index]
                while word:
                    shift = trailing_zeros(word) & ~7
                    count, plane = word >> shift & 0xFF, 8 * index + shift // 8
                    word ^= count << shift
                    weights = load(net.stem, plane * channels + lane)
                    vector = multiply_add(repeated(np.float32(count)), weights, vector)
            store(trunk, point * channels + lane, vector)
            store(space.active, place + lane, _activation(vector))


@kernel
def pool(space: Workspace, points: int) -> None:
    for lane in range(0, len(space.means), LANES):
        vector = repeated(np.float32(0))
        for point in range(points):
            vector = add(vector, load(space.active, space.places[point] + lane))
        store(space.means, lane, multiply(vector, repeated(np.float32(4 / points))))


@kernel
def linear(inputs: np.ndarray, matrix: np.ndarray, bias: np.ndarray, outputs: np.ndarray) -> None:
    width = len(bias)
    for lane in range(0, width, LANES):
        vector = load(bias, lane)
        for index in range(len(inputs)):
            weights = load(matrix, index * width + lane)
            vector = multiply_add(load_repeated(inputs, index), weights, vector)
        store(outputs, lane, vector)


@kernel
def _three_taps(sums: Any, taps: Any, left: Any, middle: Any, right: Any) -> Any:
    sums = multiply_add(left, taps[0], sums)
    sums = multiply_add(middle, taps[1], sums)
    return multiply_add(right, taps[2], sums)


@kernel
def depthwise(taps: np.ndarray, bias: np.ndarray, space: Workspace, size: int) -> None:
    """The 3×3 convolution of `active`, into `hidden`. Three points in a row share their loads."""
    active, hidden, channels = space.active, space.hidden, len(bias)
    for y in range(size):
        for x in range(0, size, 3):
            point = y * size + min(x, size - 3)  # A row's last three may overlap those before.
            for lane in range(0, channels, LANES):
                a = b = c = load(bias, lane)
                for dy in range(3):
                    tap = 3 * dy * channels + lane
                    row = (
                        load(taps, tap),
                        load(taps, tap + channels),
                        load(taps, tap + 2 * channels),
                    )
                    at = space.places[point] + ((dy - 1) * (size + 1) - 1) * channels + lane
                    first, second = load(active, at), load(active, at + channels)
                    third = load(active, at + 2 * channels)
                    a = _three_taps(a, row, first, second, third)
                    fourth = load(active, at + 3 * channels)
                    b = _three_taps(b, row, second, third, fourth)
                    c = _three_taps(c, row, third, fourth, load(active, at + 4 * channels))
                for step, vector in enumerate((a, b, c)):
                    store(hidden, (point + step) * channels + lane, vector)


@inlined
def tile_product(inputs: np.ndarray, first: int, matrix: np.ndarray, lane: int, bias: Any) -> Any:
    """One vector of `inputs · matrix + bias` for each of the TILE points from `first` on."""
    channels = len(matrix)
    a = b = c = d = e = bias
    for channel in range(channels):
        weights, at = load(matrix, channel * channels + lane), first * channels + channel
        a = multiply_add(load_repeated(inputs, at), weights, a)
        b = multiply_add(load_repeated(inputs, at + channels), weights, b)
        c = multiply_add(load_repeated(inputs, at + 2 * channels), weights, c)
        d = multiply_add(load_repeated(inputs, at + 3 * channels), weights, d)
        e = multiply_add(load_repeated(inputs, at + 4 * channels), weights, e)
    return a, b, c, d, e


@kernel
def _pointwise(matrix: np.ndarray, bias: np.ndarray, space: Workspace, active: np.ndarray) -> None:
    """Add the 1×1 convolution of `hidden` to the trunk, and put its activation in `active`."""
    trunk, places, channels = space.trunk, space.places, len(matrix)
    for first in range(0, len(places), TILE):
        for lane in range(0, channels, LANES):
            tile = tile_product(space.hidden, first, matrix, lane, load(bias, lane))
            for point, change in enumerate(tile):
                at = (first + point) * channels + lane
                vector = add(load(trunk, at), change)
                store(trunk, at, vector)
                store(active, places[first + point] + lane, _activation(vector))


@kernel
def run_block(
    net: LineWeights, block: int, space: Workspace, size: int, active: np.ndarray
) -> None:
    """It reads `space.active`, and writes the next block's input to `active`."""
    pool(space, size * size)
    linear(space.means, net.pooled[block], net.second_bias[block], space.sums)
    depthwise(net.first[block], net.first_bias[block], space, size)
    _pointwise(net.second[block], space.sums, space, active)


@kernel
def policy_head(net: LineWeights, space: Workspace, logits: np.ndarray) -> None:
    for point in range(len(logits)):
        vector = repeated(np.float32(0))
        for lane in range(0, len(net.policy), LANES):
            features = load(space.active, space.places[point] + lane)
            vector = multiply_add(features, load(net.policy, lane), vector)
        logits[point] = total(vector) + net.head_biases[0]


@kernel
def _value_head(net: LineWeights, space: Workspace, points: int) -> float:
    pool(space, points)
    linear(space.means, net.value_hidden, net.value_hidden_bias, space.sums)
    vector = repeated(np.float32(0))
    for lane in range(0, len(space.sums), LANES):
        vector = multiply_add(
            _activation(load(space.sums, lane)), load(net.value_out, lane), vector
        )
    return np.tanh(total(vector) + net.head_biases[1])


@kernel
def forward(
    net: LineWeights,
    space: Workspace,
    planes: np.ndarray,
    words: np.ndarray,
    logits: np.ndarray,
    values: np.ndarray,
) -> None:
    """`planes` is as `encode` gives it, and `words` is the same memory, eight planes to a word."""
    size = planes.shape[1]
    for position in range(len(planes)):
        find_windows(planes[position], space.pair_of_code, space.cells, space.windows)
        stem(net, space, words[position])
        for block in range(len(net.first)):
            run_block(net, block, space, size, space.active)
        policy_head(net, space, logits[position])
        values[position] = _value_head(net, space, size * size)
