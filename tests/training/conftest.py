import shutil

import pytest

from alphazero.runs.folder import RunFolder
from alphazero.training import launch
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
