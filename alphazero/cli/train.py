"""`alphazero train`."""

import shlex
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from shutil import which
from typing import Any

from alphazero.cli.arguments import parse_settings, presets, split_arguments, sweep
from alphazero.errors import UserError
from alphazero.training.config import RunSettings

Options = RunSettings
USAGE = f"""alphazero train [preset=NAME] [key=value...] [--multirun]

The same command again continues the run. --multirun trains every combination of values given as
key=a,b in folders of their own. Presets: {", ".join(presets())}. These defaults are quick's."""


def _program(name: str) -> str:
    """How this installation's `name` is typed in the user's shell."""
    path = Path(sys.executable).with_name(name)
    if which(name) == str(path):
        return name
    return shlex.quote(str(path.relative_to(Path.cwd()) if Path.cwd() in path.parents else path))


def _summary(settings: RunSettings, row: dict[str, Any], arguments: Sequence[str]) -> str:
    def inside(name: str) -> str:
        return shlex.quote(str(settings.folder / name))

    alphazero = _program("alphazero")
    return f"""{"Stopped and saved" if row["interrupted"] else "Finished"} after iteration \
{row["iteration"]}: {row["games"]:,} games, {row["positions"]:,} positions, \
{row["seconds"] / 60:.1f} minutes in all.
{settings.folder / "best.pt"} is generation {row["incumbent"]}, \
{row["elo"]:+.0f} Elo over generation 0 by the gate's count.

Next:
  {alphazero} match {inside("best.pt")}@200 {inside("generations/0000.pt")}@200 games=100
  {alphazero} tournament {inside(".")}
  {_program("tensorboard")} --logdir {inside(".")}
  {alphazero} {shlex.join(["train", *arguments])}    # goes on from here"""


def run_settings(overrides: Sequence[str]) -> RunSettings:
    keys = {text.partition("=")[0] for text in overrides}
    if {"train.minutes", "train.iterations"} <= keys and "train.iterations=null" not in overrides:
        raise UserError("give train.minutes or train.iterations, not both")
    by_time = ["train.iterations=null"] if "train.minutes" in keys else []  # Over any preset's.
    return parse_settings(RunSettings, [*by_time, *overrides], config="train")


def run(arguments: Sequence[str]) -> int:
    plain = [each for each in arguments if each not in ("-m", "--multirun")]
    things, overrides = split_arguments(plain)
    if things:
        raise UserError(f"train takes only key=value settings, not {things[0]!r}")
    jobs = []
    for swept in sweep(overrides) if len(plain) < len(arguments) else [{}]:
        chosen = [f"{key}={value}" for key, value in swept.items()]
        settings, again = run_settings([*overrides, *chosen]), overrides
        if chosen:
            settings = replace(settings, run_dir=str(settings.folder / ",".join(chosen)))
            kept = [text for text in overrides if text.partition("=")[0] not in (*swept, "run_dir")]
            again = [*kept, *chosen, f"run_dir={settings.run_dir}"]
        jobs.append((settings, again))

    from alphazero.training.launch import train  # PyTorch is slow to load: check settings first.

    for settings, again in jobs:
        row = train(settings)
        print(_summary(settings, row, again))
        if row["interrupted"]:
            return 130
    return 0
