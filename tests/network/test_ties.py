import numpy as np
import pytest

from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.game.symmetry import symmetries
from alphazero.inference.onnx_runtime import float_evaluator
from alphazero.network.settings import BUILT_IN, NetworkSettings
from alphazero.training.config import RunSettings
from alphazero.training.first_generation import starting_model
from alphazero.training.learner import Learner
from alphazero.training.replay import Replay
from tests.helpers import lively_game, self_play

RULES = Rules(9)


@pytest.mark.parametrize("module", BUILT_IN)
@pytest.mark.parametrize(("channels", "symmetric"), [(16, True), (40, True), (16, False)])
def test_a_trained_network_plays_all_eight_orientations_alike(channels, symmetric, module):
    shape = NetworkSettings(2, channels, symmetric=symmetric, module=module)
    settings = RunSettings(game=RULES, network=shape)
    start = starting_model(settings)
    learner, replay = Learner(start, settings, "cpu", 1), Replay(RULES, settings.train, True)
    replay.add(self_play(RULES, 200), 0)
    for samples in replay.batches(25, 16, np.random.default_rng(0)):
        learner.step(samples, 0.01)
    network = float_evaluator(learner.candidate(start.description), RULES)
    moves, answers = list(lively_game(RULES, 0)[7].moves), []
    for turn in symmetries(RULES.size):
        logits, values = network.evaluate(Position(RULES, tuple(turn[moves])).snapshot())
        answers.append([*logits[0, turn], *values])
    assert np.ptp(answers[0]) > 0.1
    assert (np.ptp(answers, axis=0).max() < 0.002) == symmetric
