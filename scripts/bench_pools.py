"""Self-play's speed on a local Ray instance beside the local pool, and what a worker sends.

python scripts/bench_pools.py [WORKERS]

The two pools take turns at the tasks that a trainer hands out, with new weights in each round.
"""

import argparse
import pickle
import time
from dataclasses import replace
from statistics import median

import numpy as np

from alphazero.inference.backends import choose_backend
from alphazero.selfplay.tasks import SelfPlayTask
from alphazero.selfplay.worker import SelfPlayResult
from alphazero.training.config import RunSettings
from alphazero.training.first_generation import starting_model
from alphazero.workers.cluster import ray_pool
from alphazero.workers.local import local_pool
from alphazero.workers.tasks import Pool
from alphazero.workers.warm_up import compile_kernels

ROUNDS, TASKS_A_WORKER, POSITIONS_A_TASK = 9, 12, 96


def positions_in(results: list[SelfPlayResult]) -> int:
    return sum(len(game.plies) for result in results for game in result.games)


def timed(pool: Pool, task: SelfPlayTask) -> tuple[float, list[SelfPlayResult]]:
    """Searched positions a second."""
    start, tasks = time.perf_counter(), [task] * (TASKS_A_WORKER * pool.workers)
    results = list(pool.run(tasks, pinned=True))
    return len(tasks) * task.positions / (time.perf_counter() - start), results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workers", type=int, nargs="?", default=2)
    workers = parser.parse_args().workers
    compile_kernels()
    settings = RunSettings()
    model = starting_model(settings)
    task = SelfPlayTask(model, choose_backend(), settings.selfplay, (0,), POSITIONS_A_TASK)
    rates, sent = [], []
    with local_pool(workers) as local, ray_pool(None, workers, None, False) as ray:
        for turn in range(ROUNDS + 1):
            weights = {
                name: each * np.float32(1 + turn / 1e6) for name, each in model.weights.items()
            }
            task = replace(task, model=replace(model, weights=weights))
            (ours, _), (theirs, results) = timed(local, task), timed(ray, task)
            rates.append((ours, theirs))
            sent += results
    del rates[0]
    print(f"local pool: {median(ours for ours, _ in rates):,.0f} positions a second")
    print(f"Ray pool: {median(theirs for _, theirs in rates):,.0f}")
    print(f"median ratio of {ROUNDS} rounds: {median(b / a for a, b in rates):.2f}")
    print(f"bytes a position: {sum(len(pickle.dumps(h)) for h in sent) / positions_in(sent):,.0f}")
    print(f"bytes of weights: {len(pickle.dumps(model)):,}")


if __name__ == "__main__":
    main()
