import os
import subprocess
import sys

import numpy as np
import pytest
import torch

from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.inference.backends import CpuBackend, backend_in_use, line_evaluator, make_evaluator
from alphazero.inference.conversion import traced_model
from alphazero.inference.onnx_runtime import float_evaluator
from alphazero.inference.pytorch import TorchEvaluator
from alphazero.network import linenet
from alphazero.network.checkpoint import export_onnx
from alphazero.network.linenet import lookup
from alphazero.network.linenet.directional import Messages
from alphazero.network.linenet.evaluator import LineEvaluator, blank_weights
from alphazero.network.linenet.messages import FEATURES
from alphazero.network.linenet.windows import (
    DIRECTIONS,
    HALVES,
    PAIRS,
    find_windows,
    new_finder,
)
from alphazero.network.modules import input_for, network_of
from alphazero.network.planes import encode
from alphazero.network.pretrained import early_model, pretrained_model
from alphazero.network.samples import sample_snapshots, snapshots_of
from alphazero.network.settings import NetworkSettings
from tests.helpers import EVERY_RULE, lively_game, random_model

RULES = Rules(9)


@pytest.fixture(scope="module", params=["lines", "directional"])
def model(request):
    return random_model(RULES, network=NetworkSettings(2, 32, module=request.param))


def assert_is_the_module(evaluator, model, rules):
    snapshots = snapshots_of(lively_game(rules, 0)[::-3][:12])
    expected = TorchEvaluator(model, rules.size, "cpu").evaluate(snapshots)
    assert np.ptp(expected[0]) > 0.1 and np.ptp(expected[1]) > 0.001
    for ours, theirs in zip(evaluator.evaluate(snapshots), expected, strict=True):
        assert ours == pytest.approx(theirs, abs=1e-4)


