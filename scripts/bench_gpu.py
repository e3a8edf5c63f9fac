"""The inference process, with a stand-in that has a GPU's latency and capacity.

python -m scripts.bench_gpu [--latency MS] [--capacity EVALUATIONS_A_SECOND] [key=value...]

Workers play self-play and then a gate match with the settings of `preset=gpu`. The stand-in counts
its own batches. It answers from the line patterns alone, which leaves the cores to the workers.
"""

import argparse
import importlib
import shutil
import tempfile
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from alphazero.arena.match import pairs_tasks, play_match
from alphazero.arena.openings import match_openings
from alphazero.game.rules import Rules
from alphazero.inference.shared.client import SharedEvaluator
from alphazero.inference.shared.device import SharedDevice, place_for_this_process
from alphazero.inference.shared.lifetime import inference_process
from alphazero.network.model import Model
from alphazero.network.samples import sample_snapshots
from alphazero.search.evaluator import Outputs
from alphazero.workers.local import local_pool

_ONES = 2  # This plane is all ones in a real position, and all zeros in padding.
_PATTERN_WORTH = np.array([0, 0.6, 1.0, 1.4, 2.5, 2.5, 4, 8], np.float32)
_busy_until, _turn = 0.0, threading.Lock()


@dataclass(frozen=True)
class StandIn:
    """Each batch has a latency, in which another may run. The arithmetic runs for one at a time."""

    latency: float
    capacity: float
    log: Path | None = None  # With none it takes no time and computes nothing.
    taste: float = 0.0

    def __call__(self, model: Model, rules: Rules, device: str) -> "StandIn":
        """As the loader of a `SharedDevice`. Each model prefers slightly different moves."""
        return replace(self, taste=int(model.fingerprint[:2], 16) / 1000)

    def forward(self, planes: np.ndarray) -> Outputs:
        global _busy_until
        count, points = len(planes), planes.shape[1] ** 2
        if self.log is None:
            return np.zeros((count, points), np.float32), np.zeros(count, np.float32)
        with _turn, self.log.open("a") as log:
            start = max(time.monotonic() + self.latency, _busy_until)
            _busy_until = end = start + count / self.capacity
            print(np.count_nonzero(planes[:, 0, 0, _ONES]), count, file=log)
        worth = planes.reshape(count, points, 3, 8)[:, :, 1:].astype(np.float32) @ _PATTERN_WORTH
        ours, theirs = worth[..., 0], worth[..., 1]
        values = np.tanh((ours.sum(1) - theirs.sum(1)) / 40)
        logits = ours + (0.7 + self.taste) * theirs
        time.sleep(max(end - time.monotonic(), 0))
        return logits, values


def host_microseconds(model: Model, shared: SharedDevice, rows: int) -> float:
    """The processor time of both processes for one evaluation, with a network that costs none."""
    rules = model.description.rules
    evaluator, snapshots = SharedEvaluator(model, rules, shared), sample_snapshots(rules)
    snapshots = snapshots[np.arange(rows) % len(snapshots)]
    server = inference_process(place_for_this_process(shared))
    assert server is not None

    def spent() -> float:
        return time.process_time() + sum(server.cpu_times()[:2])

    evaluator.evaluate(snapshots)
    start, rounds = spent(), 500_000 // rows
    for _ in range(rounds):
        evaluator.submit(snapshots)()
    return 1e6 * (spent() - start) / (rounds * rows)


def report(name: str, log: Path, batch: int) -> None:
    rows, padded = np.loadtxt(log, ndmin=2).T
    print(
        f"{name}: {len(rows):,} batches of {rows.mean():.0f} positions on average, "
        f"{rows.mean() / batch:.0%} of {batch}; padding is {1 - rows.sum() / padded.sum():.0%}"
    )


def main() -> None:
    # The inference process imports this file, and has no use for PyTorch.
    from alphazero.arena.ladder import quick_player
    from alphazero.hardware.stages import time_self_play
    from alphazero.launch.compose import run_settings
    from alphazero.training.first_generation import starting_model
    from alphazero.training.gate import gate_fixtures
    from alphazero.workers.warm_up import compile_kernels

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--latency", type=float, default=1.0, help="of a batch, in ms")
    parser.add_argument("--capacity", type=float, default=60_000, help="evaluations a second")
    parser.add_argument("settings", nargs="*")
    options = parser.parse_args()
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder:
        settings = run_settings(["preset=gpu", f"run_dir='{folder}'", *options.settings])
        models = [starting_model(replace(settings, seed=seed)) for seed in (0, 1)]
        batch, log = settings.selfplay.batch, Path(folder, "batches")
        stand_in = StandIn(options.latency / 1000, options.capacity, log)
        shared = SharedDevice("cpu", batch=batch, load=stand_in)
        with local_pool(settings.selfplay.workers) as pool:
            rate = time_self_play(pool, models[0], shared, settings, 20)
            report("self-play", log, batch)
            print(f"  {rate.evaluations:,.0f} evaluations a second, workers {rate.busy:.0%} busy")
            log.unlink()
            a, b = (quick_player(each, settings.gate.visits, shared) for each in models)
            due = gate_fixtures(match_openings(settings.game, 0), settings, 0)
            play_match(pool, pairs_tasks(a, b, due))
            report("the gate", log, batch)
    # Another name gets another inference process, which has the other stand-in.
    free = replace(shared, load=StandIn(0, 0), name=f"{shared.name}-free")
    rows = settings.selfplay.games // 2
    print(f"round trip: {host_microseconds(models[0], free, rows):.1f} µs an evaluation")
    shutil.rmtree(place_for_this_process(free).folder)


if __name__ == "__main__":
    # Other processes can find the stand-in only under the file's own name.
    importlib.import_module("scripts.bench_gpu").main()
