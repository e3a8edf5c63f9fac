"""Fitting a network to stored games. Distillation shares its student."""

import math
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from alphazero.errors import UserError
from alphazero.network.model import Model
from alphazero.selfplay.game import SelfPlayGame
from alphazero.training.config import RunSettings
from alphazero.training.first_generation import starting_model
from alphazero.training.learner import Learner, Measures
from alphazero.training.replay import Replay, replay_of
from alphazero.training.schedule import learning_rate_share
from alphazero.training.targets import Samples

_STEPS_A_LESSON = 200
_HELD_OUT_SHARE, _MOST_HELD_OUT = 0.05, 1000  # Of the games
_MEASURED_AT_ONCE = 256


class Lesson(NamedTuple):
    """The state after a few seconds of learning."""

    student: Model
    measures: Measures  # The lesson's means
    progress: float  # The share of the budget that has been used


class Student:
    def __init__(
        self, settings: RunSettings, threads: int, progress: Callable[[int, float], float]
    ) -> None:
        """`progress` gives the share of the budget that so many steps and seconds have used."""
        self.model, self._train, self._progress = starting_model(settings), settings.train, progress
        self._learner = Learner(self.model, settings, "cpu", threads)
        self._rng, self._start = np.random.default_rng(settings.seed), time.monotonic()

    @property
    def progress(self) -> float:
        return min(self._progress(self._learner.steps, time.monotonic() - self._start), 1.0)

    def learn(
        self, replay: Replay, steps: int, prepare: Callable[[Samples], Samples] = lambda it: it
    ) -> Lesson:
        """Take so many steps, or fewer if the budget ends."""
        train, measures = self._train, []
        for samples in replay.batches(steps, train.batch, self._rng, prepare):
            share = learning_rate_share(train.schedule, self.progress, self._learner.steps)
            measures.append(self._learner.step(samples, share * train.learning_rate))
            if self.progress == 1:
                break
        about, seconds = self.model.description, time.monotonic() - self._start
        about = replace(about, generation=about.generation + 1, seconds=seconds)
        self.model = self._learner.candidate(about)
        means = {name: fmean(each[name] for each in measures) for name in measures[0]}
        return Lesson(self.model, means, self.progress)


def split(games: Sequence[SelfPlayGame]) -> tuple[list[SelfPlayGame], list[SelfPlayGame]]:
    """Games to learn from, and games held out.

    A hash of the moves chooses, so every fit holds out the same games, and all copies of each.
    """
    keys = [zlib.crc32(game.moves.tobytes()) for game in games]
    if len(distinct := sorted(set(keys))) < 2:
        raise UserError("at least two different games are needed, since some are held out")
    limit = distinct[min(math.ceil(_HELD_OUT_SHARE * (len(distinct) - 1)), _MOST_HELD_OUT)]
    pairs = list(zip(games, keys, strict=True))
    return [g for g, key in pairs if key >= limit], [g for g, key in pairs if key < limit]


def fit(
    games: Sequence[SelfPlayGame], settings: RunSettings, threads: int, seconds: float | None
) -> Iterator[Lesson]:
    """Learn for so many `seconds`, or else until each position has had its share of samples."""
    replay, train = replay_of(games, settings), settings.train
    due = replay.positions * train.samples_per_position / train.batch
    student = Student(settings, threads, lambda n, spent: spent / seconds if seconds else n / due)
    while (lesson := student.learn(replay, _STEPS_A_LESSON)).progress < 1:
        yield lesson
    yield lesson


def held_out_measures(
    model: Model, games: Sequence[SelfPlayGame], settings: RunSettings
) -> Measures:
    """Means over all their positions, against the visits, a target that no network changes."""
    on_visits = replace(settings, train=replace(settings.train, advantage_weight=None))
    learner, replay = Learner(model, on_visits, "cpu", 1), replay_of(games, settings)
    parts = np.array_split(np.arange(replay.positions), 1 + replay.positions // _MEASURED_AT_ONCE)
    found = [learner.measure(replay.samples(part, np.zeros_like(part))) for part in parts]
    return {name: fmean([it[name] for it in found], list(map(len, parts))) for name in found[0]}
