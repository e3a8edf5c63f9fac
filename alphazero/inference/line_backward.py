"""The line network's trunk and policy heads for the learner: forward, and backward.

PyTorch streams a whole batch through memory for each layer. Here a position goes through all the
layers while it is in the cache. The backward pass first runs the position forward again, which is
quicker than fetching a batch's activations from memory. Neither kernel holds the GIL.
`compiled_gradient.py` drives them.
"""

from typing import NamedTuple

import numpy as np

from alphazero.inference.line_kernels import (
    LEAK,
    TILE,
    LineWeights,
    Workspace,
    accumulate,
    depthwise,
    linear,
    list_inputs,
    policy_head,
    pool,
    run_block,
    stem,
    tile_product,
)
from alphazero.network.vectors import (
    LANES,
    add,
    load,
    load_repeated,
    multiply,
    multiply_add,
    repeated,
    store,
    where_positive,
)
from alphazero.system.compiled import hot_kernel, inlined, kernel


class Activations(NamedTuple):
    """What the backward pass needs of one position. A layer is the stem or a block."""

    active: np.ndarray  # [layer, place, channel]: see `Workspace.active`
    hidden: np.ndarray  # [block, point, channel]
    means: np.ndarray  # [layer, channel]


class Transposed(NamedTuple):
    """The weights that carry a gradient back through each block."""

    first: np.ndarray  # [block, tap, channel], turned by half a circle
    second: np.ndarray  # [block, output, input]
    pooled: np.ndarray  # [block, output, input]
    zeros: np.ndarray  # [channel], in the place of a bias


@inlined
def _with(
    space: Workspace, windows: np.ndarray, active: np.ndarray, hidden: np.ndarray, means: np.ndarray
) -> Workspace:
    return Workspace(
        space.pair_of_code,
        space.cells,
        windows,
        space.inputs,
        space.trunk,
        active,
        space.places,
        hidden,
        means,
        space.peaks,
        space.sums,
    )


@kernel
def forward_to_heads(
    net: LineWeights,
    space: Workspace,
    planes: np.ndarray,
    windows: np.ndarray,
    logits: np.ndarray,
    means: np.ndarray,
) -> None:
    """Fill `logits` [position, head, point], and the `means` that the value head takes.

    `windows` is [position, direction, point], numbered as the rows of `net.table` are.
    """
    size = planes.shape[1]
    for row in range(len(planes)):
        here = _with(space, windows[row], space.active, space.hidden, means[row])
        stem(net, here, planes[row])
        for block in range(len(net.first)):
            run_block(net, block, here, size, here.active)
        for head in range(len(net.policy)):
            policy_head(net, head, here, logits[row, head])
        pool(here, size * size)


@kernel
def _forward_keeping(
    net: LineWeights, space: Workspace, kept: Activations, planes: np.ndarray, windows: np.ndarray
) -> None:
    stem(net, _with(space, windows, kept.active[0], space.hidden, space.means), planes)
    for block in range(len(net.first)):
        here = _with(space, windows, kept.active[block], kept.hidden[block], kept.means[block])
        run_block(net, block, here, len(planes), kept.active[block + 1])


@hot_kernel
def _through_activation(gradient: object, active: object) -> object:
    return where_positive(active, gradient, multiply(gradient, repeated(LEAK)))


@kernel
def _back_through_heads(
    net: LineWeights, space: Workspace, d_logits: np.ndarray, d_means: np.ndarray, d: LineWeights
) -> None:
    """Start the trunk's gradient, which `space.trunk` holds from here on."""
    (heads, points), channels = d_logits.shape, len(space.means)
    for lane in range(0, channels, LANES):
        everywhere = multiply(load(d_means, lane), repeated(np.float32(4 / points)))
        for point in range(points):
            d_active, active = everywhere, load(space.active, space.places[point] + lane)
            for head in range(heads):
                at, d_logit = head * channels + lane, load_repeated(d_logits, head * points + point)
                d_active = multiply_add(d_logit, load(net.policy, at), d_active)
                accumulate(d.policy, at, multiply(d_logit, active))
            store(space.trunk, point * channels + lane, _through_activation(d_active, active))
    d.head_biases[0] += d_logits[0].sum()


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


@kernel
def _pointwise_inputs(transposed: np.ndarray, space: Workspace, d_hidden: np.ndarray) -> None:
    """`d_hidden` is laid out as `active` is, in a margin of zeros."""
    channels = len(transposed)
    for first in range(0, len(space.places), TILE):
        for lane in range(0, channels, LANES):
            tile = tile_product(space.trunk, first, transposed, lane, repeated(np.float32(0)))
            for step, vector in enumerate(tile):
                store(d_hidden, space.places[first + step] + lane, vector)


