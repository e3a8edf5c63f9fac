"""The heads: a logit for each point, and a value from a summary of the whole board."""

from typing import NamedTuple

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
    total,
    where_positive,
)
from alphazero.network.linenet.workspace import (
    Views,
    Workspace,
    accumulate,
    activation,
    back_through_activation,
    linear,
    pool,
)
from alphazero.system.compiled import kernel


class PointHeads(NamedTuple):
    """The policy, and after it in the learner the outputs of each `TrainingHead`."""

    weights: np.ndarray  # [head, channel]
    bias: np.ndarray  # [head]. Only the policy has one.

    @staticmethod
    def blank(heads: int, width: int) -> "PointHeads":
        return PointHeads(aligned_zeros(heads, width), aligned_zeros(heads))

    def views(self, channels: int) -> Views:
        return {"policy.weight": self.weights[:1, :channels], "policy.bias": self.bias[:1]}


@kernel
def forward(
    heads: PointHeads, space: Workspace, count: int, logits: np.ndarray, summary: np.ndarray
) -> None:
    """Fill `logits` [head, point], and the `summary` that the value head takes."""
    active, channels = space.active[-1], space.channels
    for head in range(len(logits)):
        weights, bias = heads.weights[head], heads.bias[head]
        logits[head] = bias  # The features of a point that is not listed are zeros.
        for row in range(count):
            vector = repeated(np.float32(0))
            for lane in range(0, channels, LANES):
                features = load(active, row * channels + lane)
                vector = multiply_add(features, load(weights, lane), vector)
            logits[head, space.points[row]] = total(vector) + bias
    pool(space, active, count, summary)
    for lane in range(0, channels, LANES):
        store(summary, channels + lane, load(space.maxima, lane))


@kernel
def backward(
    heads: PointHeads,
    d: PointHeads,
    space: Workspace,
    count: int,
    d_logits: np.ndarray,
    summary: np.ndarray,
    d_summary: np.ndarray,
) -> None:
    """Start the trunk's gradient."""
    points, channels, last = d_logits.shape[1], space.channels, space.active[-1]
    zeros = repeated(np.float32(0))
    for lane in range(0, channels, LANES):
        everywhere = multiply(load(d_summary, lane), repeated(space.pooling_scale))
        highest = load(summary, channels + lane)
        d_highest = where_positive(highest, load(d_summary, channels + lane), zeros)
        for row in range(count):
            active = load(last, row * channels + lane)
            # The first point that has the maximum takes its gradient.
            gap = multiply_add(active, repeated(np.float32(-1)), highest)
            d_active = add(everywhere, where_positive(gap, zeros, d_highest))
            d_highest = where_positive(gap, d_highest, zeros)
            for head in range(len(d_logits)):
                at = head * channels + lane
                d_logit = load_repeated(d_logits, head * points + space.points[row])
                d_active = multiply_add(d_logit, load(heads.weights, at), d_active)
                accumulate(d.weights, at, multiply(d_logit, active))
            store(space.trunk, row * channels + lane, back_through_activation(d_active, active))
    d.bias[0] += d_logits[0].sum()


class ValueHead(NamedTuple):
    """It runs once for a position, so the learner leaves it to PyTorch and it has no backward."""

    hidden: np.ndarray  # [the means and then the maxima, feature]
    hidden_bias: np.ndarray
    out: np.ndarray
    out_bias: np.ndarray

    @staticmethod
    def blank(width: int) -> "ValueHead":
        shapes = (2 * width, 2 * width), (2 * width,), (2 * width,), (1,)
        return ValueHead(*(aligned_zeros(*shape) for shape in shapes))

    def views(self, channels: int, has_maxima: bool) -> Views:
        maxima = self.hidden[len(self.hidden) // 2 :][:channels, : 2 * channels].T
        return ({"value_maxima.weight": maxima} if has_maxima else {}) | {
            "value_hidden.weight": self.hidden[:channels, : 2 * channels].T,
            "value_hidden.bias": self.hidden_bias[: 2 * channels],
            "value_out.weight": self.out[None, : 2 * channels],
            "value_out.bias": self.out_bias,
        }


@kernel
def value(head: ValueHead, space: Workspace) -> float:
    linear(space.summary, head.hidden, head.hidden_bias, space.sums)
    vector = repeated(np.float32(0))
    for lane in range(0, len(space.sums), LANES):
        vector = multiply_add(activation(load(space.sums, lane)), load(head.out, lane), vector)
    return np.tanh(total(vector) + head.out_bias[0])
