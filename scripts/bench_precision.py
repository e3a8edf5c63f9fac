"""What int8 costs: a network against itself in float32, at equal visits and at equal time.

python scripts/bench_precision.py CHECKPOINT [--games N]
"""

import argparse
from dataclasses import replace
from pathlib import Path

from alphazero.arena.match import fixtures, pairs_tasks, play_match
from alphazero.arena.openings import match_openings
from alphazero.arena.statistics import elo_estimate
from alphazero.errors import UserError
from alphazero.inference.backends import CpuBackend
from alphazero.players.names import checkpoint_player
from alphazero.search.budget import Budget
from alphazero.workers.local import local_pool
from alphazero.workers.warm_up import compile_kernels

BUDGETS = {"32 visits": Budget(32), "10 ms": Budget(seconds=0.01)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("--games", type=int, default=400)
    options = parser.parse_args()
    try:
        spec = checkpoint_player("network", options.checkpoint)
    except UserError as error:
        parser.exit(2, f"error: {error}\n")
    if spec.model.description.network.module == "lines":
        parser.exit(2, "error: the line network always runs in float32\n")
    compile_kernels()
    with local_pool() as pool:
        for name, budget in BUDGETS.items():
            a, b = (
                replace(spec, name=backend.value, budget=budget, backend=backend)
                for backend in (CpuBackend.INT8, CpuBackend.FLOAT32)
            )
            due = fixtures(match_openings(spec.home_rules, 0), options.games, 0)
            elo = elo_estimate(play_match(pool, pairs_tasks(a, b, due)).scores)
            interval = f"{elo.low:+.0f} to {elo.high:+.0f}"
            print(f"int8 at {name} a move: {elo.value:+.0f} Elo ({interval})", flush=True)


if __name__ == "__main__":
    main()
