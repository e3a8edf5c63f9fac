"""The layer that passes messages along lines. `directional.Messages` defines it.

A line's features are one vector. For each direction the listed points are put in a queue, line
after line, so that a point's senders are among the four before it and the four after.
"""

from typing import NamedTuple

import numpy as np

from alphazero.network.linenet.vectors import (
    LANES,
    add,
    aligned_zeros,
    load,
    multiply,
    multiply_add,
    repeated,
    store,
)
from alphazero.network.linenet.windows import DIRECTIONS, REACH
from alphazero.network.linenet.workspace import (
    TILE,
    Views,
    Workspace,
    accumulate,
    activation,
    add_matrix_gradient,
    add_product_to_trunk,
    add_rows,
    back_through_activation,
    product,
    slot,
    tile_product,
)
from alphazero.system.compiled import hot_kernel, kernel

FEATURES = LANES  # Of each of a point's four lines


class Messages(NamedTuple):
    """Each array's first axis is the layer."""

    from_trunk: np.ndarray  # [channel, feature]
    bias: np.ndarray  # [feature]
    from_line: np.ndarray  # [feature, feature]
    taps: np.ndarray  # [distance, feature]. The last are zeros, for any distance out of reach.
    to_trunk: np.ndarray  # [feature, channel]
    # `derive` fills the rest.
    from_trunk_transposed: np.ndarray
    from_line_transposed: np.ndarray
    to_trunk_transposed: np.ndarray

    @staticmethod
    def blank(layers: int, width: int) -> "Messages":
        narrowing, square, widening = (width, FEATURES), (FEATURES, FEATURES), (FEATURES, width)
        weights = narrowing, (FEATURES,), square, (REACH + 2, FEATURES), widening
        derived = widening, square, narrowing
        return Messages(*(aligned_zeros(layers, *shape) for shape in (*weights, *derived)))

    def views(self, channels: int) -> Views:
        views = Views()
        for index in range(len(self.taps)):
            layer = {
                "from_trunk.weight": self.from_trunk[index, :channels].T,
                "from_trunk.bias": self.bias[index],
                "from_line": self.from_line[index],
                "taps": self.taps[index, : REACH + 1].T,
                "to_trunk": self.to_trunk[index, :, :channels],
            }
            views |= {f"messages.{index}.{name}": view for name, view in layer.items()}
        return views

    def derive(self) -> None:
        self.from_trunk_transposed[:] = self.from_trunk.mT
        self.from_line_transposed[:] = self.from_line.mT
        self.to_trunk_transposed[:] = self.to_trunk.mT


class Lines(NamedTuple):
    """This layer's workspace. A place is one in a direction's queue."""

    order: np.ndarray  # [direction, index] -> a point, with all of the board's lines in turn
    all_marks: np.ndarray  # The same -> a mark that counts along, and leaps between lines
    rows: np.ndarray  # [direction, place] -> its row in `Workspace`
    marks: np.ndarray  # [direction, place] -> its mark
    features: np.ndarray  # [layer, direction, place, feature]
    sent: np.ndarray  # The same
    summed: np.ndarray  # [layer, row, feature]: what goes back to the trunk
    shared: np.ndarray  # [row, feature]: what the trunk adds to each of the point's messages


def new_lines(size: int, layers: int = 1) -> Lines:
    y, x = np.divmod(np.arange(size * size), size)
    # All points of a line have the same x·dy - y·dx.
    marks = [(size + REACH) * (x * dy - y * dx) + (x if dx else y) for dx, dy in DIRECTIONS]
    rows = size * size + TILE
    return Lines(
        order=np.argsort(marks).astype(np.uint16),
        all_marks=np.sort(marks).astype(np.int32),
        rows=np.zeros((4, rows), np.uint16),
        marks=np.zeros((4, rows), np.int32),
        features=aligned_zeros(layers, 4, rows, FEATURES),
        sent=aligned_zeros(layers, 4, rows, FEATURES),
        summed=aligned_zeros(layers, rows, FEATURES),
        shared=aligned_zeros(rows, FEATURES),
    )


@kernel
def start(
    table: np.ndarray, space: Workspace, lines: Lines, count: int, windows: np.ndarray
) -> None:
    """Make the queues, and look their lines up in the table."""
    for direction in range(4):
        rows, marks, place = lines.rows[direction], lines.marks[direction], 0
        for index in range(len(space.rows)):
            at, row = np.uint64(place), space.rows[lines.order[direction, index]]
            rows[at], marks[at] = row, lines.all_marks[direction, index]
            place += row < count
        features = lines.features[0, direction]
        for place in range(count):
            entry = 2 * windows[direction, space.points[rows[place]]] + direction // 2
            vector = load(table, entry * table.shape[1])
            store(features, place * FEATURES, add(vector, vector))


@kernel
def finish(
    d_table: np.ndarray, space: Workspace, lines: Lines, d: Lines, count: int, windows: np.ndarray
) -> None:
    """The way back through `start`."""
    for direction in range(4):
        for place, row in enumerate(lines.rows[direction, :count]):
            entry = 2 * windows[direction, space.points[row]] + direction // 2
            vector = load(d.features[0, direction], place * FEATURES)
            accumulate(d_table, entry * d_table.shape[1], add(vector, vector))


@hot_kernel
def _tap(later_mark: int, earlier_mark: int) -> int:
    return min(later_mark - earlier_mark, REACH + 1) * FEATURES


