"""The line network's fast path on a CPU: its weights laid out for `line_kernels.py`."""

import logging
import math

import numpy as np

from alphazero.game.rules import Rules
from alphazero.inference.agreement import answered_snapshots, is_same
from alphazero.inference.line_kernels import LineWeights, forward, new_workspace
from alphazero.inference.onnx_runtime import float_evaluator
from alphazero.network.model import Model, Weights
from alphazero.network.planes import encode
from alphazero.network.settings import NetworkSettings
from alphazero.network.vectors import LANES, aligned_zeros
from alphazero.network.windows import WINDOWS
from alphazero.search.evaluator import Evaluator

log = logging.getLogger(__name__)


def _table(weights: Weights) -> np.ndarray:
    """What `linenet.Table` gives for all windows."""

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


def blank_weights(network: NetworkSettings) -> LineWeights:
    """Every shape comes from the settings, so no file can make a kernel read out of bounds."""
    blocks, width = network.blocks, LANES * math.ceil(network.channels / LANES)
    return LineWeights(
        table=aligned_zeros(2 * WINDOWS, width),
        stem=aligned_zeros(network.planes, width),
        stem_bias=aligned_zeros(width),
        first=aligned_zeros(blocks, 9, width),
        first_bias=aligned_zeros(blocks, width),
        second=aligned_zeros(blocks, width, width),
        pooled=aligned_zeros(blocks, width, width),
        second_bias=aligned_zeros(blocks, width),
        policy=aligned_zeros(width),
        value_hidden=aligned_zeros(width, 2 * width),
        value_hidden_bias=aligned_zeros(2 * width),
        value_out=aligned_zeros(2 * width),
        head_biases=aligned_zeros(2),
    )


def line_weights(weights: Weights, network: NetworkSettings) -> LineWeights:
    def matrix(layer: str) -> np.ndarray:
        weight = weights[f"{layer}.weight"]
        return weight.reshape(len(weight), -1).T

    def matrices(layer: str) -> np.ndarray:
        return np.stack([matrix(f"blocks.{index}.{layer}") for index in range(network.blocks)])

    def biases(layer: str) -> np.ndarray:
        return np.stack([weights[f"blocks.{i}.{layer}.bias"] for i in range(network.blocks)])

    exact = LineWeights(
        table=_table(weights),
        stem=matrix("stem"),
        stem_bias=weights["stem.bias"],
        first=matrices("first"),
        first_bias=biases("first"),
        second=matrices("second"),
        pooled=matrices("pooled"),
        second_bias=biases("second") + biases("pooled"),
        policy=matrix("policy").ravel(),
        value_hidden=matrix("value_hidden"),
        value_hidden_bias=weights["value_hidden.bias"],
        value_out=matrix("value_out").ravel(),
        head_biases=np.append(weights["policy.bias"], weights["value_out.bias"]),
    )
    padded = blank_weights(network)
    for target, values in zip(padded, exact, strict=True):
        target[tuple(map(slice, values.shape))] = values
    return padded


class LineEvaluator:
    """It has a workspace of its own, so it serves one thread at a time."""

    def __init__(self, weights: LineWeights, size: int) -> None:
        self._weights, self._size = weights, size
        self._workspace = new_workspace(size, len(weights.policy))

    def evaluate(self, snapshots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count, points, depth = len(snapshots), self._size**2, len(self._weights.stem)
        planes = encode(snapshots, self._size, depth)
        words = planes.reshape(count, points, depth).view("<i8")
        logits, values = np.empty((count, points), np.float32), np.empty(count, np.float32)
        forward(self._weights, self._workspace, planes, words, logits, values)
        return logits, values


def _checked_weights(model: Model) -> LineWeights | None:
    about, answers = model.description, model.answers
    try:
        weights = line_weights(model.weights, about.network)
    except (KeyError, IndexError, ValueError):  # The module has other layers than the kernels.
        return None
    if answers is None:
        return None
    snapshots = answered_snapshots(answers, about.rules)
    found = LineEvaluator(weights, about.rules.size).evaluate(snapshots)
    return weights if is_same(found, (answers.logits, answers.values)) else None


def line_evaluator(model: Model, rules: Rules) -> Evaluator:
    """It is checked against the module's stored answers. The graph plays if they disagree."""
    if weights := _checked_weights(model):
        return LineEvaluator(weights, rules.size)
    graph = float_evaluator(model, rules)
    log.warning("the line network's kernels differ from its module: using ONNX Runtime, slowly")
    return graph