@kernel
def _depthwise_weights(
    space: Workspace, size: int, d_hidden: np.ndarray, d_taps: np.ndarray, d_bias: np.ndarray
) -> None:
    active, channels = space.active, len(d_bias)
    for lane in range(0, channels, LANES):
        for dy in range(3):
            left = middle = right = sums = repeated(np.float32(0))
            for point in range(size * size):
                place = space.places[point] + lane
                vector, at = load(d_hidden, place), place + (dy - 1) * (size + 1) * channels
                left = multiply_add(load(active, at - channels), vector, left)
                middle = multiply_add(load(active, at), vector, middle)
                right = multiply_add(load(active, at + channels), vector, right)
                sums = add(sums, vector)
            for dx, vector in enumerate((left, middle, right)):
                accumulate(d_taps, (3 * dy + dx) * channels + lane, vector)
        accumulate(d_bias, lane, sums)


@kernel
def _back_through_block(
    back: Transposed, block: int, space: Workspace, scratch: Workspace, size: int, d: LineWeights
) -> None:
    """`space` has the block's activations. Those of `scratch` hold gradients."""
    points, channels, gradient = size * size, len(space.means), space.trunk
    d_everywhere, d_hidden, d_active = scratch.means, scratch.active, scratch.hidden

    # The pooling's output and both biases are added to every point.
    for lane in range(0, channels, LANES):
        vector = repeated(np.float32(0))
        for point in range(points):
            vector = add(vector, load(gradient, point * channels + lane))
        store(d_everywhere, lane, vector)
        accumulate(d.second_bias[block], lane, vector)
        for channel in range(channels):
            change = multiply(load_repeated(space.means, channel), vector)
            accumulate(d.pooled[block], channel * channels + lane, change)
    linear(d_everywhere, back.pooled[block], back.zeros, scratch.sums)

    add_matrix_gradient(space.hidden, gradient, points, d.second[block])
    _pointwise_inputs(back.second[block], space, d_hidden)
    _depthwise_weights(space, size, d_hidden, d.first[block], d.first_bias[block])
    depthwise(back.first[block], back.zeros, scratch, size, d_active)

    # The skip connection passes the gradient on, and the branch adds to it.
    for lane in range(0, channels, LANES):
        everywhere = multiply(load(scratch.sums, lane), repeated(np.float32(4 / points)))
        for point in range(points):
            at, active = point * channels + lane, load(space.active, space.places[point] + lane)
            accumulate(
                gradient, at, _through_activation(add(load(d_active, at), everywhere), active)
            )


@kernel
def _back_through_stem(space: Workspace, planes: np.ndarray, d: LineWeights) -> None:
    gradient, channels = space.trunk, len(space.means)
    for lane in range(0, channels, LANES):
        sums = repeated(np.float32(0))
        for point in range(space.windows.shape[1]):
            vector = load(gradient, point * channels + lane)
            sums = add(sums, vector)
            for direction in range(4):
                row = 2 * space.windows[direction, point] + direction // 2
                accumulate(d.table, row * channels + lane, vector)
        accumulate(d.stem_bias, lane, sums)
    for index in range(list_inputs(planes, space.inputs)):
        entry = space.inputs[index]
        at, row, number = entry[0] * channels, entry[1] * channels, repeated(np.float32(entry[2]))
        for lane in range(0, channels, LANES):
            accumulate(d.stem, row + lane, multiply(number, load(gradient, at + lane)))


@kernel
def backward(
    net: LineWeights,
    back: Transposed,
    scratch: Workspace,
    kept: Activations,
    planes: np.ndarray,
    windows: np.ndarray,
    d_logits: np.ndarray,
    d_means: np.ndarray,
    d: LineWeights,
) -> None:
    """Add to `d` the gradient of each weight, from those of the logits and of the last means."""
    blocks, size, (active, hidden, means) = len(net.first), planes.shape[1], kept
    for row in range(len(planes)):
        _forward_keeping(net, scratch, kept, planes[row], windows[row])
        here = _with(scratch, windows[row], active[blocks], scratch.hidden, means[blocks])
        _back_through_heads(net, here, d_logits[row], d_means[row], d)
        for block in range(blocks - 1, -1, -1):
            here = _with(scratch, windows[row], active[block], hidden[block], means[block])
            _back_through_block(back, block, here, scratch, size, d)
        _back_through_stem(here, planes[row], d)