@kernel
def _receive(
    sent: np.ndarray, taps: np.ndarray, marks: np.ndarray, start: np.ndarray, sums: np.ndarray
) -> None:
    """`sums` is `start` and the messages that arrive.

    Each place exchanges messages with the four before it, whose numbers stay in registers.
    """
    own_tap, zeros = load(taps, 0), repeated(np.float32(0))
    sent1 = sent2 = sent3 = sent4 = sum1 = sum2 = sum3 = sum4 = zeros
    mark1 = mark2 = mark3 = mark4 = marks[0] - REACH - 1
    for place in range(len(marks)):
        at, mark = place * FEATURES, marks[place]
        tap1, tap2 = load(taps, _tap(mark, mark1)), load(taps, _tap(mark, mark2))
        tap3, tap4 = load(taps, _tap(mark, mark3)), load(taps, _tap(mark, mark4))
        message = load(sent, at)
        if place >= REACH:
            store(sums, at - REACH * FEATURES, multiply_add(message, tap4, sum4))
        sum4, sum3 = multiply_add(message, tap3, sum3), multiply_add(message, tap2, sum2)
        sum2 = multiply_add(message, tap1, sum1)
        sum1 = multiply_add(sent1, tap1, multiply_add(message, own_tap, load(start, at)))
        sum1 = multiply_add(sent4, tap4, multiply_add(sent3, tap3, multiply_add(sent2, tap2, sum1)))
        sent1, sent2, sent3, sent4 = message, sent1, sent2, sent3
        mark1, mark2, mark3, mark4 = mark, mark1, mark2, mark3
    for back, vector in enumerate((sum1, sum2, sum3, sum4)):
        store(sums, (len(marks) - 1 - back) * FEATURES, vector)


@kernel
def forward(
    layers: Messages, index: int, space: Workspace, lines: Lines, stage: int, count: int
) -> None:
    from_line, taps, bias = layers.from_line[index], layers.taps[index], load(layers.bias[index], 0)
    shared, summed = lines.shared, slot(lines.summed, index)
    product(slot(space.active, stage), count, layers.from_trunk[index], shared)
    summed[:count] = 0
    for direction in range(4):
        features, sent = slot(lines.features, index)[direction], slot(lines.sent, index)[direction]
        updated, rows = slot(lines.features, index + 1)[direction], lines.rows[direction]
        for first in range(0, count, TILE):
            for step, vector in enumerate(tile_product(features, first, from_line, 0, bias)):
                of_point = load(shared, rows[np.uint64(first + step)] * FEATURES)
                store(sent, (first + step) * FEATURES, activation(add(vector, of_point)))
        _receive(sent, taps, lines.marks[direction, :count], features, updated)
        for place in range(count):
            accumulate(summed, rows[place] * FEATURES, activation(load(updated, place * FEATURES)))
    space.sums[:] = 0
    following = slot(space.active, stage + 1)
    add_product_to_trunk(summed, count, layers.to_trunk[index], space, following)


@kernel
def _add_taps_gradient(
    sent: np.ndarray, d_sums: np.ndarray, marks: np.ndarray, d_taps: np.ndarray
) -> None:
    for place in range(len(marks)):
        message, gradient = load(sent, place * FEATURES), load(d_sums, place * FEATURES)
        accumulate(d_taps, 0, multiply(message, gradient))
        for back in range(1, REACH + 1):
            if place >= back:
                at, earlier = (place - back) * FEATURES, marks[np.uint64(place - back)]
                change = multiply_add(message, load(d_sums, at), multiply(load(sent, at), gradient))
                accumulate(d_taps, _tap(marks[place], earlier), change)


@kernel
def backward(
    layers: Messages,
    d: Messages,
    index: int,
    space: Workspace,
    lines: Lines,
    scratch: Workspace,
    d_lines: Lines,
    stage: int,
    count: int,
) -> None:
    """The features' gradient is in `d_lines`, as the trunk's is in `space.trunk`."""
    d_summed, d_shared = d_lines.summed[0], d_lines.shared
    d_sent, d_inputs = d_lines.sent[0, 0], d_lines.sent[0, 1]
    add_matrix_gradient(lines.summed[index], space.trunk, count, d.to_trunk[index])
    product(space.trunk, count, layers.to_trunk_transposed[index], d_summed)
    d_shared[:count] = 0
    for direction in range(4):
        sent, updated = lines.sent[index, direction], lines.features[index + 1, direction]
        rows, marks = lines.rows[direction, :count], lines.marks[direction, :count]
        d_features = d_lines.features[0, direction]
        if index == len(layers.taps) - 1:
            d_features[:count] = 0
        for place, row in enumerate(rows):
            at, vector = place * FEATURES, load(d_summed, row * FEATURES)
            accumulate(d_features, at, back_through_activation(vector, load(updated, at)))

        # A tap is the same in both ways along a line, so the gradient goes back as messages came.
        _add_taps_gradient(sent, d_features, marks, d.taps[index])
        d_sent[:count] = 0
        _receive(d_features, layers.taps[index], marks, d_sent, d_sent)
        for place, row in enumerate(rows):
            at = place * FEATURES
            vector = back_through_activation(load(d_sent, at), load(sent, at))
            store(d_sent, at, vector)
            accumulate(d_shared, row * FEATURES, vector)

        add_matrix_gradient(lines.features[index, direction], d_sent, count, d.from_line[index])
        product(d_sent, count, layers.from_line_transposed[index], d_inputs)
        for at in range(0, count * FEATURES, FEATURES):
            accumulate(d_features, at, load(d_inputs, at))

    active, d_active = space.active[stage], scratch.hidden[0]
    add_rows(d_shared, count, d.bias[index])
    add_matrix_gradient(active, d_shared, count, d.from_trunk[index])
    product(d_shared, count, layers.from_trunk_transposed[index], d_active)
    for at in range(0, count * space.channels, LANES):
        accumulate(space.trunk, at, back_through_activation(load(d_active, at), load(active, at)))
