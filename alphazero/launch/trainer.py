"""Starting a run: its plan, its folder, and the signals that stop it."""

import json
import logging
from contextlib import ExitStack
from dataclasses import asdict, replace
from typing import NamedTuple

from alphazero.arena.openings import Openings
from alphazero.errors import UserError
from alphazero.hardware.capacity import overlaps
from alphazero.hardware.placement import hang_seconds, place
from alphazero.inference.backends import Backend, backend_in_use
from alphazero.inference.shared.device import SharedDevice
from alphazero.launch.checks import checked_inputs
from alphazero.launch.consent import note_named
from alphazero.launch.inheritance import NEVER_INHERITED
from alphazero.network.pretrained import named_model
from alphazero.runs.folder import RunFolder
from alphazero.runs.recovery import Recovery
from alphazero.runs.state import RunState
from alphazero.runs.stored_settings import save_settings, stored_recipe
from alphazero.settings.declaration import Values, flattened
from alphazero.system.files import locked
from alphazero.system.limits import usable_cores
from alphazero.system.release import code_fingerprint
from alphazero.system.signals import stopping_on_signals
from alphazero.training.anchors import Anchors
from alphazero.training.config import RunSettings
from alphazero.training.first_generation import starting_model
from alphazero.training.gate import Gate
from alphazero.training.loop import training_loop
from alphazero.training.monitor import Monitor
from alphazero.training.optimiser import peak_learning_rate
from alphazero.training.run import Run
from alphazero.training.runner import torch_threads
from alphazero.training.schedule import Schedule
from alphazero.training.supply import OverlappedSupply, Supply
from alphazero.workers.cluster import ray_pool
from alphazero.workers.local import local_pool
from alphazero.workers.pool import Pool
from alphazero.workers.warm_up import compile_in_a_worker, compile_kernels

log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    state: RunState
    interrupted: bool


class Plan(NamedTuple):
    """How one start carries out the recipe on this machine. No later start inherits it."""

    device: str  # The learner's
    threads: int  # The learner's
    backend: Backend  # How the workers run the network
    workers: int
    overlap: bool  # Whether self-play goes on while the learner trains


def _start_workers(settings: RunSettings, device: str, backend: Backend) -> tuple[Pool, Plan]:
    gpu = backend.device if isinstance(backend, SharedDevice) else None
    selfplay, patience = settings.selfplay, hang_seconds(settings, gpu is not None)
    if selfplay.pool == "local":
        pool = local_pool(selfplay.workers, patience)
    else:
        pool = ray_pool(selfplay.address, selfplay.workers, patience, gpu == "cuda")
    threads = usable_cores() if selfplay.address else min(pool.workers, usable_cores())
    overlap = overlaps(settings, device != "cpu" or gpu is not None, pool.workers)
    return pool, Plan(device, threads, backend, pool.workers, overlap)


def _with_its_own_init(settings: RunSettings, stored: Values) -> RunSettings:
    """A run that has started may be given its starting weights again, but no others."""
    if settings.init in (None, stored.get("init")):
        return replace(settings, init=stored.get("init"))  # type: ignore[arg-type]
    state = Recovery(RunFolder(settings.folder)).state()
    if state and named_model(str(settings.init), settings.game).fingerprint != state.init:
        raise UserError(
            f"{settings.folder} has already started from other weights: "
            "leave init out, or give another run=NAME"
        )
    return settings


def _changes(settings: RunSettings, stored: Values) -> dict[str, str]:
    """Each setting that differs from the stored one, as in "train.batch from 64 to 128"."""
    changes = {}
    for key, value in (flattened(asdict(settings)) | {"code": code_fingerprint()}).items():
        old, new = (json.dumps(it, ensure_ascii=False) for it in (stored.get(key, value), value))
        if old != new and key not in (*NEVER_INHERITED, "init", "preset"):
            changes[key] = f"{key} from {old} to {new}"
    return changes


