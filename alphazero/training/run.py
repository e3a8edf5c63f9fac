"""A run in memory: started or resumed from its folder, and saved to it once an iteration."""

import logging
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import numpy as np

from alphazero.errors import UserError
from alphazero.network.checkpoint import check_whole, save_checkpoint
from alphazero.network.model import Model
from alphazero.records.record import Record
from alphazero.runs.folder import RunFolder
from alphazero.runs.recovery import Recovery
from alphazero.runs.retention import prune
from alphazero.runs.state import Row, RunState
from alphazero.runs.stored_settings import save_settings
from alphazero.selfplay.game import SelfPlayGame
from alphazero.training.config import RunSettings
from alphazero.training.first_generation import starting_model
from alphazero.training.learner import Learner
from alphazero.training.replay import Replay, window_size

log = logging.getLogger(__name__)


def _positions(games: Sequence[SelfPlayGame]) -> int:
    return sum(len(game.plies) for game in games)


class Run:
    def __init__(
        self, settings: RunSettings, device: str, threads: int, start: Model | None = None
    ) -> None:
        """Everything is read and checked before anything is written.

        `start` is generation 0 for a new run, if the caller has made it already.
        """
        self.settings, self.folder = settings, RunFolder(settings.folder)
        self.replay = Replay(settings.game, settings.train, settings.search.solver_nodes > 0)
        self.at_the_gate: Model | None = None  # A candidate whose match is being played
        self.gate_games: list[Record] = []  # Those of this iteration
        self._games: Sequence[SelfPlayGame] = []  # This iteration's self-play
        self._players: list[int] = []  # The generations that took over self-play in this start
        self._replay_files: deque[tuple[int, int]] = deque()  # The window's: iteration, positions
        self._over_quota = False
        recovery = Recovery(self.folder)
        if state := recovery.state():
            self.state = state
            self._resume(recovery, device, threads)
        else:
            self.incumbent = self.newest = start or starting_model(settings)
            self.state = RunState(init=self.newest.fingerprint if settings.init else None)
            self.learner = Learner(self.newest, settings, device, threads)
            save_settings(self.folder.settings, asdict(settings))
            self.save({})
        self.rng = np.random.default_rng([settings.seed, self.state.iteration])

    @property
    def player(self) -> Model:
        """The network that plays the self-play games."""
        return self.incumbent if self.settings.selfplay.player == "incumbent" else self.newest

    @property
    def new_positions(self) -> int:
        return _positions(self._games)

    def start_iteration(self) -> None:
        self.state.iteration += 1
        self.rng = np.random.default_rng([self.settings.seed, self.state.iteration])
        self._games, self.gate_games = [], []

    def add_games(self, games: Sequence[SelfPlayGame]) -> None:
        self._games = games
        self.state.games += len(games)
        self.state.positions += self.new_positions
        self.state.samples_due += self.new_positions * self.settings.train.samples_per_position
        self.replay.add(games, self.state.positions)

    def make_candidate(self, seconds: float) -> Model:
        """The learner's weights become this iteration's generation, after so long in all."""
        number = self.state.iteration
        about = replace(self.incumbent.description, generation=number, seconds=seconds)
        candidate = self.learner.candidate(about)
        check_whole(candidate, self.folder.generation(number))
        self.newest = candidate
        self._note_player()
        return candidate

    def promote(self, candidate: Model, elo: float) -> None:
        self.incumbent = candidate
        self.state.incumbent, self.state.elo = candidate.description.generation, elo
        self._note_player()

    def staleness(self, generation: int) -> int:
        """How many networks have taken over self-play since this generation played."""
        return len(self._players) - bisect_right(self._players, generation)

    def save(self, metrics: Row) -> None:
        self.state.learner, self.state.metrics = self.learner.state(), metrics
        self.folder.commit(self.newest, self._games, self.gate_games, self.state)
        files = self._replay_files
        files.append((self.state.iteration, self.new_positions))
        spare = sum(positions for _, positions in files) - self.replay.positions
        while len(files) > 1 and files[0][1] <= spare:
            spare -= files.popleft()[1]

    def prune(self, thin_curves: Callable[[], bool] | None = None) -> None:
        """Apply `train.keep_megabytes`, sparing what the gate and a resume need."""
        if (megabytes := self.settings.train.keep_megabytes) is None:
            return
        models = filter(None, (self.incumbent, self.at_the_gate))
        needed = {self.state.iteration, *(each.description.generation for each in models)}
        first_replay = self._replay_files[0][0] if self._replay_files else 0
        fits = prune(self.folder, megabytes, needed, first_replay, thin_curves or (lambda: False))
        if thin_curves and not (fits or self._over_quota):
            log.warning("what a resume needs takes more than train.keep_megabytes")
            self._over_quota = True

    def _note_player(self) -> None:
        if (generation := self.player.description.generation) not in self._players[-1:]:
            self._players.append(generation)

    def _resume(self, recovery: Recovery, device: str, threads: int) -> None:
        settings, state, where = self.settings, self.state, self.folder.path
        stored = recovery.incumbent(state)
        was, way_out = stored.description, "leave that setting out, or give another run=NAME"
        if was.rules != settings.game:
            raise UserError(f"{where} trains game {was.rules}, not {settings.game}: {way_out}")
        if was.network != settings.network:
            raise UserError(
                f"{where} trains network {was.network}, not {settings.network}: {way_out}"
            )
        self.incumbent = replace(
            stored, description=replace(was, search=settings.search), trusted=True
        )
        state.incumbent = was.generation

        files = recovery.games(state.iteration, window_size(settings.train, state.positions))
        self.replay.add([game for games in files.values() for game in games], state.positions)
        self._replay_files += [(number, _positions(games)) for number, games in files.items()]

        weights = self.incumbent if "network" in state.learner else recovery.newest_model(state)
        self.learner = Learner(weights, settings, device, threads)
        self.learner.restore(state.learner)
        about = replace(self.incumbent.description, generation=state.iteration)
        self.newest = self.learner.candidate(about)
        if not self.learner.has_the_layers_of(weights):
            log.warning("the class of the network %s has changed since it trained", was.network)
        self.prune()  # This comes before any write, since the disk may be full.
        self._mend(recovery)
        save_settings(self.folder.settings, asdict(self.settings))

    def _mend(self, recovery: Recovery) -> None:
        folder, state = self.folder, self.state
        for path, otherwise in recovery.damaged.items():
            if path.exists():
                folder.set_aside(path)
                log.warning("%s is damaged, and is set aside: %s", path, otherwise)
            else:
                log.warning("%s is missing: %s", path, otherwise)
        if not folder.generation(state.incumbent).exists():
            save_checkpoint(folder.generation(state.incumbent), self.incumbent)
        if recovery.damaged:
            state.learner = self.learner.state()
            state.save(folder.state)
        folder.repair(state)
