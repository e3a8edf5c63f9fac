"""A model of a whole run, from the measured cost of each stage: its speed, and what limits it."""

import math
from typing import NamedTuple

from alphazero.hardware.stages import LearnerCosts
from alphazero.training.config import RunSettings

_WORKERS_TO_OVERLAP = 3  # The default learner has two threads, so a third core would wait for it.
WELL_USED = 0.85


def overlaps(settings: RunSettings, has_gpu: bool, workers: int) -> bool:
    """Whether self-play goes on while the learner trains."""
    if settings.train.overlap is not None:
        return settings.train.overlap
    return not settings.train.iterations and (has_gpu or workers >= _WORKERS_TO_OVERLAP)


class Costs(NamedTuple):
    position: float  # A worker takes this many seconds for one,
    playing: float  # and computes for this share of them. For the rest it waits for a GPU.
    sample: float  # Drawing one from the replay takes this many seconds, on one thread.
    learner: LearnerCosts


class Forecast(NamedTuple):
    """Rates are in positions a second. The gate is left out, and takes at most `gate.share`."""

    self_play: float  # If the workers had every core
    learner: float  # The new positions that it could take, if it never waited
    whole: float
    busy: float  # The share of the cores' time that is used
    playing: float  # Self-play's share of that
    overlap: bool


def _step_seconds(costs: Costs, batch: int, cores: int) -> float:
    """A step is as slow as its threads' arithmetic, or as all that holds the GIL end to end."""
    learner = costs.learner
    arithmetic = math.ceil(learner.shards / cores) * learner.shard
    under_the_gil = learner.shards * learner.python + batch * costs.sample
    all_the_work = (learner.shards * learner.shard + batch * costs.sample) / cores
    return max(arithmetic, under_the_gil, all_the_work) + learner.update


def forecast(costs: Costs, settings: RunSettings, cores: int, has_gpu: bool) -> Forecast:
    train, learner = settings.train, costs.learner
    workers = min(settings.selfplay.workers or cores, cores)
    # Each of these is for one new position.
    steps = train.samples_per_position / train.batch
    saving = learner.candidate / train.positions
    playing_time = costs.position / workers
    learning_time = steps * _step_seconds(costs, train.batch, workers) + saving
    step_work = learner.shards * learner.shard + train.batch * costs.sample + learner.update
    work = costs.position * costs.playing + steps * step_work + saving

    overlap = overlaps(settings, has_gpu, workers)
    time = max(playing_time, learning_time) if overlap else playing_time + learning_time
    time = max(time, work / cores)
    busy, playing = work / time / cores, costs.position * costs.playing / work
    return Forecast(1 / playing_time, 1 / learning_time, 1 / time, busy, playing, overlap)


def bottleneck(
    found: Forecast, costs: Costs, settings: RunSettings, cores: int, fullness: float | None
) -> tuple[str, list[str]]:
    """What holds the run back, and settings of which any one would ease that.

    `fullness` is a GPU's mean batch as a share of the largest, if self-play uses one.
    """
    train, selfplay = settings.train, settings.selfplay
    if fullness is not None and costs.playing < WELL_USED and found.self_play <= found.learner:
        if fullness < 0.8:
            return "the GPU, whose batches are not full", [f"selfplay.games={2 * selfplay.games}"]
        return "the GPU", [
            f"selfplay.batch={2 * selfplay.batch} selfplay.games={2 * selfplay.games}"
        ]
    if found.busy >= WELL_USED:
        return f"the cores, all at work: self-play takes {found.playing:.0%} of their time", []
    if (selfplay.workers or cores) < cores and found.self_play <= found.learner:
        return "too few workers", [f"selfplay.workers={cores}"]
    if not found.overlap:
        return "lock-step, in which workers wait for the learner", ["train.overlap=true"]
    # Either of these changes makes the learner as fast as the workers.
    excess = max(found.self_play / found.learner, 1.0)
    remedies = [
        f"selfplay.visits={math.ceil(excess * selfplay.visits)}",
        f"train.samples_per_position={train.samples_per_position / excess:.2g}",
    ]
    if costs.learner.shards < cores:
        remedies.append(f"train.batch={2 * train.batch}")
    return "the learner", remedies
