"""The memory and time of loading a replay as a resume does, at a run's size and at ten times that.

python scripts/bench_replay.py RUN

The large replay is ten copies of the run's window. Its older games would not compare: a young
network spreads its visits over more moves, which take more bytes.
"""

import argparse
import multiprocessing
import shutil
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import psutil

from alphazero.network.checkpoint import load_model
from alphazero.runs.folder import RunFolder
from alphazero.runs.recovery import Recovery
from alphazero.training.config import TrainSettings
from alphazero.training.replay import Replay

ROUNDS = 5


def cost(path: Path, copies: int) -> tuple[int, float, float]:
    """Positions, megabytes and seconds."""
    run = RunFolder(path)
    rows, rules = run.read_metrics(), load_model(run.best).description.rules
    old = rows[-1]["positions"] - rows[-1]["window"]
    files = [
        run.numbered("replay", int(row["iteration"])) for row in rows if row["positions"] > old
    ]
    settings = TrainSettings(window=10**9, window_limit=10**9)
    replay = Replay(rules, settings, tactics=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = RunFolder(Path(scratch))
        folder.numbered("replay", 0).parent.mkdir()
        for number, file in enumerate(files * copies):
            shutil.copy(file, folder.numbered("replay", number))
        memory, start = psutil.Process().memory_info().rss, time.perf_counter()
        found = Recovery(folder).games(len(files) * copies, settings.window)
        replay.add([game for games in found.values() for game in games], 0)
        seconds = time.perf_counter() - start
    return replay.positions, (psutil.Process().memory_info().rss - memory) / 2**20, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    run = parser.parse_args().run
    if not RunFolder(run).read_metrics():
        parser.error(f"{run} is not the folder of a run that has played")
    sizes = [1, 10]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as new:
        costs = [new.submit(cost, run, copies).result() for copies in sizes * ROUNDS]
    for rounds in (costs[0::2], costs[1::2]):
        positions, megabytes, seconds = map(median, zip(*rounds, strict=True))
        print(f"{positions:>9,} positions: {megabytes:6.1f} MB, {seconds:5.2f} s")


if __name__ == "__main__":
    main()