def _settle_budget(run: Run, has_changed: bool) -> None:
    """A run that was stopped finishes its budget, unless it is given another."""
    train, spent = run.settings.train, run.state.spent
    if spent and (has_changed if train.new_budget is None else train.new_budget):
        log.info("The run had not finished its budget, and this new one takes its place")
        run.state.spent = {}
        run.state.save(run.folder.state)  # Now, or a crash would charge the new one for the old.
    elif spent and train.iterations:
        left = max(train.iterations - spent.get("iterations", 0), 1)
        log.info("Finishing the run: %d of its %d iterations are left", left, train.iterations)
    elif spent:
        left = max(train.minutes - spent.get("seconds", 0) / 60, 0)
        log.info("Finishing the run: %.1f of its %g minutes are left", left, train.minutes)
    run.state.spent = run.state.spent or {"iterations": 0}  # Only a finished run has none.


def _open(settings: RunSettings, plan: Plan, run: Run, stored: Values | None) -> None:
    """Say what starts, and store the recipe."""
    backend, iteration = backend_in_use(run.player, plan.backend), run.state.iteration
    log.info(
        "%s %s: %s, network %s, device %s, compiled search, %s, %d %s workers, %s",
        "Starting" if stored is None else f"Continuing from iteration {iteration} in",
        settings.folder,
        settings.game,
        settings.network,
        plan.device,
        backend,
        plan.workers,
        settings.selfplay.pool,
        "overlapped" if plan.overlap else "in lock-step",
    )
    log.info(
        "Recipe: %d visits a move, batches of %d, a window of %d and more, peak learning rate %g",
        settings.selfplay.visits,
        settings.train.batch,
        settings.train.window,
        peak_learning_rate(settings),
    )
    if changes := _changes(settings, stored or {}):
        log.info("Changed settings: %s", ", ".join(changes.values()))
    in_minutes = not settings.train.iterations
    _settle_budget(
        run, "train.iterations" in changes or (in_minutes and "train.minutes" in changes)
    )
    recipe = asdict(settings)
    note_named(flattened(recipe), settings.folder)
    save_settings(run.folder.settings, recipe | {"plan": plan._asdict() | {"backend": backend}})


def train(settings: RunSettings) -> Outcome:
    """Start or continue the run that `settings` name."""
    folder = RunFolder(settings.folder)
    with ExitStack() as stack:
        stack.enter_context(torch_threads(1))  # The learner shares out its work by itself.
        start = None if folder.has_started() else starting_model(settings)
        opponents, starts = checked_inputs(settings)
        device, backend = place(settings)
        stack.enter_context(locked(folder.path, "trainer"))
        stored = None if start else stored_recipe(folder) or {}
        if stored is not None:
            settings = _with_its_own_init(settings, stored)
        pool, plan = _start_workers(settings, device, backend)
        stack.enter_context(pool)
        # A worker compiles the search while this process compiles the network. No clock runs yet.
        compiling = pool.submit(compile_in_a_worker)
        run = Run(settings, plan.device, plan.threads, start)
        _open(settings, plan, run, stored)
        compiling.result()
        compile_kernels(opponents)

        schedule = Schedule(settings, run.state.spent, plan.overlap)
        monitor = Monitor(run, schedule, plan.overlap)
        stack.callback(monitor.close)
        kind = OverlappedSupply if plan.overlap else Supply
        supply = kind(run, schedule, monitor, pool, backend, starts)
        stack.callback(supply.close)
        openings = Openings.even(settings.game, seed=0)
        gate = Gate(run, schedule, openings, pool, backend)
        anchors = Anchors(run, schedule, monitor, openings, opponents, pool, backend)
        with stopping_on_signals(lambda: setattr(schedule, "interrupted", True)):
            training_loop(run, schedule, supply, gate, anchors, monitor)
        return Outcome(run.state, schedule.interrupted)
