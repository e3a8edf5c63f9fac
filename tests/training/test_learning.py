"""The default recipe must learn. A fault in a target or in the optimiser crashes nothing."""

import pytest

from alphazero.arena.ladder import Ladder
from alphazero.game.rules import Rules
from alphazero.inference.backends import CpuBackend
from alphazero.launch import trainer
from alphazero.launch.compose import run_settings
from alphazero.network.checkpoint import load_model
from alphazero.network.pretrained import pretrained_model
from alphazero.runs.folder import RunFolder
from tests.helpers import InlinePool, train


def test_the_default_recipe_learns_and_the_ladder_shows_it(tmp_path, monkeypatch):
    monkeypatch.setattr(trainer, "local_pool", InlinePool)
    quiet = "gate.games=2", "anchors.pretrained_games=0"
    last = train(run_settings([f"run_dir={tmp_path}", "train.iterations=4", *quiet]))
    folder = RunFolder(tmp_path)
    first = folder.read_metrics()[0]
    assert last["new_policy_agreement"] > 0.4 and last["value_loss"] < first["value_loss"]
    assert last["policy_entropy"] < first["policy_entropy"] - 0.5

    ladder = Ladder(Rules(), 64, InlinePool(), CpuBackend.FLOAT32, lambda: True)
    untrained, trained = (ladder.rate(load_model(folder.generation(n)), 0).elo for n in (0, 4))
    shipped = ladder.rate(pretrained_model(Rules()), 0).elo
    assert untrained.high < -650 < trained.value < shipped.low
    assert shipped.value == pytest.approx(0, abs=1e-6)
