"""Self-play: many games advance together, so that their leaves share one network batch."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from alphazero.game.position import Position
from alphazero.game.rules import Result, Rules
from alphazero.network.inference.backends import Backend, make_evaluator
from alphazero.network.model import Model
from alphazero.search.analysis import Analysis
from alphazero.search.evaluator import Evaluator, most_balanced
from alphazero.search.improvement import DECISIVE
from alphazero.search.search import Search, SearchSettings
from alphazero.search.temperature import sample_move
from alphazero.search.tree import Proof
from alphazero.selfplay.config import SelfPlaySettings
from alphazero.selfplay.game import SelfPlayGame
from alphazero.selfplay.hindsight import Labels, correct_labels
from alphazero.selfplay.openings import opening_choices
from alphazero.workers.tasks import WorkerCache

_EVEN = 0.1  # A value within this of zero
_LEAST_SHARE = 1e-4  # A policy stores nothing smaller.


@dataclass
class _Unfinished:
    position: Position
    rng: np.random.Generator
    generation: int  # Of the network that it began under
    labels: dict[int, Labels] = field(default_factory=dict)  # By ply

    def stored(self, result: Result) -> SelfPlayGame:
        labels = self.labels.values()
        policies, advantages = (
            np.array(each, np.float16).reshape(-1, self.position.rules.points)
            for each in ([it.policy for it in labels], [it.advantages for it in labels])
        )
        samples, moves = np.nonzero((policies > _LEAST_SHARE) | (advantages != 0))
        return SelfPlayGame(
            self.position.move_array(),
            result,
            np.array(list(self.labels), np.int16),
            np.array([it.value for it in labels], np.float32),
            np.searchsorted(samples, np.arange(len(policies) + 1)).astype(np.int32),
            moves.astype(np.int16),
            policies[samples, moves],
            advantages[samples, moves],
        )


class SelfPlayResult(NamedTuple):
    games: list[SelfPlayGame]
    generations: list[int]  # [game] -> the network that it began under
    evaluations: int
    batches: int


class SelfPlay:
    """Games in progress carry on from one call of `play` to the next, and under new weights."""

    def __init__(
        self,
        rules: Rules,
        evaluator: Evaluator,
        search: SearchSettings,
        settings: SelfPlaySettings,
        stream: tuple[int, ...],
        generation: int = 0,
    ) -> None:
        """`stream` seeds the games, and must differ for each worker and each start of a run."""
        self._rules, self._settings, self._evaluator = rules, settings, evaluator
        self.positions = 0  # Searched so far, forced moves aside
        self._opening_evaluations = 0
        self._generation = generation
        self._seeds = np.random.SeedSequence(stream)
        megabytes = settings.games * (10 * settings.visits + 750) * (4 * rules.points + 48) / 2**20
        self.search = Search(rules, evaluator, search, trees=settings.games, megabytes=megabytes)
        self._games = [self._new_game() for _ in range(settings.games)]
        for tree in range(settings.games):
            self._think(tree)

    @property
    def evaluations(self) -> int:
        return self.search.evaluations + self._opening_evaluations

    def use(self, evaluator: Evaluator, generation: int) -> None:
        self._generation = generation
        if evaluator is not self._evaluator:
            self._evaluator = evaluator
            self.search.set_evaluator(evaluator)
            for tree in range(len(self._games)):
                self._think(tree)

    def play(self, positions: int, heartbeat: Callable[[], None] = lambda: None) -> SelfPlayResult:
        """Search this many positions, and return the games that end meanwhile."""
        finished, generations, goal = [], [], self.positions + positions
        evaluations, batches = self.evaluations, self.search.batches
        while self.positions < goal:
            heartbeat()
            self.search.step()
            for tree in self.search.idle_trees():
                game, analysis = self._games[tree], self.search.analysis(tree)
                if analysis.evaluated:
                    self.positions += 1
                    self._record(game, tree, analysis)
                result = self._move(game, analysis)
                if result != Result.UNFINISHED:
                    correct_labels(game.labels, game.position, result, self.search, tree)
                    finished.append(game.stored(result))
                    generations.append(game.generation)
                    goal -= not game.labels  # Even games that teach nothing must not loop.
                    self._games[tree] = self._new_game()
                    self.search.forget(tree)
                self._think(tree)
        evaluations, batches = self.evaluations - evaluations, self.search.batches - batches
        return SelfPlayResult(finished, generations, evaluations, batches)

    def _new_game(self) -> _Unfinished:
        rng = np.random.default_rng(self._seeds.spawn(1)[0])
        choices = opening_choices(self._rules, self._settings, rng)
        if len(choices) == 1:
            return _Unfinished(choices[0], rng, self._generation)
        self._opening_evaluations += len(choices)
        return _Unfinished(most_balanced(choices, self._evaluator), rng, self._generation)

    def _think(self, tree: int) -> None:
        game, settings = self._games[tree], self._settings
        if settings.root == "gumbel":
            self.search.forget(tree)  # Halving counts on equal visits, so no subtree is reused.
            self.search.start(tree, game.position, settings.visits + 1)
            self.search.use_gumbel(tree, min(max(settings.visits // 4, 2), 16), game.rng)
        else:
            self.search.start(tree, game.position, settings.visits, extra=True)
            self.search.add_noise(tree, settings.dirichlet_alpha, settings.noise_share, game.rng)

    def _record(self, game: _Unfinished, tree: int, analysis: Analysis) -> None:
        policy = analysis.visits / max(analysis.visits.sum(), 1)
        if analysis.proof != Proof.UNKNOWN:
            advantages = DECISIVE * (policy > 0)
        else:
            advantages = self.search.advantages(tree)
            if self._settings.root == "gumbel":
                policy = self.search.improved_policy(tree)
        game.labels[len(game.position.moves)] = Labels(analysis.value, policy, advantages)

    def _move(self, game: _Unfinished, analysis: Analysis) -> Result:
        """Play a move. A game ends as soon as its result is proven, or it is long and even."""
        position, move, settings = game.position, analysis.best, self._settings
        early = settings.root == "puct" and len(position.moves) < settings.temperature_moves
        if early and analysis.proof == Proof.UNKNOWN and analysis.visits.any():
            move = sample_move(analysis.visits, settings.temperature, game.rng)
        game.position = position.play(move)
        if analysis.proof == Proof.UNKNOWN:
            late = len(position.moves) >= (settings.draw_moves or math.inf)
            even = analysis.evaluated and abs(analysis.value) < _EVEN
            drawn = late and even and not game.position.finished
            return Result.DRAW if drawn else game.position.result
        winners = {Proof.WIN: position.mover, Proof.LOSS: 1 - position.mover}
        return Result(winners.get(analysis.proof, Result.DRAW))


@dataclass(frozen=True)
class SelfPlayTask:
    model: Model
    backend: Backend
    settings: SelfPlaySettings
    stream: tuple[int, ...]  # Differs for each start of a run.
    positions: int

    def __call__(self, cache: WorkerCache) -> SelfPlayResult:
        about, stream = self.model.description, (*self.stream, cache.serial)
        evaluator = cache.keep(
            "evaluator",
            (self.model.fingerprint, self.model.graph, self.backend),
            lambda: make_evaluator(self.model, about.rules, self.backend),
        )
        games = cache.keep(
            "self-play",
            (self.stream, self.settings),
            lambda: SelfPlay(
                about.rules, evaluator, about.search, self.settings, stream, about.generation
            ),
        )
        games.use(evaluator, about.generation)
        return games.play(self.positions, cache.heartbeat)
