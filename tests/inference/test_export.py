import json
import shutil

import numpy as np
import onnx
import pytest

from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.inference.onnx_runtime import float_evaluator, run_once
from alphazero.inference.stones_export import with_stones_input
from alphazero.network.checkpoint import load_model
from alphazero.network.planes import encode
from alphazero.network.pretrained import pretrained_model
from alphazero.network.samples import sample_positions, snapshots_of
from alphazero.network.settings import NetworkSettings
from tests.helpers import random_model


def stones_of(positions):
    """From the moves alone, as another program would find them."""
    size = positions[0].rules.size
    stones = np.zeros((len(positions), size * size), np.int8)
    for board, position in zip(stones, positions, strict=True):
        board[list(position.moves[::-1][1::2])] = 1
        board[list(position.moves[::-1][::2])] = -1
    return stones.reshape(-1, size, size)


def crowded_positions(rules, count):
    """Random games that shun a win, so that they reach overlines, closed fives and the edges."""
    rng, position, found = np.random.default_rng(0), Position(rules), []
    while len(found) < count:
        found.append(position)
        following = map(position.play, rng.permutation(position.legal_moves()).tolist())
        position = next((each for each in following if not each.finished), Position(rules))
    return found


@pytest.mark.parametrize(
    ("rules", "patterns"),
    [
        *((Rules(11, 5, rule), True) for rule in ("freestyle", "standard", "caro", "caro-exact")),
        (Rules(3, 3), True),
        (Rules(6, 4, "standard"), True),
        (Rules(22, 6), True),
        (Rules(9), False),
    ],
    ids=str,
)
def test_the_graph_computes_the_real_planes_from_the_stones(rules, patterns):
    network = NetworkSettings(1, 4, patterns, module="resnet")
    whole = with_stones_input(random_model(Rules(9), network=network), rules)
    onnx.checker.check_model(whole, full_check=True)
    whole.graph.output.append(onnx.helper.make_empty_tensor_value_info("planes"))
    positions = [*sample_positions(rules), *crowded_positions(rules, 600)]
    expected = encode(snapshots_of(positions), rules.size, network.planes)
    assert np.array_equal(run_once(whole, {"stones": stones_of(positions)})[2], expected)
    assert not (patterns and rules.connect == 5) or expected[..., 9:16].any((0, 1, 2)).all()


def test_the_shipped_network_gives_its_own_answers_to_stones(cli):
    rules = Rules(rule="caro-exact")
    assert cli.run("export", "pretrained", "out.onnx", "input=stones", "game.rule=caro-exact") == 0
    whole, positions = onnx.load("out.onnx"), sample_positions(rules)[:9]
    expected = float_evaluator(pretrained_model(rules), rules).evaluate(snapshots_of(positions))
    for ours, theirs in zip(
        run_once(whole, {"stones": stones_of(positions)}), expected, strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)
    (description,) = whole.metadata_props
    assert json.loads(description.value)["rules"]["rule"] == "caro-exact"
    assert "out.onnx" in cli.refusal("export", "out.onnx", "again.onnx")


def test_a_runs_folder_is_exported_and_what_stones_cannot_serve_is_refused(
    cli, checkpoint, tmp_path
):
    (tmp_path / "run").mkdir()
    shutil.copy(checkpoint, tmp_path / "run" / "best.pt")
    assert cli.run("export", "run", "run.onnx") == 0
    assert "would replace" in cli.refusal("export", "run.onnx", "./run.onnx", "input=stones")
    assert load_model("run.onnx").fingerprint == load_model(checkpoint).fingerprint
    for rule, reason in ("renju", "which side is Black"), ("capture", "captured pairs"):
        arguments = "export", "pretrained", "no.onnx", "input=stones", f"game.rule={rule}"
        assert reason in cli.refusal(*arguments)
    assert not (tmp_path / "no.onnx").exists()
