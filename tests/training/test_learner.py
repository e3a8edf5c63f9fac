import numpy as np
import pytest
import torch

from alphazero.game.rules import Rules
from alphazero.training.config import TrainSettings
from alphazero.training.learner import Learner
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


def test_the_learner_fits_a_batch_alike_on_any_number_of_threads():
    replay = Replay(RULES, TrainSettings(), True)
    replay.add(self_play(RULES, 300), 0)
    samples, candidates = replay.sample(100, np.random.default_rng(0)), []
    for threads in (1, 3):
        learner = Learner(random_model(RULES), TrainSettings(), "cpu", threads)
        before = learner.measure(samples)
        losses = [learner.step(samples, 0) for _ in range(60)]
        assert losses[0] == pytest.approx(before, abs=0.02)
        assert losses[-1].policy < 0.7 * before.policy
        assert losses[-1].value_error < before.value_error
        candidates.append(learner.candidate())
    assert all(np.array_equal(candidates[0][name], w) for name, w in candidates[1].items())
