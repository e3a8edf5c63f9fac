import numpy as np
import pytest
import torch

from alphazero.game.rules import RULE_NAMES, Rules
from alphazero.hardware.stages import made_up_samples
from alphazero.inference.compiled_gradient import CPU_SHARD, CompiledLineNet
from alphazero.network import linenet
from alphazero.network.modules import input_for, network_of
from alphazero.network.samples import sample_snapshots
from alphazero.network.settings import NetworkSettings
from alphazero.training.config import RunSettings
from alphazero.training.learner import Learner
from tests.helpers import random_model

SHAPES = [
    NetworkSettings(1, 16),
    NetworkSettings(3, 20, symmetric=False),
    NetworkSettings(2, 32, patterns=False),
]


@pytest.mark.parametrize(
    ("rule", "size", "shape"),
    list(zip(RULE_NAMES, [15, 7, 9, 6, 20, 11], SHAPES * 2, strict=True)),
)
def test_the_outputs_and_every_gradient_are_those_of_autograd(rule, size, shape):
    model = random_model(rules := Rules(size, 5, rule), network=shape)
    network = network_of(model)
    future = torch.linspace(-1, 1, 2 * shape.channels).view(2, -1).requires_grad_()
    compiled = CompiledLineNet(network, model.description, future)
    weights = [*network.parameters(), future]
    # Its memory is used again, and the third batch has two shards of unequal size.
    for rows in (range(5), range(20, 29), range(CPU_SHARD + 9), range(40, 42)):
        snapshots, found = sample_snapshots(rules).take(rows, mode="wrap"), []
        for logits, values, further in (
            network(input_for(network, snapshots, size, shape.planes), future),
            compiled(snapshots),
        ):
            outputs = logits, values, further[linenet.FUTURE_STONES]
            loss = logits.sin().mean() + values.square().mean() + outputs[2].cos().mean()
            found.append([each.clone() for each in (*outputs, *torch.autograd.grad(loss, weights))])
        for exact, ours in zip(*found, strict=True):
            assert (ours - exact).norm() <= 1e-3 * exact.norm() > 0


def test_a_changed_module_learns_through_autograd_with_a_warning(monkeypatch, caplog):
    settings = RunSettings(game=Rules(7), network=SHAPES[0])
    model, samples = random_model(settings.game, network=SHAPES[0]), made_up_samples(settings, 8)
    usual = Learner(model, settings, "cpu", 1).batch_gradient(samples)[0]
    assert not caplog.text
    forward = linenet.Block.forward  # The change leaves every output as it was.
    monkeypatch.setattr(linenet.Block, "forward", lambda self, x: forward(self, x.detach()))
    changed = Learner(model, settings, "cpu", 1).batch_gradient(samples)[0]
    assert "using autograd" in caplog.text
    assert np.count_nonzero(changed) < np.count_nonzero(usual) / 4
