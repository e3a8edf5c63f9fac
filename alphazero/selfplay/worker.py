"""Self-play: many games advance together, so that their leaves share one network batch."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from alphazero.arena.openings import most_balanced, most_stones, random_opening
from alphazero.arena.tasks import Memory
from alphazero.game.position import Position
from alphazero.game.rules import Result, Rules
from alphazero.network.backends import Backend, make_evaluator
from alphazero.network.model import Model
from alphazero.search.analysis import Analysis
from alphazero.search.evaluator import Evaluator
from alphazero.search.search import Search, SearchSettings
from alphazero.search.temperature import sample_move
from alphazero.search.tree import Proof
from alphazero.selfplay.game import SelfPlayGame
from alphazero.settings import Settings, setting


@dataclass(frozen=True)
class SelfPlaySettings(Settings):
    section = "selfplay."

    workers: int | None = setting(None, "processes; null: one a usable core", least=1, most=1024)
    games: int = setting(32, "games that each worker plays at once", least=1, most=4096)
    visits: int = setting(24, "simulations a move (AlphaZero: 800)", least=2, most=100_000)
    dirichlet_alpha: float = setting(0.08, "α of the root noise (AlphaZero, Go: 0.03)", above=0)
    noise_share: float = setting(0.25, "ε: the noise's share of the root priors", least=0, most=1)
    temperature: float = setting(1.0, "τ: early moves are drawn by N^(1/τ)", least=0)
    temperature_moves: int = setting(12, "then, from this move on, the most visited", least=0)
    opening_stones: int = setting(6, "games start from up to this many random stones", least=0)
    opening_choices: int = setting(
        8, "of this many openings, the one that the network finds most even is played", least=1
    )


@dataclass
class _Unfinished:
    position: Position
    rng: np.random.Generator
    plies: list[int] = field(default_factory=list)
    analyses: list[Analysis] = field(default_factory=list)

    def stored(self, result: Result) -> SelfPlayGame:
        visits = np.array([each.visits for each in self.analyses], np.float32)
        visits = visits.reshape(len(self.analyses), self.position.rules.points)
        samples, moves = np.nonzero(visits)
        return SelfPlayGame(
            self.position.move_array(),
            result,
            np.array(self.plies, np.int16),
            np.array([each.value for each in self.analyses], np.float32),
            np.searchsorted(samples, np.arange(len(visits) + 1)).astype(np.int32),
            moves.astype(np.int16),
            visits[samples, moves],
        )


class SelfPlay:
    """Games in progress carry on from one call of `play` to the next, and under new weights."""

    def __init__(
        self,
        rules: Rules,
        evaluator: Evaluator,
        search: SearchSettings,
        settings: SelfPlaySettings,
        stream: tuple[int, ...],
    ) -> None:
        """`stream` seeds the games, and must differ for each worker and each start of a run."""
        self._rules, self._settings, self._evaluator = rules, settings, evaluator
        self.positions = 0  # Searched so far, forced moves aside
        self._seeds = np.random.SeedSequence(stream)
        megabytes = settings.games * (8 * settings.visits + 600) * (4 * rules.points + 48) / 2**20
        self.search = Search(rules, evaluator, search, trees=settings.games, megabytes=megabytes)
        self._games = [self._new_game() for _ in range(settings.games)]
        for tree in range(settings.games):
            self._think(tree)

    def use(self, evaluator: Evaluator) -> None:
        if evaluator is not self._evaluator:
            self._evaluator = evaluator
            self.search.set_evaluator(evaluator)
            for tree in range(len(self._games)):
                self._think(tree)

    def play(self, positions: int) -> list[SelfPlayGame]:
        """Search this many positions, and return the games that end meanwhile."""
        finished, goal = [], self.positions + positions
        while self.positions < goal:
            self.search.step()
            for tree in self.search.idle_trees():
                game, analysis = self._games[tree], self.search.analysis(tree)
                self.positions += analysis.evaluated
                result = self._move(game, analysis)
                if result != Result.UNFINISHED:
                    finished.append(game.stored(result))
                    goal -= not game.plies  # Even games that teach nothing must not loop.
                    self._games[tree] = self._new_game()
                    self.search.forget(tree)
                self._think(tree)
        return finished

    def _new_game(self) -> _Unfinished:
        rng, settings = np.random.default_rng(self._seeds.spawn(1)[0]), self._settings
        most = min(settings.opening_stones, most_stones(self._rules))
        empty = Position(self._rules)
        choices = [
            random_opening(empty, int(rng.integers(most + 1)), rng)
            for _ in range(settings.opening_choices)
        ]
        if len(choices) == 1:
            return _Unfinished(choices[0], rng)
        self.search.evaluations += len(choices)
        return _Unfinished(most_balanced(choices, self._evaluator), rng)

    def _think(self, tree: int) -> None:
        game, settings = self._games[tree], self._settings
        self.search.start(tree, game.position, settings.visits, extra=True)
        self.search.add_noise(tree, settings.dirichlet_alpha, settings.noise_share, game.rng)

    def _move(self, game: _Unfinished, analysis: Analysis) -> Result:
        """Record the search and play a move. A game ends as soon as its result is proven."""
        position, move = game.position, analysis.best
        if analysis.evaluated:
            game.plies.append(len(position.moves))
            game.analyses.append(analysis)
        early = len(position.moves) < self._settings.temperature_moves
        if early and analysis.proof == Proof.UNKNOWN and analysis.visits.any():
            move = sample_move(analysis.visits, self._settings.temperature, game.rng)
        game.position = position.play(move)
        if analysis.proof == Proof.UNKNOWN:
            return game.position.result
        winners = {Proof.WIN: position.mover, Proof.LOSS: 1 - position.mover}
        return Result(winners.get(analysis.proof, Result.DRAW))


class Harvest(NamedTuple):
    games: list[SelfPlayGame]
    evaluations: int
    batches: int


@dataclass(frozen=True)
class SelfPlayTask:
    model: Model
    backend: Backend
    settings: SelfPlaySettings
    stream: tuple[int, ...]
    positions: int

    def __call__(self, memory: Memory) -> Harvest:
        rules, search = self.model.description.rules, self.model.description.search
        evaluator = memory.keep(
            "evaluator",
            (self.model.fingerprint, self.backend),
            lambda: make_evaluator(self.model, rules, self.backend),
        )
        games = memory.keep(
            "self-play",
            (self.stream, self.settings),
            lambda: SelfPlay(rules, evaluator, search, self.settings, self.stream),
        )
        games.use(evaluator)
        games.search.evaluations = games.search.batches = 0
        finished = games.play(self.positions)
        return Harvest(finished, games.search.evaluations, games.search.batches)
