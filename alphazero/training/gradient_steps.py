"""An iteration's learning: as many gradient steps as its new positions have earned."""

import logging
import math

from alphazero.network.model import Model
from alphazero.training.loss import Losses
from alphazero.training.monitor import Monitor
from alphazero.training.run import Run
from alphazero.training.schedule import Schedule

# Weights from `init=` would overfit a nearly empty replay, and lose what they know.
_WARM_START_ITERATIONS = 2
_HELD_OUT_SAMPLES = 128

log = logging.getLogger(__name__)


def learn(run: Run, schedule: Schedule, monitor: Monitor) -> Model:
    """Returns the candidate, which is the same as the last one if nothing could be learned."""
    if run.new_positions:
        unseen = run.replay.sample(_HELD_OUT_SAMPLES, run.rng, newest=run.new_positions)
        losses = run.learner.measure(unseen)
        monitor.metrics.new_policy_loss = losses.policy
        monitor.metrics.new_value_error = losses.value_error
        if run.state.init and run.state.iteration <= _WARM_START_ITERATIONS and not schedule.over:
            log.info("Not learning yet: the weights from init wait for a fuller replay")
        else:
            _take_steps(run, schedule, monitor)
    elif not schedule.interrupted:
        log.warning("Not learning: the solver settled every game; try search.solver_nodes=0")
    return run.make_candidate(monitor.seconds)


def _take_steps(run: Run, schedule: Schedule, monitor: Monitor) -> None:
    batch, metrics = run.settings.train.batch, monitor.metrics
    steps = math.ceil(run.state.samples_due / batch)
    losses: list[Losses] = []
    batches = run.replay.batches(steps, batch, run.rng)
    for samples, progress in zip(batches, schedule.progress_of_steps(steps), strict=False):
        metrics.learning_rate = run.learner.learning_rate(progress)
        losses.append(run.learner.step(samples, progress))
        monitor.show_progress()
    run.state.samples_due = max(run.state.samples_due - batch * len(losses), 0.0)
    monitor.add_steps(losses)
