"""Self-play as tasks for a pool. A worker keeps its games in progress from one to the next."""

from dataclasses import dataclass

from alphazero.inference.backends import Backend, make_evaluator
from alphazero.network.model import Model
from alphazero.selfplay.config import SelfPlaySettings
from alphazero.selfplay.game import SelfPlayGame
from alphazero.selfplay.starts import Moves
from alphazero.selfplay.worker import SelfPlay, SelfPlayResult
from alphazero.workers.tasks import WorkerCache

_SLOT = "self-play"


@dataclass(frozen=True)
class SelfPlayTask:
    model: Model
    backend: Backend
    settings: SelfPlaySettings
    stream: tuple[int, ...]  # Differs for each start of a run.
    positions: int
    starts: tuple[Moves, ...] = ()
    unfinished: tuple[SelfPlayGame, ...] = ()  # Only a worker's first task can bring these.

    def __call__(self, cache: WorkerCache) -> SelfPlayResult:
        return self.games_in_progress(cache).play(self.positions, cache.heartbeat)

    def games_in_progress(self, cache: WorkerCache) -> SelfPlay:
        about, stream = self.model.description, (*self.stream, cache.serial)
        evaluator = cache.keep(
            "evaluator",
            (self.model.fingerprint, self.model.graph, self.backend),
            lambda: make_evaluator(self.model, about.rules, self.backend),
        )
        games = cache.keep(
            _SLOT,
            (self.stream, self.settings),
            lambda: SelfPlay(
                about.rules,
                evaluator,
                about.search,
                self.settings,
                stream,
                about.generation,
                self.unfinished,
                self.starts,
            ),
        )
        games.starts = self.starts
        games.use(evaluator, about.generation)
        return games


def unfinished_games(cache: WorkerCache) -> list[SelfPlayGame]:
    """This task asks a worker for a copy of the games that it is playing."""
    games: SelfPlay | None = cache.find(_SLOT)
    return games.unfinished_games() if games else []
