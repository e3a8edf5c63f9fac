"""What a change is worth: train it and the baseline for equal time, then play them.

python scripts/ablate.py FOLDER "search.solver_threes=0" "selfplay.root=gumbel selfplay.visits=8"

Each variant is a quoted list of settings. Every run has one core, so keep the machine otherwise
idle. Both sides then search as the baseline does, so only what they learned differs. Intervals
cover the luck of the games, not of the training: "seed=99" as a variant shows how large that is.
The same command again resumes, and keeps the runs that it has.
"""

import argparse
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from alphazero.arena.match import fixtures, pairs_tasks, play_match
from alphazero.arena.openings import match_openings
from alphazero.arena.statistics import elo_estimate
from alphazero.cli.train import run_settings
from alphazero.errors import UserError
from alphazero.network.checkpoint import load_model
from alphazero.network.inference.backends import choose_backend
from alphazero.runs.folder import RunFolder
from alphazero.training.gate import as_player
from alphazero.workers.local import local_pool, usable_cores
from alphazero.workers.tasks import Pool
from alphazero.workers.warm_up import compile_kernels


def trained(variant: str, seed: int, options: argparse.Namespace) -> Path:
    """The last network of this variant's run, which is trained now if it is not there.

    Not `best.pt`: a short run's gate has too little time to find it.
    """
    own = [f"seed={seed}", *shlex.split(options.base), *shlex.split(variant)]
    own = [f"train.minutes={options.minutes:g}", *own]
    folder = options.folder / ",".join(own).replace("/", "_")
    if not (folder / "finished").exists():
        print(f"Training {' '.join(own)}", file=sys.stderr)
        shutil.rmtree(folder, ignore_errors=True)  # Half a run would get extra time.
        folder.mkdir(parents=True)
        command = [sys.executable, "-m", "alphazero", "train", "selfplay.workers=1", *own]
        with (folder / "log").open("w") as log:
            if subprocess.call([*command, f"run_dir={folder}"], stdout=log, stderr=log):
                raise UserError(f"training failed: see {folder / 'log'}")
        (folder / "finished").touch()
    return RunFolder(folder).generations()[-1]


def pair_scores(pool: Pool, variant: str, seed: int, options: argparse.Namespace) -> list[float]:
    models = [load_model(trained(each, seed, options)) for each in (variant, "")]
    about = models[1].description
    a, b = (
        replace(as_player(model, options.visits, choose_backend()), search=about.search)
        for model in models
    )
    due = fixtures(match_openings(about.rules, seed), options.games, seed)
    return play_match(pool, pairs_tasks(a, b, due)).scores


def ablate(options: argparse.Namespace) -> None:
    seeds = range(options.seeds)
    for variant in options.variants:
        run_settings(shlex.split(f"{options.base} {variant}"))
    compile_kernels()
    runs = [(variant, seed) for seed in seeds for variant in dict.fromkeys(["", *options.variants])]
    with ThreadPoolExecutor(usable_cores()) as cores:
        list(cores.map(lambda run: trained(run[0], run[1], options), runs))
    print("| Variant | Elo against the baseline | 95% interval |\n| --- | --- | --- |")
    with local_pool() as pool:
        for variant in options.variants:
            elo = elo_estimate([s for n in seeds for s in pair_scores(pool, variant, n, options)])
            row = f"| `{variant}` | {elo.value:+.0f} | {elo.low:+.0f} to {elo.high:+.0f} |"
            print(row, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the runs")
    parser.add_argument("variants", nargs="+")
    parser.add_argument("--base", default="", help="settings for both sides")
    parser.add_argument("--minutes", type=float, default=3)
    parser.add_argument("--seeds", type=int, default=1, help="runs of each; their games are pooled")
    parser.add_argument("--games", type=int, default=300, help="for each seed")
    parser.add_argument("--visits", type=int, default=32)
    try:
        ablate(parser.parse_args())
    except (UserError, ValueError) as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
