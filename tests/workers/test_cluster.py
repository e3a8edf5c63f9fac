"""Ray runs only in a network namespace with no route out, and with nothing outliving it."""

import importlib.util
import subprocess
import sys

import pytest

from alphazero.launch import trainer
from alphazero.network.checkpoint import load_model
from alphazero.runs.folder import RunFolder
from tests.helpers import smoke

SEALED = [
    *("unshare", "--map-root-user", "--net", "--pid", "--mount-proc", "--fork", "--kill-child"),
    *("sh", "-c", 'ip link set lo up && "$@"', "sh"),
]


@pytest.fixture
def sealed():
    if not importlib.util.find_spec("ray"):
        pytest.skip("Ray is not installed: pip install '.[ray]'")
    try:
        subprocess.run([*SEALED, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("no network namespace to seal Ray in: that needs Linux, unshare and ip")

    def train(*settings):
        command = [*SEALED, sys.executable, "-m", "alphazero", "train", "preset=smoke", *settings]
        return subprocess.run(command, capture_output=True, text=True, timeout=300)

    return train


def test_a_run_moves_to_ray_and_learns_what_the_local_pool_would(sealed, tmp_path):
    settings = "train.iterations=1", "selfplay.workers=2"
    moved, stayed = RunFolder(tmp_path / "moved"), RunFolder(tmp_path / "stayed")
    for run in (moved, stayed, stayed):
        trainer.train(smoke(run.path, *settings))
    assert "ray" not in sys.modules
    done = sealed(f"run_dir={moved.path}", *settings, "selfplay.pool=ray")
    assert done.returncode == 0 and "2 ray workers" in done.stderr, done.stderr
    assert (
        load_model(moved.generation(2)).fingerprint == load_model(stayed.generation(2)).fingerprint
    )
    assert moved.numbered("gate", 2).read_bytes() == stayed.numbered("gate", 2).read_bytes()


def test_a_missing_head_is_reported_at_once(sealed, tmp_path):
    done = sealed(f"run_dir={tmp_path}", "selfplay.pool=ray", "selfplay.address=127.0.0.1:6379")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and "no Ray head answers" in line
