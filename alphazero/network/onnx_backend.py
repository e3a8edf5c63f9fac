"""Inference on one CPU thread through ONNX Runtime: int8 where that is both right and faster."""

import logging
import os
import time
from collections import defaultdict
from functools import cache

import numpy as np
from onnx import ModelProto

from alphazero.game.position import Position
from alphazero.game.rules import EMPTY, Rules
from alphazero.game.snapshot import new_snapshots
from alphazero.network.graph import Ranges, build_graph
from alphazero.network.model import Description, Model, NetworkSettings
from alphazero.network.planes import encode
from alphazero.search.search import SearchSettings

os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # Read once, when the library loads.
import onnxruntime

MAX_POLICY_ERROR = 0.08  # Mean share of the policy's mass that moves.
MAX_VALUE_ERROR = 0.05  # Mean absolute difference.
_HEADROOM = 1.1  # Real positions go a little beyond those that the ranges are measured on.

log = logging.getLogger(__name__)


class OnnxEvaluator:
    def __init__(self, graph: ModelProto, model: Model, size: int) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 3
        self.session = onnxruntime.InferenceSession(
            graph.SerializeToString(), options, providers=["CPUExecutionProvider"]
        )
        self._size, self._planes = size, model.description.network.planes

    def outputs(self, snapshots: np.ndarray) -> list[np.ndarray]:
        return self.session.run(None, {"planes": encode(snapshots, self._size, self._planes)})

    def evaluate(self, snapshots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        logits, values = self.outputs(snapshots)
        return logits, values


@cache
def sample_positions(rules: Rules) -> np.ndarray:
    """Snapshots from seeded games in which both sides build and block lines, as real ones do."""
    rng = np.random.default_rng(0)
    position = Position(rules)
    snapshots: list[np.ndarray] = []
    while len(snapshots) < 64:
        snapshot, moves = position.snapshot(), position.legal_moves()
        if rng.random() < 0.25:
            snapshots.append(snapshot)
        urgency = np.log2(snapshot["tallies"][0, moves]) @ np.roll([1.0, 1.2], position.mover)
        position = position.play(moves[np.argmax(urgency + 3 * rng.gumbel(size=len(moves)))])
        position = Position(rules) if position.finished else position
    return np.concatenate(snapshots, dtype=snapshots[0].dtype)


def _calibrate(model: Model, rules: Rules) -> tuple[Ranges, np.ndarray, np.ndarray]:
    """The float network's activation ranges, logits and values on the sample positions."""
    probe = OnnxEvaluator(build_graph(model, probed=True), model, rules.size)
    names = [output.name for output in probe.session.get_outputs()][2:]
    ranges: Ranges = dict.fromkeys(names, (0.0, 0.0))
    logits, values = [], []
    for few in np.split(sample_positions(rules), 16):  # A few at a time, to spare memory.
        some_logits, some_values, *activations = probe.outputs(few)
        logits.append(some_logits)
        values.append(some_values)
        for name, each in zip(names, activations, strict=True):
            low, high = _HEADROOM * float(each.min()), _HEADROOM * float(each.max())
            ranges[name] = min(ranges[name][0], low), max(ranges[name][1], high)
    return ranges, np.concatenate(logits), np.concatenate(values)


def _policy(logits: np.ndarray, empty: np.ndarray) -> np.ndarray:
    logits = np.where(empty, logits, -np.inf)
    weights = np.exp(logits - logits.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


@cache
def int8_is_faster() -> bool:
    """Timed on one fixed network, where the gap is wide, so that every run decides alike."""
    settings, rules = NetworkSettings(blocks=3, channels=48), Rules()
    weights = {name: np.full(shape, 0.01, np.float32) for name, shape in settings.shapes().items()}
    model = Model(Description(rules, settings, SearchSettings()), weights)
    ranges: Ranges = defaultdict(lambda: (0.0, 1.0))
    int8 = OnnxEvaluator(build_graph(model, ranges), model, rules.size)

    def seconds(evaluator: OnnxEvaluator) -> float:
        start = time.perf_counter()
        evaluator.evaluate(new_snapshots(4))
        return time.perf_counter() - start

    # They take turns, so that a busy moment slows both.
    floats = float_evaluator(model, rules)
    ours, theirs = np.min([(seconds(int8), seconds(floats)) for _ in range(12)], axis=0)
    return bool(ours < theirs)


def float_evaluator(model: Model, rules: Rules) -> OnnxEvaluator:
    return OnnxEvaluator(build_graph(model), model, rules.size)


def _answers(evaluator: OnnxEvaluator, rules: Rules) -> tuple[np.ndarray, np.ndarray]:
    answers = [evaluator.evaluate(few) for few in np.split(sample_positions(rules), 8)]
    logits, values = map(np.concatenate, zip(*answers, strict=True))
    return logits, values


def _centred(model: Model, values: np.ndarray, wanted: np.ndarray) -> Model:
    """The empty points all round the same way, which shifts every value. Shift it back."""
    shift = (wanted - values).sum() / max((1 - values**2).sum(), 1.0)
    bias = (model.weights["value_out.bias"] + shift).astype(np.float32)
    return Model(model.description, model.weights | {"value_out.bias": bias})


def int8_evaluator(model: Model, rules: Rules) -> OnnxEvaluator:
    """Checked against the float network, which takes its place if the two disagree."""
    ranges, logits, values = _calibrate(model, rules)
    empty = sample_positions(rules)["stones"][:, : rules.points] == EMPTY
    for weight_limit in (127, 63):  # Processors without VNNI can overflow on the full range.
        rough = OnnxEvaluator(build_graph(model, ranges, weight_limit), model, rules.size)
        centred = _centred(model, _answers(rough, rules)[1], values)
        evaluator = OnnxEvaluator(build_graph(centred, ranges, weight_limit), model, rules.size)
        our_logits, our_values = _answers(evaluator, rules)
        moved = np.abs(_policy(our_logits, empty) - _policy(logits, empty)).sum(axis=1).mean() / 2
        value_error = np.abs(our_values - values).mean()
        if moved <= MAX_POLICY_ERROR and value_error <= MAX_VALUE_ERROR:
            return evaluator
    log.warning(
        "int8 disagrees with the float network (policy by %.3f, value by %.3f): using float32",
        moved,
        value_error,
    )
    return float_evaluator(model, rules)
