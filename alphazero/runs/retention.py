"""Keeping a run's folder within `train.keep_megabytes`."""

import os
from collections.abc import Callable, Collection
from pathlib import Path

from alphazero.runs.folder import RunFolder
from alphazero.system.files import patiently


def _expendable(folder: RunFolder, generations: Collection[int], first_replay: int) -> list[Path]:
    """Old games go first. Then every other generation, so that the rest still span the run."""
    games = [each for each in folder.listed("replay") if each[0] < first_replay]
    spare = [each for each in folder.listed("generations") if each[0] not in (0, *generations)]
    spare.sort(key=lambda each: each[0] & -each[0])
    return [path for _, path in (*sorted(games + folder.listed("gate")), *spare)]


def _bytes_in(path: Path) -> int:
    files = [Path(where, name) for where, _, names in os.walk(path) for name in names]
    return sum(each.lstat().st_size for each in (files if path.is_dir() else [path]))


def prune(
    folder: RunFolder,
    megabytes: float,
    generations: Collection[int],
    first_replay: int,
    thin_curves: Callable[[], bool],
) -> bool:
    """Spare generation 0, `generations`, and the replay from `first_replay` on. True if it fits.

    `thin_curves` makes the metrics and TensorBoard's events smaller, if it still can. They are
    thinned first if they take over half of the room, and otherwise only when nothing else is left.
    """
    limit = megabytes * 2**20

    def curves_are_large() -> bool:
        curves = [each for each in (folder.metrics, folder.tensorboard) if each.exists()]
        return sum(map(_bytes_in, curves)) > limit / 2

    excess = _bytes_in(folder.path) - limit
    while excess > 0 and curves_are_large() and thin_curves():
        excess = _bytes_in(folder.path) - limit
    for path in _expendable(folder, generations, first_replay):
        if excess > 0:
            excess -= path.stat().st_size
            patiently(path.unlink)
    while excess > 0 and thin_curves():
        excess = _bytes_in(folder.path) - limit
    return excess <= 0
