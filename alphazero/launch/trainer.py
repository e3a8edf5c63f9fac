"""Starting a run: its devices, its pool, its folder, and the signals that stop it."""

import logging
from contextlib import ExitStack
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from alphazero.hardware.capacity import overlaps
from alphazero.hardware.placement import hang_seconds, place
from alphazero.inference.backends import Backend, backend_name
from alphazero.inference.shared.device import SharedDevice
from alphazero.launch.checks import checked_inputs
from alphazero.launch.inheritance import changed_settings, original_init
from alphazero.reporting.anchors import Anchors
from alphazero.reporting.monitor import Monitor
from alphazero.runs.folder import RunFolder
from alphazero.runs.state import RunState
from alphazero.system.cores import usable_cores
from alphazero.system.files import locked
from alphazero.system.signals import stopping_on_signals
from alphazero.training.config import RunSettings
from alphazero.training.first_generation import starting_model
from alphazero.training.gate import Gate
from alphazero.training.learner import torch_threads
from alphazero.training.loop import training_loop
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


def _start_pool(settings: RunSettings, backend: Backend) -> WorkerPool:
    gpu = backend.device if isinstance(backend, SharedDevice) else None
    selfplay, patience = settings.selfplay, hang_seconds(settings, gpu is not None)
    if selfplay.pool == "local":
        return local_pool(selfplay.workers, patience)
    return ray_pool(selfplay.address, selfplay.workers, patience, gpu == "cuda")


def _spent_so_far(run: Run) -> dict[str, Any]:
    """What earlier starts have spent of this budget."""
    train, spent = run.settings.train, run.state.spent
    if spent and train.new_budget:
        log.info("The run had not finished its budget, and this new one takes its place")
        return {}
    if spent and train.iterations:
        left = max(train.iterations - spent["iterations"], 1)
        log.info("Finishing the run: %d of its %d iterations are left", left, train.iterations)
    elif spent:
        left = max(train.minutes - spent["seconds"] / 60, 0)
        log.info("Finishing the run: %.1f of its %g minutes are left", left, train.minutes)
    return spent


def train(settings: RunSettings) -> Outcome:
    """Start or continue the run that `settings` name."""
    folder = RunFolder(settings.folder)
    with ExitStack() as stack:
        stack.enter_context(torch_threads(1))  # The learner shares out its work by itself.
        start = None if folder.has_started() else starting_model(settings)
        opponents, starts = checked_inputs(settings)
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

        schedule = Schedule(settings, _spent_so_far(run))
        monitor = Monitor(folder, run.state, asdict(settings), schedule, overlap)
        stack.callback(monitor.close)
        kind = OverlappedSupply if overlap else Supply
        supply = kind(run, schedule, monitor, pool, backend, starts)
        stack.callback(supply.close)
        gate = Gate(run, schedule, pool, backend, overlap)
        anchors = Anchors(
            settings.anchors, settings.game, opponents, schedule, monitor, pool, backend
        )
        with stopping_on_signals(lambda: setattr(schedule, "interrupted", True)):
            training_loop(run, schedule, supply, gate, anchors, monitor)
        return Outcome(run.state, schedule.interrupted)
