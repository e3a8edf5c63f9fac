import shutil

import pytest

from alphazero.training import launch
from alphazero.training.run_folder import RunFolder
from tests.helpers import InlinePool, smoke


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    launch.train(smoke(folder := tmp_path_factory.mktemp("run"), "selfplay.workers=2"))
    return folder


@pytest.fixture
def run(finished, tmp_path, monkeypatch):
    """A copy of a finished run, which goes on in this process."""
    monkeypatch.setattr(launch, "local_pool", InlinePool)
    return RunFolder(shutil.copytree(finished, tmp_path / "run"))
