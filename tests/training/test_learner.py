import sys
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from alphazero.game.rules import Rules
from alphazero.hardware.stages import made_up_samples
from alphazero.network.linenet import LineNet
from alphazero.network.settings import NetworkSettings
from alphazero.training.config import LossSettings, OptimiserSettings, RunSettings, TrainSettings
from alphazero.training.first_generation import starting_model
from alphazero.training.learner import Learner
from alphazero.training.loss import Loss, default_loss, future_loss
from alphazero.training.optimiser import Optimiser
from alphazero.training.replay import Replay
from alphazero.training.targets import policy_target
from tests.helpers import random_model, self_play

RULES = Rules(9)


def test_the_optimiser_agrees_with_pytorchs_muon_and_adam():
    torch.manual_seed(0)
    ours = [torch.randn(8, 4, 3, 3), torch.randn(8)]
    theirs = [ours[0].flatten(1).clone(), ours[1].clone()]
    optimiser = Optimiser(ours, weight_decay=0.1)
    muon = torch.optim.Muon(theirs[:1], 0.01, 0.1, 0.9, adjust_lr_fn="match_rms_adamw")
    adam = torch.optim.Adam(theirs[1:], 0.01, (0.9, 0.99))
    for _ in range(20):
        gradients = [torch.randn_like(weight) for weight in ours]
        optimiser.step(gradients, 0.01)
        theirs[0].grad, theirs[1].grad = gradients[0].flatten(1), gradients[1]
        muon.step()
        adam.step()
    assert torch.allclose(ours[0].flatten(1), theirs[0], atol=2e-3)  # Theirs rounds to bfloat16.
    assert torch.allclose(ours[1], theirs[1], atol=1e-5)


def test_the_policy_target_shifts_the_prior_towards_the_moves_that_did_well():
    priors = torch.tensor([[0.5, 0.25, 0.25]] * 2)
    advantages = torch.tensor([[-0.1, 0.2, 0.0], [0.0, 0.0, 0.0]])
    shifted, untaught = policy_target({"advantages": advantages}, priors.log(), 10).tolist()
    weights = np.array([0.5**0.9 / np.e, 0.25**0.9 * np.e**2, 0.25**0.9])
    assert shifted == pytest.approx(weights / weights.sum())
    assert untaught == [0, 0, 0]


def test_the_future_stones_alternate_between_the_sides_and_fade():
    logits = torch.randn(1, 2, 9, generator=torch.Generator().manual_seed(0))
    next_moves = torch.tensor([[0, 4, 7, 2] + [-1] * 12])  # The mover plays 0, and the opponent 4.
    opponents, movers = logits[0].log_softmax(1)
    expected = -(opponents[4] + 0.85 * movers[7] + 0.85**2 * opponents[2])
    expected /= sum(0.85**ahead for ahead in range(12))
    assert future_loss(logits, {"next_moves": next_moves}).item() == pytest.approx(expected.item())


class Wrapping(LineNet):
    def forward(self, planes):
        logits, values = super().forward(planes)
        return 2 * logits, values


class Extending(LineNet):
    def forward(self, planes):
        x = self.trunk(planes)
        return *self.heads(x), {"mine": x.mean(1)}


class Replacing(LineNet):
    def forward(self, planes):
        return self.heads(self.stem(planes))


@pytest.fixture
def line_network(request, monkeypatch):
    """Settings and a model for the line network or a subclass, and samples with future stones."""
    shape = NetworkSettings(1, 16)
    if request.param is not LineNet:
        monkeypatch.setitem(sys.modules, "mine", SimpleNamespace(Net=request.param))
        args = {"blocks": 1, "channels": 16, "symmetric": True}
        shape = NetworkSettings(module="mine.Net", args=args)
    settings = RunSettings(game=RULES, network=shape)
    return settings, starting_model(settings), made_up_samples(settings, 8)


@pytest.mark.parametrize("line_network", [LineNet, Wrapping, Extending], indirect=True)
def test_future_stones_are_learned_and_resumed_but_stay_out_of_the_candidate(line_network, caplog):
    settings, model, samples = line_network
    learner, resumed, migrated = (Learner(model, settings, "cpu", 1) for _ in range(3))
    learner.step(samples, 0.01)
    future = learner.state()["heads"]["future_stones"]
    unread = {"the default loss does not read the output mine, so that is not learned"}
    has_more = "mine" in sys.modules and sys.modules["mine"].Net is Extending
    assert future.any() and set(caplog.messages) == (unread if has_more else set())
    assert not any("future" in name for name in learner.candidate(model.description).weights)
    resumed.restore(state := learner.state())
    del state["heads"]
    migrated.restore(state | {"future": future})
    for each in (resumed, migrated):
        assert torch.equal(each.batch_gradient(samples)[0], learner.batch_gradient(samples)[0])


@pytest.mark.parametrize("line_network", [Replacing], indirect=True)
def test_a_subclass_that_passes_its_head_by_is_told_so(line_network, caplog):
    settings, model, _ = line_network
    Learner(model, settings, "cpu", 1)
    assert "never runs its head future_stones" in caplog.text


@pytest.mark.parametrize("line_network", [LineNet, Wrapping], indirect=True)
def test_a_subclass_is_told_that_it_has_no_kernels(line_network, caplog):
    settings, model, _ = line_network
    with caplog.at_level("INFO", "alphazero"):
        learner = Learner(model, settings, "cpu", 1)
    assert learner.is_compiled == settings.network.built_in == ("no kernels" not in caplog.text)


