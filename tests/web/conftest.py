from dataclasses import asdict

import pytest

from alphazero.game.rules import Result, Rules
from alphazero.network.checkpoint import export_onnx, save_checkpoint
from alphazero.records.record import Record
from alphazero.records.writing import write_records
from alphazero.runs.folder import RunFolder
from alphazero.runs.replay_files import save_games
from alphazero.runs.stored_settings import save_settings
from alphazero.training.config import RunSettings
from tests.helpers import random_model, self_play


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A server's folder with one run, and a model just outside it."""
    root, rules = tmp_path_factory.mktemp("web"), Rules(9)
    run, model = RunFolder(root / "served" / "small run"), random_model(rules)
    for kind in ("generations", "replay", "gate"):
        (run.path / kind).mkdir(parents=True)
    save_settings(run.settings, asdict(RunSettings(game=rules)))
    for path in (run.best, run.generation(0)):
        save_checkpoint(path, model)
    save_games(run.numbered("replay", 1), self_play(rules, 120))
    write_records(run.numbered("gate", 1), [Record(rules, (3, 4), Result.DRAW, "a", "b")])
    export_onnx(root / "outside.onnx", model)
    (root / "served" / "link.onnx").symlink_to(root / "outside.onnx")
    return root / "served"
