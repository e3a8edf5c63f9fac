"""Starting a run: its devices, its pool, its folder, and the signals that stop it."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from alphazero.files import locked
from alphazero.network.backends import Backend, choose_backend
from alphazero.players.names import parse_player
from alphazero.runs.folder import RunFolder
from alphazero.selfplay.config import SelfPlaySettings
from alphazero.training.config import RunSettings
from alphazero.training.loop import Trainer
from alphazero.training.run import Run, starting_model
from alphazero.training.schedule import Schedule
from alphazero.workers.cluster import ray_pool
from alphazero.workers.local import local_pool, usable_cores
from alphazero.workers.pool import WorkerPool
from alphazero.workers.warm_up import compile_kernels

_WORKERS_TO_OVERLAP = 6  # With fewer, the learner keeps most of their cores busy.

log = logging.getLogger(__name__)


@contextmanager
def _stopping_on_signals(schedule: Schedule) -> Iterator[None]:
    """Ctrl-C or SIGTERM ends the iteration early, and it is saved. Another one ends it at once."""

    def stop(*_: object) -> None:
        if schedule.interrupted:
            raise KeyboardInterrupt
        schedule.interrupted = True

    with ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                handlers.callback(signal.signal, number, signal.signal(number, stop))
        yield


def _overlaps(settings: RunSettings, device: str, workers: int) -> bool:
    if settings.train.overlap is not None:
        return settings.train.overlap
    return not settings.train.iterations and (device != "cpu" or workers >= _WORKERS_TO_OVERLAP)


def _start_pool(settings: SelfPlaySettings, backend: Backend) -> WorkerPool:
    if settings.pool == "local":
        return local_pool(settings.workers, settings.hang_seconds)
    on_gpu = backend.device == "cuda"
    return ray_pool(settings.address, settings.workers, settings.hang_seconds, on_gpu)


def _backends(settings: RunSettings) -> tuple[str, Backend]:
    """The learner's device, and how the workers run the network."""
    own = choose_backend(settings.device, settings.cpu_precision)
    wanted = settings.selfplay.device or (
        own.device if settings.selfplay.pool == "local" else "cpu"
    )
    if wanted in ("auto", own.device):
        return own.device, own
    if settings.selfplay.address and wanted != "cpu":  # The nodes may have what this one lacks.
        return own.device, Backend[wanted.upper()]
    return own.device, choose_backend(wanted, settings.cpu_precision)


def train(settings: RunSettings) -> dict[str, Any]:
    """Start or continue the run that `settings` name. Returns its last line of metrics."""
    anchors = [parse_player(name) for name in settings.anchors.players]
    for anchor in anchors:
        anchor.check(settings.game)
    compile_kernels(anchors)
    device, backend = _backends(settings)
    start, folder = starting_model(settings), RunFolder(settings.folder)
    with locked(folder.path, "trainer"), _start_pool(settings.selfplay, backend) as pool:
        threads = usable_cores() if settings.selfplay.address else min(pool.workers, usable_cores())
        run = Run(settings, start, folder, device, threads)
        trainer = Trainer(run, pool, backend, anchors, _overlaps(settings, device, pool.workers))
        log.info(
            "%s %s: %s, network %s, device %s, compiled search, %s, %d %s workers, %s",
            f"Continuing from iteration {run.iteration} in" if run.iteration else "Starting",
            folder.path,
            settings.game,
            run.incumbent.description.network,
            device,
            backend.value,
            pool.workers,
            settings.selfplay.pool,
            "overlapped" if trainer.overlap else "in lock-step",
        )
        with _stopping_on_signals(trainer.schedule):
            return trainer.train() | {"interrupted": trainer.schedule.interrupted}