@pytest.mark.parametrize("size", [3, 9, 22])
def test_a_window_is_the_nine_cells_along_its_line(size):
    planes = encode(lively_game(Rules(size, min(size, 5)), 1)[-1].snapshot(), size, 8)[0]
    find_windows(planes, finder := new_finder(size))

    def cell(x, y):
        return planes[y, x, 0] + 2 * planes[y, x, 1] if 0 <= x < size and 0 <= y < size else 3

    for (direction, point), window in np.ndenumerate(finder.windows):
        (y, x), (dx, dy) = divmod(point, size), DIRECTIONS[direction]
        line = [cell(x + step * dx, y + step * dy) for step in range(-4, 5)]
        one, other = HALVES[PAIRS[window // 3]]
        assert [*one[::-1], window % 3, *other] in (line, line[::-1])


@pytest.mark.parametrize("rules", [*EVERY_RULE, Rules(3, 3), Rules(8, 6), Rules(22)], ids=str)
def test_the_kernels_and_the_graph_are_the_module_in_any_game(model, rules):
    evaluator = make_evaluator(model, rules, CpuBackend.FLOAT32)
    assert isinstance(evaluator, LineEvaluator)
    assert_is_the_module(evaluator, model, rules)
    assert_is_the_module(float_evaluator(model, rules), model, rules)


@pytest.mark.parametrize("shipped", [pretrained_model(Rules()), early_model(1)], ids=["best", "1"])
@pytest.mark.parametrize("rules", [*EVERY_RULE, Rules(3, 3), Rules(22)], ids=str)
def test_int16_is_close_to_a_shipped_network_in_any_game(rules, shipped):
    snapshots = snapshots_of(lively_game(rules, 0))
    exact, rounded = (
        line_evaluator(shipped, rules, int16).evaluate(snapshots) for int16 in (False, True)
    )
    assert 0 < np.abs(rounded[0] - exact[0]).max() < 0.01 * np.ptp(exact[0])
    assert np.abs(rounded[1] - exact[1]).mean() < 0.003


@pytest.mark.parametrize("module", ["lines", "directional"])
def test_int16_cannot_overflow_when_every_product_has_the_same_sign(module):
    weights = blank_weights(NetworkSettings(2, 48, module=module))
    stem, blocks, heads = weights.layers.stem, weights.layers.blocks, weights.layers.heads
    stem.bias[:] = blocks.first[:] = blocks.second[:] = heads.weights[:] = 1
    exact, rounded = (
        LineEvaluator(weights, 9, int16).evaluate(sample_snapshots(RULES)[:1])[0]
        for int16 in (False, True)
    )
    assert exact[exact != 0].min() > 1e6 and rounded == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("network", [NetworkSettings(1, 5, False), NetworkSettings(3, 40)], ids=str)
def test_the_kernels_take_any_width(network):
    model = random_model(RULES, network=network)
    evaluator = make_evaluator(model, RULES, CpuBackend.FLOAT32)
    assert isinstance(evaluator, LineEvaluator)
    assert_is_the_module(evaluator, model, RULES)


def test_compiled_look_ups_train_as_the_plain_ones_do(model, monkeypatch):
    network = network_of(model)
    planes = input_for(network, sample_snapshots(RULES)[:8], 9, 24)

    def gradients():
        logits, values = network(planes)
        return torch.autograd.grad(logits.square().mean() + values.sum(), network.parameters())

    compiled = gradients()
    monkeypatch.setattr(lookup, "_is_compiled", lambda _: False)
    for ours, theirs in zip(compiled, gradients(), strict=True):
        assert theirs.any() and (ours - theirs).abs().max() <= 1e-4 * theirs.abs().max()


def test_planes_in_another_layout_are_refused(model):
    with pytest.raises(ValueError, match="size, size"):
        network_of(model)(torch.zeros(1, 19, 19, 8))


def test_self_play_follows_a_change_that_the_kernels_lack(model, monkeypatch, caplog):
    monkeypatch.setattr(linenet.Block, "forward", lambda b, x: x + b.second(b.first(x).tanh()))
    changed = traced_model(network_of(model), model.description)
    assert_is_the_module(make_evaluator(changed, RULES, CpuBackend.INT8), changed, RULES)
    assert "kernels differ" in caplog.text
    assert backend_in_use(changed, CpuBackend.INT8) == "ONNX Runtime float32"


def test_messages_run_along_the_lines_as_far_as_a_five_reaches():
    layer, lines = Messages(4), torch.zeros(1, 11, 11, 4, FEATURES)
    lines[0, 5, 6] = 1
    _, after = layer(torch.zeros(1, 11, 11, 4), lines, torch.ones(1, 11, 11, 1))
    reached = {tuple(each) for each in (after - lines)[0].any(3).nonzero().tolist()}
    assert reached == {
        (5 + step * dy, 6 + step * dx, direction)
        for direction, (dx, dy) in enumerate(DIRECTIONS)
        for step in range(-4, 5)
    }


def test_a_directional_network_answers_alike_on_a_larger_board():
    model, found = random_model(RULES, network=NetworkSettings(2, 32)), []
    for size in (15, 20):
        position = Position(Rules(size), (7 * size + 7, 6 * size + 8, 7 * size + 8))
        logits, values = line_evaluator(model, position.rules).evaluate(position.snapshot())
        found.append([*logits.reshape(size, size)[:15, :15].flat, *values])
    assert np.ptp(found[0]) > 0.1 and found[0] == pytest.approx(found[1], abs=1e-5)


def test_on_an_empty_board_every_point_has_features(model):
    evaluator, empty = make_evaluator(model, RULES, CpuBackend.FLOAT32), Position(RULES).snapshot()
    expected = TorchEvaluator(model, RULES.size, "cpu").evaluate(empty)[0]
    assert np.ptp(expected) > 0.01
    assert evaluator.evaluate(empty)[0] == pytest.approx(expected, abs=1e-4)


def test_an_export_plays_without_pytorch_or_vector_extensions(tmp_path):
    export_onnx(tmp_path / "lines.onnx", random_model(RULES, network=NetworkSettings(2, 32)))
    program = """
import sys
from alphazero.network.checkpoint import load_model
from alphazero.network.linenet.evaluator import LineEvaluator
from alphazero.inference.backends import line_evaluator
from alphazero.network.samples import sample_snapshots
model = load_model(sys.argv[1])
assert isinstance(line_evaluator(model, model.description.rules), LineEvaluator)
rules = model.description.rules
exact, rounded = (
    line_evaluator(model, rules, int16).evaluate(sample_snapshots(rules))[0] for int16 in (0, 1)
)
assert 0 < abs(exact - rounded).max() < 0.01
assert "torch" not in sys.modules
"""
    plain = os.environ | {"NUMBA_CPU_NAME": "generic"}
    subprocess.run([sys.executable, "-c", program, tmp_path / "lines.onnx"], env=plain, check=True)
