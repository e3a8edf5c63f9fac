"""Keeping a run's folder within `train.keep_megabytes`."""

import os
from collections.abc import Collection
from pathlib import Path

from alphazero.runs.folder import RunFolder


def _expendable(folder: RunFolder, generations: Collection[int], first_replay: int) -> list[Path]:
    """Old games go first. Then every other generation, so that the rest still span the run."""
    games = [each for each in folder.listed("replay") if each[0] < first_replay]
    spare = [each for each in folder.listed("generations") if each[0] not in (0, *generations)]
    spare.sort(key=lambda each: each[0] & -each[0])
    return [path for _, path in (*sorted(games + folder.listed("gate")), *spare)]


def prune(
    folder: RunFolder, megabytes: float, generations: Collection[int], first_replay: int
) -> bool:
    """Spares generation 0, `generations`, and replay from `first_replay` on. True if it fits."""
    excess = -megabytes * 2**20 + sum(
        os.lstat(os.path.join(where, name)).st_size
        for where, _, names in os.walk(folder.path)
        for name in names
    )
    for path in _expendable(folder, generations, first_replay) if excess > 0 else []:
        excess -= path.stat().st_size
        path.unlink()
        if excess <= 0:
            break
    return excess <= 0
