"""The learner's whole step, sampler included, on the games of a run.

python scripts/bench_learner.py RUN [THREADS]
"""

import sys
import time
from pathlib import Path

import numpy as np
import torch

from alphazero.runs.folder import RunFolder
from alphazero.runs.replay_files import load_games
from alphazero.system.memory import keep_freed_memory
from alphazero.training.config import RunSettings
from alphazero.training.first_generation import starting_model
from alphazero.training.learner import Learner
from alphazero.training.replay import Replay

STEPS = 100


def main(run: str, threads: str = "1") -> None:
    torch.set_num_threads(1)
    keep_freed_memory()
    settings, rng = RunSettings(), np.random.default_rng(0)
    learner = Learner(starting_model(settings), settings, "cpu", int(threads))
    replay = Replay(settings.game, settings.train, tactics=True)
    replay.add(
        [game for _, path in RunFolder(Path(run)).listed("replay") for game in load_games(path)], 0
    )
    learner.step(replay.sample(settings.train.batch, rng), 0.001)
    start, processor = time.perf_counter(), time.process_time()
    for samples in replay.batches(STEPS, settings.train.batch, rng):
        learner.step(samples, 0.001)
    count = STEPS * settings.train.batch
    rate, each = count / (time.perf_counter() - start), (time.process_time() - processor) / count
    print(f"{rate:,.0f} samples a second, and {1e6 * each:.0f} µs of processor time for each")


if __name__ == "__main__":
    main(*sys.argv[1:])
