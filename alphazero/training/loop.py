"""The AlphaZero loop: self-play, learn, evaluate, promote, save.

Clocks, signals and overlap are behind these steps, in `schedule.py` and `supply.py`.
"""

from alphazero.training.anchors import Anchors
from alphazero.training.gate import Gate
from alphazero.training.gradient_steps import learn
from alphazero.training.monitor import Monitor
from alphazero.training.run import Run
from alphazero.training.schedule import Schedule
from alphazero.training.supply import Supply


def training_loop(
    run: Run, schedule: Schedule, workers: Supply, gate: Gate, anchors: Anchors, monitor: Monitor
) -> None:
    for _ in schedule.iterations():
        run.start_iteration()

        # The network plays itself, and its games join the replay buffer.
        with monitor.stage("selfplay"):
            games = workers.self_play()
            run.add_games(games)

        # Gradient steps on samples from the replay buffer give a candidate.
        with monitor.stage("learn"):
            candidate = learn(run, schedule, monitor)

        # The candidate plays the incumbent, and takes its place if it passes.
        with monitor.stage("gate"):
            for verdict in gate.evaluate_candidate(candidate):
                if verdict.passed:
                    run.promote(verdict.candidate, verdict.elo)

        # Matches against fixed opponents only draw the curves. Nothing is learned from them.
        with monitor.stage("anchors"):
            anchors.rate(run.incumbent)

        with monitor.saving() as metrics:
            run.save(metrics)
