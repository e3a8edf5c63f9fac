import gc
import json
import shutil

import pytest
import torch
from hypothesis import settings

from alphazero.cli.main import main
from alphazero.game.rules import Rules
from alphazero.inference.conversion import traced_model
from alphazero.launch import trainer
from alphazero.network.checkpoint import save_checkpoint
from alphazero.network.tracing import with_weights_of
from alphazero.runs.folder import RunFolder
from alphazero.system.limits import usable_cores
from tests.helpers import InlinePool, random_model, smoke

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=15)
settings.load_profile("seeded")
torch.set_num_threads(1)  # Tests run side by side, one on each core.


def pytest_xdist_auto_num_workers():
    """Many tests wait for a clock or a browser, so there is one more process than cores."""
    return min(usable_cores() + 1, 8)


def pytest_collection_finish():
    gc.freeze()  # The libraries' million objects would slow every full collection.


@pytest.fixture(scope="session", autouse=True)
def _own_state_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture
def checkpoint(tmp_path):
    path = tmp_path / "réseau (1), new.pt"
    save_checkpoint(path, random_model(Rules(9)))
    return path


class Cli:
    def __init__(self, capsys):
        self._capsys = capsys

    def run(self, *arguments):
        code = main([str(each) for each in arguments])
        self.out, self.err = self._capsys.readouterr()
        return code

    def json(self, *arguments):
        assert self.run(*arguments, "json=true") == 0, self.err
        return json.loads(self.out)

    def refusal(self, *arguments):
        """The one line that bad input gets."""
        assert self.run(*arguments) == 2
        assert self.out == ""
        (line,) = self.err.splitlines()
        return line


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Cli(capsys)


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    trainer.train(smoke(folder := tmp_path_factory.mktemp("run"), "selfplay.workers=2"))
    return folder


_TRACED = {}


@pytest.fixture(autouse=True)
def _trace_each_shape_once(monkeypatch):
    """Tracing and checking a built-in network would be most of a short run's time."""

    def trace_once(network, about):
        if not about.network.built_in:
            return traced_model(network, about)
        if (key := (about.network, about.rules)) not in _TRACED:
            _TRACED[key] = traced_model(network, about)
        return with_weights_of(network, about, _TRACED[key])

    for module in ("first_generation", "learner"):
        monkeypatch.setattr(f"alphazero.training.{module}.traced_model", trace_once)


@pytest.fixture
def in_process(monkeypatch):
    """Spares a short run the start of its workers, and its pictures."""
    monkeypatch.setattr(trainer, "local_pool", InlinePool)
    monkeypatch.setattr("alphazero.training.monitor.Monitor._due_pictures", lambda _: {})


@pytest.fixture
def run(finished, in_process, tmp_path):
    """A copy of a finished run, which goes on in this process."""
    return RunFolder(shutil.copytree(finished, tmp_path / "run"))
