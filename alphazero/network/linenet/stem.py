"""The stem: a point starts with its four windows' rows of the table, and a 1×1 of its planes."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from alphazero.network.linenet.vectors import (
    LANES,
    add,
    aligned_zeros,
    load,
    multiply,
    nonzero_bytes,
    repeated,
    store,
)
from alphazero.network.linenet.workspace import (
    Views,
    Workspace,
    accumulate,
    activation,
    add_rows,
)
from alphazero.system.compiled import kernel


class Stem(NamedTuple):
    matrix: np.ndarray  # [plane, channel]
    bias: np.ndarray  # [channel]

    @staticmethod
    def blank(planes: int, width: int) -> "Stem":
        return Stem(aligned_zeros(planes, width), aligned_zeros(width))

    def views(self, channels: int) -> Views:
        return {
            "stem.weight": self.matrix[:, :channels].T[:, :, None, None],
            "stem.bias": self.bias[:channels],
        }


@kernel
def _list_inputs(planes: np.ndarray, space: Workspace, count: int) -> int:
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
            point, entry = at * reciprocal >> 32, space.inputs[np.uint64(length)]
            row = space.rows[np.uint64(point)]
            entry[0], entry[1], entry[2] = row, at - point * depth, planes.flat[at]
            length += row < count
    return length


@kernel
def forward(
    stem: Stem,
    table: np.ndarray,
    space: Workspace,
    count: int,
    planes: np.ndarray,
    windows: np.ndarray,
) -> None:
    """`windows` is [direction, point], numbered as the table is. Its last columns count."""
    trunk, active, channels, width = space.trunk, space.active[0], space.channels, table.shape[1]
    for row in range(count):
        point = space.points[row]
        a, b = 2 * width * windows[0, point], 2 * width * windows[1, point]
        c, d = (2 * windows[2, point] + 1) * width, (2 * windows[3, point] + 1) * width
        for lane in range(0, channels, LANES):
            column = width - channels + lane
            straight = add(load(table, a + column), load(table, b + column))
            diagonal = add(load(table, c + column), load(table, d + column))
            vector = add(add(straight, diagonal), load(stem.bias, lane))
            store(trunk, row * channels + lane, vector)
    for index in range(_list_inputs(planes, space, count)):
        entry = space.inputs[index]
        at, plane = entry[0] * channels, entry[1] * channels
        number = repeated(np.float32(entry[2]))
        for lane in range(0, channels, LANES):
            accumulate(trunk, at + lane, multiply(number, load(stem.matrix, plane + lane)))
    for at in range(0, count * channels, LANES):
        store(active, at, activation(load(trunk, at)))


@kernel
def backward(
    d: Stem,
    d_table: np.ndarray,
    space: Workspace,
    count: int,
    planes: np.ndarray,
    windows: np.ndarray,
) -> None:
    gradient, channels = space.trunk, space.channels
    add_rows(gradient, count, d.bias)
    for row in range(count):
        for direction in range(4):
            of_table = 2 * windows[direction, space.points[row]] + direction // 2
            at = (of_table + 1) * d_table.shape[1] - channels
            for lane in range(0, channels, LANES):
                accumulate(d_table, at + lane, load(gradient, row * channels + lane))
    for index in range(_list_inputs(planes, space, count)):
        entry = space.inputs[index]
        at, plane = entry[0] * channels, entry[1] * channels
        number = repeated(np.float32(entry[2]))
        for lane in range(0, channels, LANES):
            accumulate(d.matrix, plane + lane, multiply(number, load(gradient, at + lane)))
