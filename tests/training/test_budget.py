"""A run in pieces: what a signal saves, and what the next start makes of it."""

import math
import os
import signal
from dataclasses import replace

import numpy as np
import pytest

from alphazero.game.rules import Result
from alphazero.launch import trainer
from alphazero.launch.compose import run_settings
from alphazero.network.checkpoint import load_model
from alphazero.runs.folder import RunFolder
from alphazero.runs.state import RunState
from alphazero.training import schedule as schedule_module
from alphazero.training.config import RunSettings, TrainSettings
from alphazero.training.monitor import Monitor
from alphazero.training.schedule import Schedule, learning_rate_share
from tests.helpers import smoke, stored_games, written_steps

BARE = "gate.share=0", "anchors.pretrained_games=0"


def stopped(monkeypatch, settings, stage, iteration, calls=2):
    """Train, and press Ctrl-C a little way into that stage of that iteration."""
    show = Monitor.show_progress

    def press(self):
        nonlocal calls
        if self._stage == stage and self._state.iteration + (stage == "self-play") == iteration:
            calls -= 1
            if calls == 0:
                os.kill(os.getpid(), signal.SIGINT)
        show(self)

    with monkeypatch.context() as patch:
        patch.setattr(Monitor, "show_progress", press)
        outcome = trainer.train(settings)
    assert outcome.interrupted
    return outcome.state


@pytest.mark.parametrize("more", [[], ["selfplay.player=incumbent", "network.module=resnet"]])
def test_a_run_in_pieces_has_the_weights_of_an_unbroken_one(
    tmp_path, in_process, monkeypatch, more
):
    class Crash(BaseException):
        pass

    def crash(*_):
        raise Crash

    whole, pieces = RunFolder(tmp_path / "whole"), RunFolder(tmp_path / "pieces")
    command = "game.size=8", "game.connect=5", "selfplay.visits=4", "train.iterations=6", *more
    command += "train.positions=120", "train.window=200", "gate.games=4", BARE[1]
    trainer.train(smoke(whole.path, *command))
    settings = smoke(pieces.path, *command)

    state = stopped(monkeypatch, settings, "self-play", 3, calls=4)
    assert state.iteration == 2 and pieces.load_state().waiting_games
    assert stopped(monkeypatch, settings, "learning", 4).iteration == 4
    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(RunState, "save", crash)
        trainer.train(settings)
    assert not trainer.train(settings).state.spent

    assert written_steps(pieces.tensorboard) == [*range(1, 7)]
    ours, theirs = (
        [load_model(path).fingerprint for path in (*each.generations(), each.best)]
        for each in (pieces, whole)
    )
    assert ours == theirs and len(set(ours)) == 7


def test_the_same_command_finishes_a_budget_in_minutes(tmp_path, in_process, monkeypatch, caplog):
    caplog.set_level("INFO")
    command = *BARE, "train.minutes=10", "train.positions=30"
    first = stopped(monkeypatch, smoke(tmp_path, *command), "learning", 2, calls=1)
    first.spent["seconds"] = 540
    first.save(RunFolder(tmp_path).state)
    second = stopped(monkeypatch, smoke(tmp_path, *command), "learning", 4, calls=2)
    assert "1.0 of its 10 minutes are left" in caplog.text and second.spent["seconds"] > 540
    assert second.metrics["learning_rate"] < 0.12 * TrainSettings.learning_rate


@pytest.mark.parametrize(
    ("given", "more"),
    [
        ([], 1),
        (["preset=smoke"], 1),
        (["train.iterations=3"], 1),
        (["train.iterations=4"], 4),
        (["train.iterations=4", "train.new_budget=false"], 2),
        (["train.new_budget=true"], 3),
    ],
)
def test_only_a_budget_that_has_changed_is_a_new_one(run, given, more):
    replace(run.load_state(), spent={"iterations": 2}).save(run.state)  # One of three is left.
    settings = run_settings([f"run_dir={run.path}", *BARE, "train.positions=30", *given])
    assert trainer.train(settings).state.iteration == 3 + more


