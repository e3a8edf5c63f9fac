"""What a change is worth: train it and the baseline for equal time, then play them.

python scripts/ablate.py FOLDER "search.solver_threes=0" "selfplay.root=gumbel selfplay.visits=8"

Each variant is a quoted list of settings. It trains on one core while a fresh baseline trains on
another, so a machine whose speed drifts treats both alike. Both then search as the baseline does,
so only what they learned differs. The same command again resumes.
"""

import argparse
import json
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from alphazero.arena.match import MatchResult, fixtures, pairs_tasks, play_match
from alphazero.arena.openings import match_openings
from alphazero.arena.statistics import elo_estimate
from alphazero.cli.train import run_settings
from alphazero.errors import UserError
from alphazero.network.backends import choose_backend
from alphazero.network.checkpoint import load_model
from alphazero.selfplay.local import local_pool
from alphazero.selfplay.warm_up import compile_kernels
from alphazero.training.gate import as_player


def train_side_by_side(runs: dict[Path, list[str]]) -> None:
    trainers = []
    for folder, settings in runs.items():
        shutil.rmtree(folder, ignore_errors=True)  # Half a run would get extra time.
        folder.mkdir(parents=True)
        command = [sys.executable, "-m", "alphazero", "train", *settings, f"run_dir={folder}"]
        with (folder / "log").open("w") as log:
            trainers.append(subprocess.Popen(command, stdout=log, stderr=log))
    if any([trainer.wait() for trainer in trainers]):
        raise SystemExit(f"training failed: see the logs in {next(iter(runs)).parent}")


def compare(variant: Path, baseline: Path, options: argparse.Namespace, seed: int) -> MatchResult:
    models = [load_model(each / "best.pt") for each in (variant, baseline)]
    about = models[1].description
    a, b = (
        replace(as_player(model, options.visits, choose_backend()), search=about.search)
        for model in models
    )
    due = fixtures(match_openings(about.rules, seed), options.games, seed)
    with local_pool() as pool:
        return play_match(pool, pairs_tasks(a, b, due))


def pair_scores(variant: str, seed: int, options: argparse.Namespace) -> list[float]:
    common = [f"train.minutes={options.minutes}", "selfplay.workers=1", *shlex.split(options.base)]
    folder = options.folder / ",".join([*shlex.split(variant), f"seed={seed}"]).replace("/", "_")
    asked = {"settings": common, "visits": options.visits, "games": options.games}
    result = folder / "result.json"
    if not result.exists() or json.loads(result.read_text())["asked"] != asked:
        print(f"{variant}, seed {seed}: training", file=sys.stderr)
        common = [*common, f"seed={seed}"]
        runs = {folder / "variant": [*common, *shlex.split(variant)], folder / "baseline": common}
        train_side_by_side(runs)
        scores = compare(folder / "variant", folder / "baseline", options, seed).scores
        result.write_text(json.dumps({"asked": asked, "scores": scores}))
    return json.loads(result.read_text())["scores"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the runs and results")
    parser.add_argument("variants", nargs="+")
    parser.add_argument("--base", default="", help="settings for both sides")
    parser.add_argument("--minutes", type=float, default=3)
    parser.add_argument("--seeds", type=int, default=1, help="runs of each; their games are pooled")
    parser.add_argument("--games", type=int, default=300, help="for each seed")
    parser.add_argument("--visits", type=int, default=32)
    options = parser.parse_args()
    try:
        for variant in options.variants:
            run_settings(shlex.split(f"{options.base} {variant}"))
    except (UserError, ValueError) as error:
        parser.exit(2, f"error: {error}\n")
    compile_kernels()
    print("| Variant | Elo against the baseline | 95% interval |\n| --- | --- | --- |")
    for variant in options.variants:
        elo = elo_estimate(
            [s for n in range(options.seeds) for s in pair_scores(variant, n, options)]
        )
        print(f"| `{variant}` | {elo.value:+.0f} | {elo.low:+.0f} to {elo.high:+.0f} |", flush=True)


if __name__ == "__main__":
    main()
