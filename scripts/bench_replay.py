"""The memory and time of loading a run's replay as a resume does, at two sizes.

python scripts/bench_replay.py RUN [POSITIONS]

The second size is ten times the first, so the run must have stored that many positions.
"""

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

from alphazero.network.checkpoint import load_model
from alphazero.training.config import TrainSettings
from alphazero.training.recovery import Recovery
from alphazero.training.replay import Replay
from alphazero.training.run_folder import RunFolder


def cost(path: Path, window: int) -> tuple[int, float, float]:
    """Positions, megabytes and seconds."""
    run = RunFolder(path)
    settings = TrainSettings(window=window, window_limit=window)
    replay = Replay(load_model(run.best).description.rules, settings, tactics=True)
    newest = run.load_state()["iteration"]
    memory, start = psutil.Process().memory_info().rss, time.perf_counter()
    files = Recovery(run).games(newest, window)
    replay.add([game for games in files.values() for game in games], 0)
    seconds = time.perf_counter() - start
    return replay.positions, (psutil.Process().memory_info().rss - memory) / 2**20, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("positions", type=int, nargs="?", default=50_000)
    options = parser.parse_args()
    if not RunFolder(options.run).state.exists():
        parser.error(f"{options.run} is not a run folder")
    context = multiprocessing.get_context("spawn")
    for window in (options.positions, 10 * options.positions):
        with ProcessPoolExecutor(1, context) as fresh:
            positions, megabytes, seconds = fresh.submit(cost, options.run, window).result()
        print(f"{positions:>9,} positions: {megabytes:6.1f} MB, {seconds:5.2f} s")


if __name__ == "__main__":
    main()