def test_with_overlap_a_stop_keeps_the_backlog_and_stores_no_game_twice(tmp_path, monkeypatch):
    settings = *BARE, "train.overlap=true", "selfplay.workers=2", "game.size=8", "game.connect=5"
    state = stopped(monkeypatch, smoke(tmp_path, *settings, "train.iterations=4"), "learning", 2)
    assert {Result.UNFINISHED} < {game.result for game in state.waiting_games}
    trainer.train(run_settings([f"run_dir={tmp_path}"]))
    games = stored_games(folder := RunFolder(tmp_path)) + folder.load_state().waiting_games
    beginnings = [game.values[:6].tobytes() for game in games if len(game.plies) >= 6]
    assert len(set(beginnings)) == len(beginnings)

    def goes_on(game, waiting):  # Values cannot tell: hindsight corrects them when a game ends.
        return all(
            np.array_equal(whole[: len(start)], start)
            for whole, start in ((game.moves, waiting.moves), (game.plies, waiting.plies))
        )

    for waiting in state.waiting_games:
        assert len(waiting.plies) < 6 or any(goes_on(game, waiting) for game in games)


def simulated_run(monkeypatch, stops=(), minutes=60, rating_seconds=(3, 0.8), task_seconds=0.1):
    """Returns the seconds trained beside each iteration's learning rate, and each rating's cost."""
    now, trained, spent, rates, ratings = 0.0, 0.0, {}, [], []
    monkeypatch.setattr(schedule_module, "awake_seconds", lambda: now)

    def wait(seconds):
        nonlocal now, trained
        now, trained = now + seconds, trained + seconds

    for stop in (*stops, math.inf):
        now += 1000  # The run is not going on meanwhile.
        schedule = Schedule(RunSettings(train=TrainSettings(minutes=minutes)), spent)
        for _ in schedule.iterations():
            tasks = 0
            while tasks < 20 and not (tasks and schedule.self_play_is_late()):
                tasks += 1
                wait(task_seconds)
            schedule.interrupted = trained >= stop
            schedule.end_self_play()
            wait(tasks * task_seconds / 2)
            rates += [(trained, rate) for rate in list(schedule.learning_rate_shares(35))[-1:]]
            if schedule.at_milestone:
                wait(cost := rating_seconds[bool(ratings)])
                ratings.append((trained, cost))
            spent = schedule.state()
    assert not spent
    return np.array(rates), np.array(ratings)


def test_an_hour_that_is_stopped_at_minute_55_gets_five_more_on_the_same_schedule(monkeypatch):
    whole, pieces = simulated_run(monkeypatch)[0], simulated_run(monkeypatch, [600, 3300])[0]
    assert pieces[-1, 0] == pytest.approx(3600, abs=4)
    assert pieces[:, 1] == pytest.approx(np.interp(pieces[:, 0], *whole.T), abs=0.005)


@pytest.mark.parametrize(("minutes", "costs"), [(10, (3, 0.8)), (10, (4, 1)), (60, (6, 2))])
def test_the_strength_curve_starts_early_has_many_points_and_costs_little(
    monkeypatch, minutes, costs
):
    _, ratings = simulated_run(monkeypatch, [200], minutes, costs)
    assert ratings[0, 0] < 60 and len(ratings) >= 12 and ratings[:, 1].sum() <= 0.03 * 60 * minutes
    assert np.diff(ratings[:, 0]).max() < 0.15 * 60 * minutes


@pytest.mark.parametrize("task_seconds", [0.01, 0.1, 1, 3, 30])
def test_a_minute_has_seven_points_however_slow_the_machine_is(monkeypatch, task_seconds):
    _, ratings = simulated_run(monkeypatch, minutes=1, task_seconds=task_seconds)
    assert len(ratings) == 7
    assert task_seconds > 3 or ratings[-1, 0] == pytest.approx(60, rel=0.15)


@pytest.mark.parametrize(
    ("schedule", "shares"),
    [
        ("linear", [1, 0.8333, 0.5556, 0.05]),
        ("cosine", [1, 0.8536, 0.5, 0.05]),
        ("constant", [1] * 4),
    ],
)
def test_the_shapes_of_the_learning_rate(schedule, shares):
    found = [learning_rate_share(schedule, progress, 100) for progress in (0, 0.25, 0.5, 1)]
    assert found == pytest.approx(shares, abs=1e-4)
    assert learning_rate_share(schedule, 0, 0) == 1 / 20
