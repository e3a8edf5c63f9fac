"""The line network's fast path on a CPU: its weights laid out for `line_kernels.py`."""

import logging
import math

import numpy as np

from alphazero.game.rules import Rules
from alphazero.inference.agreement import answered_snapshots, is_same, rounding_error
from alphazero.inference.line_forward import forward, rounded
from alphazero.inference.line_kernels import TILE, LineWeights, new_workspace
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


def blank_weights(network: NetworkSettings, heads: int = 1) -> LineWeights:
    """Every shape comes from the settings, so no file can make a kernel read out of bounds."""
    blocks, width = network.blocks, LANES * math.ceil(network.channels / LANES)
    return LineWeights(
        table=aligned_zeros(2 * (WINDOWS + TILE), width),
        stem=aligned_zeros(network.planes, width),
        stem_bias=aligned_zeros(width),
        first=aligned_zeros(blocks, 9, width),
        first_bias=aligned_zeros(blocks, width),
        second=aligned_zeros(blocks, width, width),
        pooled=aligned_zeros(blocks, width, width),
        second_bias=aligned_zeros(blocks, width),
        policy=aligned_zeros(heads, width),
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
        policy=matrix("policy").T,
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

    def __init__(self, weights: LineWeights, size: int, int16: bool = False) -> None:
        self._weights, self._size = weights, size
        self._workspace = new_workspace(size, len(weights.stem_bias))
        self._rounded = rounded(weights, self._workspace, len(weights.first) if int16 else 0)

    def evaluate(self, snapshots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count, points, depth = len(snapshots), self._size**2, len(self._weights.stem)
        planes = encode(snapshots, self._size, depth)
        logits, values = np.empty((count, points), np.float32), np.empty(count, np.float32)
        forward(self._weights, self._rounded, self._workspace, planes, logits, values)
        return logits, values


def _checked_kernels(model: Model, size: int, int16: bool) -> LineEvaluator | None:
    about, answers = model.description, model.answers
    try:
        weights = line_weights(model.weights, about.network)
    except (KeyError, IndexError, ValueError):  # The module has other layers than the kernels.
        return None
    if answers is None:
        return None
    snapshots, exact = answered_snapshots(answers, about.rules), (answers.logits, answers.values)
    if not is_same(LineEvaluator(weights, about.rules.size).evaluate(snapshots), exact):
        return None
    if int16:
        found = LineEvaluator(weights, about.rules.size, int16).evaluate(snapshots)
        if not (error := rounding_error(found, exact, snapshots)).acceptable:
            log.warning("int16 disagrees with the float network (%s): using float32", error)
            int16 = False
    return LineEvaluator(weights, size, int16)


def line_evaluator(model: Model, rules: Rules, int16: bool = False) -> Evaluator:
    """It is checked against the module's stored answers. The graph plays if they disagree."""
    if kernels := _checked_kernels(model, rules.size, int16):
        return kernels
    graph = float_evaluator(model, rules)
    log.warning("the line network's kernels differ from its module: using ONNX Runtime, slowly")
    return graph
