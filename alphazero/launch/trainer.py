"""Starting a run: its devices, its pool, its folder, and the signals that stop it."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import NamedTuple

from alphazero.hardware.capacity import overlaps
from alphazero.hardware.placement import hang_seconds, place
from alphazero.inference.backends import Backend, backend_name
from alphazero.inference.shared.device import SharedDevice
from alphazero.launch.inheritance import changed_settings, original_init
from alphazero.players.names import parse_player
from alphazero.runs.folder import RunFolder
from alphazero.runs.state import RunState
from alphazero.system.cores import usable_cores
from alphazero.system.files import locked
from alphazero.training.anchors import Anchors
from alphazero.training.config import RunSettings
from alphazero.training.first_generation import starting_model
from alphazero.training.gate import Gate
from alphazero.training.learner import torch_threads
from alphazero.training.loop import training_loop
from alphazero.training.monitor import Monitor
from alphazero.training.run import Run
from alphazero.training.schedule import Schedule
from alphazero.training.supply import OverlappedSupply, Supply
from alphazero.workers.cluster import ray_pool
from alphazero.workers.local import local_pool
from alphazero.workers.pool import WorkerPool
from alphazero.workers.warm_up import compile_kernels

log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    state: RunState
    interrupted: bool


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


def _start_pool(settings: RunSettings, backend: Backend) -> WorkerPool:
    gpu = backend.device if isinstance(backend, SharedDevice) else None
    selfplay, patience = settings.selfplay, hang_seconds(settings, gpu is not None)
    if selfplay.pool == "local":
        return local_pool(selfplay.workers, patience)
    return ray_pool(selfplay.address, selfplay.workers, patience, gpu == "cuda")


def train(settings: RunSettings) -> Outcome:
    """Start or continue the run that `settings` name."""
    opponents = [parse_player(name) for name in settings.anchors.players]
    for opponent in opponents:
        opponent.check(settings.game)
    folder = RunFolder(settings.folder)
    with ExitStack() as stack:
        stack.enter_context(torch_threads(1))  # The learner shares out its work by itself.
        start = None if folder.has_started() else starting_model(settings)
        compile_kernels(opponents)
        device, backend = place(settings)
        stack.enter_context(locked(folder.path, "trainer"))
        changes = changed_settings(settings)
        settings = replace(settings, init=original_init(settings))
        pool = stack.enter_context(_start_pool(settings, backend))
        threads = usable_cores() if settings.selfplay.address else min(pool.workers, usable_cores())
        run = Run(settings, device, threads, start)
        overlap = overlaps(
            settings, device != "cpu" or isinstance(backend, SharedDevice), pool.workers
        )
        log.info(
            "%s %s: %s, network %s, device %s, compiled search, %s, %d %s workers, %s",
            "Starting" if start else f"Continuing from iteration {run.state.iteration} in",
            folder.path,
            settings.game,
            settings.network,
            device,
            backend_name(settings.network, backend),
            pool.workers,
            settings.selfplay.pool,
            "overlapped" if overlap else "in lock-step",
        )
        if changes:
            log.info("Changed settings: %s", ", ".join(changes))

        schedule = Schedule(settings)
        monitor = stack.enter_context(closing(Monitor(run, schedule, overlap)))
        supply = (OverlappedSupply if overlap else Supply)(run, schedule, monitor, pool, backend)
        stack.callback(supply.close)
        gate = Gate(run, schedule, monitor, pool, backend, overlap)
        anchors = Anchors(run, schedule, monitor, pool, backend, opponents)
        with _stopping_on_signals(schedule):
            training_loop(run, schedule, supply, gate, anchors, monitor)
        return Outcome(run.state, schedule.interrupted)