def test_the_loss_is_the_weighted_sum_of_two_cross_entropies():
    logits, raw_value = torch.tensor([[0.6, 0.2, 9.0]]).log(), torch.tensor([0.5]).atanh()
    allowed, visits = torch.tensor([[True, True, False]]), torch.tensor([[0.5, 0.5, 0.0]])
    outputs = {"logits": logits, "values": raw_value}
    batch = {"allowed": allowed, "policy": visits, "value": torch.tensor([-1.0])}
    terms = default_loss(outputs, batch, policy_weight=2, value_weight=5, advantage_weight=None)
    policy, value = -(np.log(0.75) + np.log(0.25)) / 2, -np.log(0.25)
    assert {name: each.item() for name, each in terms.items()} == pytest.approx(
        {"policy": 2 * policy, "value": 5 * value}
    )
    loss = Loss(RunSettings(loss=LossSettings(2, 5), train=TrainSettings(advantage_weight=None)))
    total, found = loss(outputs, batch)
    assert total.item() == pytest.approx(2 * policy + 5 * value)
    assert (found["policy_loss"], found["value_loss"], found["value_error"]) == pytest.approx(
        (policy, value, 1.5)
    )


def test_agreement_counts_positions_whose_likeliest_allowed_move_is_the_most_visited():
    logits = torch.tensor([[2.0, 1, 0], [2, 1, 0], [9, 1, 0], [2, 1, 0]])
    batch = {
        "allowed": logits < 9,
        "policy": torch.tensor([[0.6, 0.4, 0], [0.3, 0.7, 0], [0, 1, 0], [0, 0, 0]]),
        "advantages": torch.ones(4, 3),
        "value": torch.zeros(4),
    }
    _, found = Loss(RunSettings())({"logits": logits, "values": torch.zeros(4)}, batch)
    assert found["policy_agreement"] == pytest.approx(2 / 3)  # The lost position has no choice.


def test_the_candidate_is_the_moving_average_of_the_weights():
    settings = RunSettings(game=RULES, train=TrainSettings(averaging_steps=3))
    learner = Learner(start := random_model(RULES), settings, "cpu", 1)
    samples, name = made_up_samples(settings, 8), "value_out.weight"
    mean = start.weights[name].astype(float)
    for step in range(1, 25):
        learner.step(samples, 0.01)
        newest = learner.state()["network"][name].numpy()
        mean += (newest - mean) / min(3, 1 + step / 8)  # Early on, the mean is over fewer steps.
    np.testing.assert_allclose(learner.candidate(start.description).weights[name], mean, atol=1e-6)
    assert np.abs(newest - mean).max() > 1e-3


@pytest.mark.parametrize("module", ["directional", "lines", "resnet"])
def test_rounding_errors_do_not_move_the_policys_bias(module):
    """A softmax ignores that bias, so its true gradient is zero."""
    settings = RunSettings(network=NetworkSettings(1, 16, module=module))
    model = random_model(settings.game, network=settings.network)
    learner, samples = Learner(model, settings, "cpu", 1), made_up_samples(settings, 32)
    for _ in range(10):
        learner.step(samples, 0.01)
    weights = learner.state()["network"]
    assert weights["policy.bias"].item() == model.weights["policy.bias"].item()
    assert weights["value_out.bias"].item() != model.weights["value_out.bias"].item()


def test_a_named_optimiser_takes_its_own_steps_and_resumes():
    sgd = OptimiserSettings("torch.optim.SGD", {"momentum": 0.5})
    settings = RunSettings(game=RULES, optimiser=sgd)
    learner = Learner(start := random_model(RULES), settings, "cpu", 1)
    samples, name = made_up_samples(settings, 8), "value_out.bias"  # It is the last, and not tied.
    first = learner.batch_gradient(samples)[0][-1].item()
    learner.step(samples, 0.1)
    resumed = Learner(start, settings, "cpu", 1)
    resumed.restore(learner.state())
    second = resumed.batch_gradient(samples)[0][-1].item()
    resumed.step(samples, 0.01)
    expected = start.weights[name] - 0.1 * first - 0.01 * (0.5 * first + second)
    assert resumed.state()["network"][name].item() == pytest.approx(expected.item(), abs=1e-6)
    assert resumed.steps == 2


def test_the_learner_fits_a_batch_alike_on_any_number_of_threads():
    replay = Replay(RULES, TrainSettings(), True)
    replay.add(self_play(RULES, 300), 0)
    samples, candidates = replay.sample(100, np.random.default_rng(0)), []
    # Both targets can be read from the board: its strongest point, and whether it has few stones.
    strength = samples.snapshots["tallies"][:, : RULES.points].sum(2) * samples.allowed
    samples.policy[:] = np.eye(RULES.points)[strength.argmax(1)] * samples.allowed
    samples.advantages[:] = 2 * samples.policy
    samples.value[:] = np.sign(np.median(samples.ply) - samples.ply)
    for threads in (1, 3):
        learner = Learner(start := random_model(RULES), RunSettings(), "cpu", threads)
        before = learner.measure(samples)
        losses = [learner.step(samples, 0.01) for _ in range(40)]
        assert losses[0] == pytest.approx(before, abs=0.02)
        assert losses[-1]["policy_loss"] < 0.7 * before["policy_loss"]
        assert losses[-1]["value_loss"] < 0.7 * before["value_loss"]
        assert losses[-1]["policy_agreement"] > before["policy_agreement"] + 0.3
        candidates.append(learner.candidate(start.description).weights)
    assert all(np.array_equal(candidates[0][name], w) for name, w in candidates[1].items())
