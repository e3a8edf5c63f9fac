"""A block's forward pass for play, with its 1×1 convolution in int16.

Those convolutions are most of the arithmetic, and an x86 processor multiplies 16-bit integers twice
as fast. Their inputs are scaled anew for each position, so that nothing can overflow and nothing
needs calibration. All other layers stay in float32.
"""

from typing import NamedTuple

import numpy as np

from alphazero.network.linenet.block import Blocks, depthwise
from alphazero.network.linenet.vectors import (
    LANES,
    add_pair_products,
    aligned_zeros,
    as_floats,
    load,
    multiply,
    multiply_add,
    no_sums,
    repeated,
    store,
)
from alphazero.network.linenet.workspace import (
    TILE,
    Workspace,
    add_to_trunk,
    linear,
    pool,
)
from alphazero.system.compiled import kernel

_LARGEST = 32_000  # Of an input or a weight, a little below the limit of int16
_LARGEST_COLUMN = 65_000  # If an output's weights sum to no more in size, its sum fits in int32.


class Rounded(NamedTuple):
    """The weights of each block's 1×1 convolution in int16, and the working space for it."""

    pairs: np.ndarray  # [block, pair of inputs, output, which of the pair]
    units: np.ndarray  # [block, output] -> what one of its integer weights is worth
    gains: np.ndarray  # [block, channel] -> the sum of the sizes of the 3×3's taps
    taps: np.ndarray  # [tap, channel]: those of the present block, scaled
    bias: np.ndarray  # [channel]: the same
    hidden: np.ndarray  # [row, channel]


def rounded(blocks: Blocks, space: Workspace, count: int) -> Rounded:
    """For the first so many blocks. The others stay in float32."""
    matrices, width = blocks.second[:count], space.channels
    pairs = aligned_zeros(count, width // 2, width, 2, dtype=np.int16)
    sizes = np.abs(matrices)
    units = np.maximum(sizes.sum(1) / _LARGEST_COLUMN, sizes.max(1) / _LARGEST) + np.float32(1e-20)
    pairs[:] = np.rint(matrices / units[:, None]).reshape(count, width // 2, 2, width).mT
    hidden = aligned_zeros(*space.hidden[0].shape, dtype=np.int16)
    gains = np.abs(blocks.first[:count]).sum(1)
    return Rounded(pairs, units, gains, aligned_zeros(9, width), aligned_zeros(width), hidden)


@kernel
def _scale_taps(blocks: Blocks, ints: Rounded, block: int, peaks: np.ndarray) -> float:
    """Scale the 3×3 so that its outputs just fit in int16. Returns what one of those is worth."""
    taps, bias, bound = blocks.first[block], blocks.first_bias[block], 1e-6
    for channel in range(len(bias)):
        bound = max(bound, ints.gains[block, channel] * peaks[channel] + abs(bias[channel]))
    scale = repeated(np.float32(_LARGEST / bound))
    for start in range(0, taps.size, LANES):
        store(ints.taps, start, multiply(load(taps, start), scale))
    for lane in range(0, len(bias), LANES):
        store(ints.bias, lane, multiply(load(bias, lane), scale))
    return bound / _LARGEST


@kernel
def _pointwise(ints: Rounded, block: int, unit: float, space: Workspace, count: int) -> None:
    hidden, pairs, channels = ints.hidden, ints.pairs[block], len(ints.bias)
    trunk, active = space.trunk, space.active[0]
    for lane in range(0, channels, LANES):
        worth = multiply(load(ints.units[block], lane), repeated(np.float32(unit)))
        bias = load(space.sums, lane)
        for first in range(0, count, TILE):
            a = b = c = d = e = no_sums()
            for pair in range(channels >> 1):
                at, start = first * channels + 2 * pair, 2 * (pair * channels + lane)
                a = add_pair_products(hidden, at, pairs, start, a)
                b = add_pair_products(hidden, at + channels, pairs, start, b)
                c = add_pair_products(hidden, at + 2 * channels, pairs, start, c)
                d = add_pair_products(hidden, at + 3 * channels, pairs, start, d)
                e = add_pair_products(hidden, at + 4 * channels, pairs, start, e)
            for step, sums in enumerate((a, b, c, d, e)):
                change = multiply_add(as_floats(sums), worth, bias)
                add_to_trunk(trunk, active, (first + step) * channels + lane, change)


@kernel
def forward(blocks: Blocks, ints: Rounded, index: int, space: Workspace, count: int) -> None:
    """As `block.forward`, in a workspace of one stage."""
    active, means = space.active[0], space.means[0]
    pool(space, active, count, means)
    linear(means, blocks.pooled[index], blocks.bias[index], space.sums)
    unit = _scale_taps(blocks, ints, index, space.peaks)
    depthwise(ints.taps, ints.bias, active, space, count, ints.hidden)
    _pointwise(ints, index, unit, space, count)
