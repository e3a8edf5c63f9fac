"""A residual block: a depthwise 3×3, a 1×1, and a bias from the mean of the whole board."""

from typing import Any, NamedTuple

import numpy as np

from alphazero.network.linenet.vectors import (
    LANES,
    add,
    aligned_zeros,
    load,
    load_repeated,
    multiply,
    multiply_add,
    repeated,
    store,
)
from alphazero.network.linenet.workspace import (
    Views,
    Workspace,
    accumulate,
    add_matrix_gradient,
    add_product_to_trunk,
    add_rows,
    back_through_activation,
    linear,
    pool,
    product,
    slot,
)
from alphazero.system.compiled import hot_kernel, kernel


class Blocks(NamedTuple):
    """Each array's first axis is the block."""

    first: np.ndarray  # [3 · dy + dx, channel]
    first_bias: np.ndarray
    second: np.ndarray
    second_bias: np.ndarray
    pooled: np.ndarray
    pooled_bias: np.ndarray
    # `derive` fills the rest.
    bias: np.ndarray  # The sum of the last two biases
    first_turned: np.ndarray  # By half a circle
    second_transposed: np.ndarray
    pooled_transposed: np.ndarray
    zeros: np.ndarray  # In the place of a bias

    @staticmethod
    def blank(blocks: int, width: int) -> "Blocks":
        taps, bias, matrix = (blocks, 9, width), (blocks, width), (blocks, width, width)
        weights = taps, bias, matrix, bias, matrix, bias
        derived = bias, taps, matrix, matrix, bias
        return Blocks(*(aligned_zeros(*shape) for shape in (*weights, *derived)))

    def views(self, channels: int) -> Views:
        used, views = slice(channels), Views()
        for index in range(len(self.first)):
            block = {
                "first.weight": self.first[index, :, used].T.reshape(-1, 1, 3, 3, copy=False),
                "first.bias": self.first_bias[index, used],
                "second.weight": self.second[index, used, used].T[:, :, None, None],
                "second.bias": self.second_bias[index, used],
                "pooled.weight": self.pooled[index, used, used].T,
                "pooled.bias": self.pooled_bias[index, used],
            }
            views |= {f"blocks.{index}.{name}": view for name, view in block.items()}
        return views

    def derive(self) -> None:
        self.bias[:], self.first_turned[:] = (
            self.second_bias + self.pooled_bias,
            self.first[:, ::-1],
        )
        self.second_transposed[:], self.pooled_transposed[:] = self.second.mT, self.pooled.mT


@hot_kernel
def _three_vectors(array: np.ndarray, start: int, step: int) -> Any:
    return load(array, start), load(array, start + step), load(array, start + 2 * step)


@hot_kernel
def _three_points(array: np.ndarray, starts: np.ndarray, spot: int, lane: int) -> Any:
    """One vector for the spot, and one for the spot on either side."""
    return (
        load(array, starts[np.uint64(spot - 1)] + lane),
        load(array, starts[np.uint64(spot)] + lane),
        load(array, starts[np.uint64(spot + 1)] + lane),
    )


@hot_kernel
def _add_three(sums: Any, taps: Any, inputs: Any) -> Any:
    sums = multiply_add(inputs[0], taps[0], sums)
    sums = multiply_add(inputs[1], taps[1], sums)
    return multiply_add(inputs[2], taps[2], sums)


@kernel
def depthwise(
    taps: np.ndarray,
    bias: np.ndarray,
    inputs: np.ndarray,
    space: Workspace,
    count: int,
    outputs: np.ndarray,
) -> None:
    """The 3×3 convolution."""
    channels, starts, down = len(bias), space.starts, space.size + 2
    for lane in range(0, channels, LANES):
        start, above = load(bias, lane), _three_vectors(taps, lane, channels)
        level = _three_vectors(taps, 3 * channels + lane, channels)
        below = _three_vectors(taps, 6 * channels + lane, channels)
        for row in range(count):
            spot = space.spots[row]
            sums = _add_three(start, above, _three_points(inputs, starts, spot - down, lane))
            sums = _add_three(sums, level, _three_points(inputs, starts, spot, lane))
            sums = _add_three(sums, below, _three_points(inputs, starts, spot + down, lane))
            store(outputs, row * channels + lane, sums)


@kernel
def _depthwise_weights(
    inputs: np.ndarray, d_outputs: np.ndarray, space: Workspace, count: int, d_taps: np.ndarray
) -> None:
    channels = space.channels
    for lane in range(0, channels, LANES):
        for dy in range(3):
            left = middle = right = repeated(np.float32(0))
            for row in range(count):
                spot = space.spots[row] + (dy - 1) * (space.size + 2)
                a, b, c = _three_points(inputs, space.starts, spot, lane)
                vector = load(d_outputs, row * channels + lane)
                left = multiply_add(a, vector, left)
                middle = multiply_add(b, vector, middle)
                right = multiply_add(c, vector, right)
            for dx, vector in enumerate((left, middle, right)):
                accumulate(d_taps, (3 * dy + dx) * channels + lane, vector)


@kernel
def forward(blocks: Blocks, index: int, space: Workspace, stage: int, count: int) -> None:
    active, hidden = slot(space.active, stage), slot(space.hidden, stage)
    means = slot(space.means, stage)
    pool(space, active, count, means)
    linear(means, blocks.pooled[index], blocks.bias[index], space.sums)
    depthwise(blocks.first[index], blocks.first_bias[index], active, space, count, hidden)
    add_product_to_trunk(hidden, count, blocks.second[index], space, slot(space.active, stage + 1))


@kernel
def backward(
    blocks: Blocks,
    d: Blocks,
    index: int,
    space: Workspace,
    scratch: Workspace,
    stage: int,
    count: int,
) -> None:
    channels, gradient = space.channels, space.trunk
    active, hidden, means = space.active[stage], space.hidden[stage], space.means[stage]
    d_everywhere, d_hidden, d_active = scratch.means[0], scratch.active[0], scratch.hidden[0]

    # The pooling's output and both biases are added to every point.
    d_everywhere[:] = 0
    add_rows(gradient, count, d_everywhere)
    for lane in range(0, channels, LANES):
        vector = load(d_everywhere, lane)
        accumulate(d.second_bias[index], lane, vector)
        accumulate(d.pooled_bias[index], lane, vector)
        for channel in range(channels):
            change = multiply(load_repeated(means, channel), vector)
            accumulate(d.pooled[index], channel * channels + lane, change)
    linear(d_everywhere, blocks.pooled_transposed[index], blocks.zeros[index], scratch.sums)

    add_matrix_gradient(hidden, gradient, count, d.second[index])
    product(gradient, count, blocks.second_transposed[index], d_hidden)
    add_rows(d_hidden, count, d.first_bias[index])
    _depthwise_weights(active, d_hidden, space, count, d.first[index])
    depthwise(blocks.first_turned[index], blocks.zeros[index], d_hidden, space, count, d_active)

    # The skip connection passes the gradient on, and the branch adds to it.
    for lane in range(0, channels, LANES):
        everywhere = multiply(load(scratch.sums, lane), repeated(space.pooling_scale))
        for at in range(lane, count * channels, channels):
            branch = add(load(d_active, at), everywhere)
            accumulate(gradient, at, back_through_activation(branch, load(active, at)))
