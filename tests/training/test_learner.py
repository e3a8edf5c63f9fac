import numpy as np
import pytest
import torch

from alphazero.game.rules import Rules
from alphazero.training.config import LossSettings, RunSettings, TrainSettings
from alphazero.training.learner import Learner
from alphazero.training.loss import Targets, loss, policy_target
from alphazero.training.optimiser import Optimiser
from alphazero.training.replay import Replay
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
    shifted, untaught = policy_target(priors.log(), advantages, 10).tolist()
    weights = np.array([0.5**0.9 / np.e, 0.25**0.9 * np.e**2, 0.25**0.9])
    assert shifted == pytest.approx(weights / weights.sum())
    assert untaught == [0, 0, 0]


def test_the_loss_is_the_weighted_sum_of_two_cross_entropies():
    logits, raw_value = torch.tensor([[0.6, 0.2, 9.0]]).log(), torch.tensor([0.5]).atanh()
    allowed, visits = torch.tensor([[True, True, False]]), torch.tensor([[0.5, 0.5, 0.0]])
    targets = Targets(allowed, visits, 0 * visits, torch.tensor([-1.0]))
    total, parts = loss(logits, raw_value, targets, LossSettings(2, 5), None)
    policy, value = -(np.log(0.75) + np.log(0.25)) / 2, -np.log(0.25)
    assert (parts.policy, parts.value, parts.value_error) == pytest.approx((policy, value, 1.5))
    assert total.item() == pytest.approx(2 * policy + 5 * value)


def test_the_learner_fits_a_batch_alike_on_any_number_of_threads():
    replay = Replay(RULES, TrainSettings(), True)
    replay.add(self_play(RULES, 300), 0)
    samples, candidates = replay.sample(100, np.random.default_rng(0)), []
    for threads in (1, 3):
        learner = Learner(start := random_model(RULES), RunSettings(), "cpu", threads)
        before = learner.measure(samples)
        losses = [learner.step(samples, 0) for _ in range(60)]
        assert losses[0] == pytest.approx(before, abs=0.02)
        assert losses[-1].policy < 0.7 * before.policy
        assert losses[-1].value < before.value
        candidates.append(learner.candidate(start.description).weights)
    assert all(np.array_equal(candidates[0][name], w) for name, w in candidates[1].items())
