"""Self-play evaluations a second with one worker and with more, taking turns.

python scripts/bench_workers.py [WORKERS]
"""

import argparse
import time
from statistics import median

from alphazero.inference.backends import choose_backend
from alphazero.selfplay.tasks import SelfPlayTask
from alphazero.training.config import RunSettings
from alphazero.training.first_generation import starting_model
from alphazero.workers.local import local_pool
from alphazero.workers.tasks import Pool
from alphazero.workers.warm_up import compile_kernels

ROUNDS = 9


def rate(pool: Pool, tasks: list[SelfPlayTask]) -> float:
    start = time.perf_counter()
    results = list(pool.run(tasks[: pool.workers] * 3, pinned=True))
    return sum(each.evaluations for each in results) / (time.perf_counter() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workers", type=int, nargs="?", default=2)
    workers = parser.parse_args().workers
    compile_kernels()
    settings, backend = RunSettings(), choose_backend()
    model = starting_model(settings)
    tasks = [
        SelfPlayTask(model, backend, settings.selfplay, (each,), 96) for each in range(workers)
    ]
    with local_pool(1) as one, local_pool(workers) as many:
        rates = [(rate(one, tasks), rate(many, tasks)) for _ in range(ROUNDS + 1)][1:]
    print(f"1 worker: {median(alone for alone, _ in rates):,.0f} evaluations a second")
    print(f"{workers} workers: {median(together for _, together in rates):,.0f}")
    print(f"median ratio of {ROUNDS} rounds: {median(b / a for a, b in rates):.2f}")


if __name__ == "__main__":
    main()
