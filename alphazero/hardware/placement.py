"""Where the learner and self-play run. With `device=auto` a short trial decides."""

import logging
from dataclasses import replace

from alphazero.errors import UserError
from alphazero.hardware.footprint import warn_if_memory_is_short
from alphazero.hardware.stages import time_self_play
from alphazero.hardware.trial import GpuFailure, try_gpu
from alphazero.inference.backends import Backend, choose_backend, present_device
from alphazero.inference.shared.device import STARTING_PATIENCE, SharedDevice
from alphazero.network.model import Model
from alphazero.runs.folder import RunFolder
from alphazero.training.config import RunSettings
from alphazero.training.first_generation import starting_model
from alphazero.workers.local import local_pool
from alphazero.workers.warm_up import compile_kernels

_SELF_PLAY_SECONDS = 3.0
_LEAST_GAIN = 1.1  # A smaller lead for the GPU may be the trial's noise.

log = logging.getLogger(__name__)


def _backend(settings: RunSettings, device: str) -> Backend:
    selfplay = settings.selfplay
    # The nodes of a cluster may have what this machine lacks.
    is_elsewhere = selfplay.address is not None and device != "cpu"
    found = SharedDevice(device) if is_elsewhere else choose_backend(device, settings.cpu_precision)
    if not isinstance(found, SharedDevice):
        return found
    return replace(
        found,
        gpus=1 if selfplay.pool == "ray" else found.gpus,  # Ray shows a worker only its own.
        batch=selfplay.batch,
        patience=selfplay.hang_seconds,
    )


def hang_seconds(settings: RunSettings, on_gpu: bool) -> int:
    """For workers. They must not seem hung while their inference process is being replaced."""
    return settings.selfplay.hang_seconds * (2 + STARTING_PATIENCE if on_gpu else 1)


def _is_faster(stage: str, unit: str, gpu: str, on_gpu: float, on_cpu: float) -> bool:
    log.info("  %s: %.0f %s a second on %s, and %.0f on the CPU", stage, on_gpu, unit, gpu, on_cpu)
    return on_gpu > _LEAST_GAIN * on_cpu


def _self_play_is_faster(model: Model, settings: RunSettings, gpu: str) -> bool:
    def rate(device: str) -> float:
        backend = _backend(settings, device)
        return time_self_play(pool, model, backend, settings, _SELF_PLAY_SECONDS).evaluations

    compile_kernels()  # Or each worker would.
    with local_pool(settings.selfplay.workers, hang_seconds(settings, on_gpu=True)) as pool:
        on_cpu = rate("cpu")
        try:
            return _is_faster("self-play", "evaluations", gpu, rate(gpu), on_cpu)
        except UserError as error:
            raise GpuFailure(str(error)) from error


def _by_trial(settings: RunSettings, for_self_play: bool) -> tuple[str, str]:
    """The faster device for the learner, and for self-play if that is to be tried too."""
    gpu = present_device("auto")
    # A run that counts iterations reads no clock, so a rule decides.
    if gpu == "cpu" or (settings.train.iterations and settings.network.has_kernels):
        return "cpu", "cpu"
    log.info("Trying %s for a few seconds", gpu)
    model = starting_model(replace(settings, init=None))
    try:
        on_gpu, on_cpu = try_gpu(model, settings, gpu)
        if settings.train.iterations:
            return gpu, gpu
        learns = _is_faster("learning", "samples", gpu, on_gpu, on_cpu)
        plays = for_self_play and _self_play_is_faster(model, settings, gpu)
    except GpuFailure as failure:
        log.warning("using the CPU, because %s failed its trial: %s", gpu, failure)
        return "cpu", "cpu"
    return gpu if learns else "cpu", gpu if plays else "cpu"


def place(settings: RunSettings) -> tuple[str, Backend]:
    """The learner's device and the workers' backend. A GPU that was named must work."""
    selfplay = settings.selfplay
    is_local = selfplay.pool == "local"
    learner = settings.device
    player = selfplay.device or (learner if is_local else "cpu")

    wanted_here = {learner} if selfplay.address else {learner, player}
    for gpu in sorted(wanted_here & {"cuda", "mps"}):
        try:
            try_gpu(starting_model(replace(settings, init=None)), settings, present_device(gpu))
        except GpuFailure as failure:
            raise UserError(f"device={gpu} does not work here: {failure}") from failure

    if learner == "auto":
        is_tried = player == "auto" and is_local  # Ray's workers cannot be timed from here.
        learner, faster_player = _by_trial(settings, is_tried)
        player = faster_player if is_tried else player
    if player == "auto":
        player = learner

    found_no_gpu = settings.device == "auto" and learner == player == "cpu"
    if found_no_gpu and settings.needs_gpu and not RunFolder(settings.folder).has_started():
        raise UserError(
            f"preset={settings.preset} has no GPU here: take preset=hour, or device=cpu"
        )
    if player != "cpu" and selfplay.address is None:
        warn_if_memory_is_short(settings)
    return learner, _backend(settings, player)
