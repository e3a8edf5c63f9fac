import numpy as np
import pytest
import torch

from alphazero.game.rules import RULE_NAMES, Rules
from alphazero.hardware.stages import made_up_samples
from alphazero.network import linenet
from alphazero.network.linenet.directional import DirectionalNet
from alphazero.network.linenet.gradient import CompiledLineNet
from alphazero.network.modules import CPU_SHARD, input_for, network_of
from alphazero.network.samples import sample_snapshots
from alphazero.network.settings import NetworkSettings
from alphazero.network.training_heads import TrainingHead, training_outputs
from alphazero.training.config import LossSettings, RunSettings
from alphazero.training.learner import Learner
from tests.helpers import random_model

SHAPES = [
    NetworkSettings(blocks, channels, module=module, **others)
    for blocks, channels, others in [
        (1, 16, {}),
        (3, 20, {"symmetric": False}),
        (2, 32, {"patterns": False}),
    ]
    for module in ("lines", "directional")
]


@pytest.mark.parametrize(
    ("rule", "size", "shape"),
    list(zip(RULE_NAMES, [15, 7, 9, 6, 20, 11], SHAPES, strict=True)),
)
def test_every_layers_kernels_give_the_outputs_and_gradients_of_autograd(rule, size, shape):
    """It takes the layers from the module, so a new kind is held to it with no change here."""
    model = random_model(rules := Rules(size, 5, rule), network=shape)
    network = network_of(model)
    future = network.future_stones.weight
    future.copy_(torch.linspace(-1, 1, future.numel()).view_as(future)).requires_grad_()
    compiled = CompiledLineNet(network, model.description)
    weights = dict(network.named_parameters()) | {"future_stones.weight": future}
    # Its memory is used again, and the third batch has two shards of unequal size.
    for rows in (range(5), range(20, 29), range(CPU_SHARD + 9), range(40, 42)):
        snapshots, found = sample_snapshots(rules).take(rows, mode="wrap"), []
        planes = input_for(network, snapshots, size, shape.planes)
        for outputs in (training_outputs(network, planes), compiled(snapshots)):
            loss = sum((each + 0.5).sin().mean() for each in outputs.values())
            slopes = torch.autograd.grad(loss, list(weights.values()))
            found.append(outputs | dict(zip(weights, slopes, strict=True)))
        exact, ours = found
        wrong = [
            name
            for name, each in exact.items()
            if not (ours[name] - each).norm() <= 1e-3 * each.norm() > 0
        ]
        assert not wrong and ours.keys() == exact.keys()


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


@pytest.mark.parametrize("future_weight", [0, 0.6])
def test_a_new_training_head_keeps_the_kernels(monkeypatch, future_weight):
    def init(self, planes, blocks, channels, symmetric, plain=DirectionalNet.__init__):
        plain(self, planes, blocks, channels, symmetric)
        self.mine = TrainingHead("mine", channels, outputs=3)

    def trunk(self, planes, plain=DirectionalNet.trunk):
        self.mine(x := plain(self, planes))
        return x

    loss = LossSettings(future_weight=future_weight)
    settings = RunSettings(game=Rules(7), network=SHAPES[1], loss=loss)
    model = random_model(settings.game, network=SHAPES[1])
    monkeypatch.setattr(DirectionalNet, "__init__", init)
    monkeypatch.setattr(DirectionalNet, "trunk", trunk)
    learner = Learner(model, settings, "cpu", 1)
    assert learner.is_compiled and "mine" in learner.state()["heads"]
