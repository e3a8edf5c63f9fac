"""A run in memory: started or resumed from its folder, and saved to it once an iteration."""

import logging
from bisect import bisect_right
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from alphazero.errors import UserError
from alphazero.files import typed_path
from alphazero.network.checkpoint import load_model, save_checkpoint
from alphazero.network.model import Description, Model, NetworkSettings, Weights
from alphazero.network.pretrained import pretrained_model
from alphazero.network.resnet import new_network
from alphazero.players.name_syntax import PRETRAINED
from alphazero.records.record import Record
from alphazero.runs.folder import RunFolder
from alphazero.runs.recovery import Recovery
from alphazero.runs.retention import prune
from alphazero.selfplay.game import SelfPlayGame
from alphazero.training.config import RunSettings
from alphazero.training.learner import Learner
from alphazero.training.replay import Replay, window_size

_COUNTERS = ("iteration", "games", "positions", "seconds", "samples_due", "elo", "init")

log = logging.getLogger(__name__)


def starting_model(settings: RunSettings) -> Model:
    """Generation 0: random weights, or those of `init`, which also brings its shape.

    Only blocks can be added to that shape. They start as the identity, so it plays as it did.
    """
    shape, inherited = settings.network, {}
    if settings.init is not None:
        shipped = settings.init == PRETRAINED
        old = pretrained_model(settings.game) if shipped else load_model(typed_path(settings.init))
        was, inherited = old.description.network, old.weights
        if shape == NetworkSettings():
            shape = was
        if shape != replace(was, blocks=max(was.blocks, shape.blocks)):
            raise UserError(
                f"init is a {was} network, but network.* is {shape}: only blocks can be added"
            )
    weights = new_network(shape, settings.seed).weights() | inherited
    return Model(Description(settings.game, shape, settings.search), weights)


class Run:
    def __init__(
        self, settings: RunSettings, start: Model, folder: RunFolder, device: str, threads: int
    ) -> None:
        """Everything is read and checked before anything is written."""
        self.settings, self.folder = settings, folder
        self.iteration = self.games = self.positions = 0
        self.seconds = self.samples_due = self.elo = 0.0
        self.init = start.fingerprint if settings.init else None
        self.incumbent = start
        self.history: list[dict[str, Any]] = []  # The metrics of earlier starts
        self.replay = Replay(settings.game, settings.train, settings.search.solver_nodes > 0)
        self._promoted: list[int] = []  # The generations, in this start
        self._replay_files: deque[tuple[int, int]] = deque()  # The window's: iteration, positions
        self._over_quota = False
        recovery = Recovery(folder)
        state = recovery.state()
        if state:
            self._resume(state, recovery)
        weights = state.get("weights", self.incumbent) if state else start
        train = settings.train
        if settings.selfplay.root == "gumbel":  # Its games bring their own policy target.
            train = replace(train, advantage_weight=None)
        self.learner = Learner(weights, train, device, threads)
        if state:
            self.learner.restore(state["learner"] or {"steps": state["steps"]})
            self.prune(())  # First, since the disk may be full.
            self._mend(state, recovery)
        else:
            self.save(start, [], [], {})
        folder.save_settings(replace(settings, network=self.incumbent.description.network))

    def _mend(self, state: dict[str, Any], recovery: Recovery) -> None:
        folder, number = self.folder, self.incumbent.description.generation
        for path, otherwise in recovery.damaged.items():
            if path.exists():
                folder.set_aside(path)
                log.warning("%s is damaged, and is set aside: %s", path, otherwise)
            else:
                log.warning("%s is missing: %s", path, otherwise)
        if not folder.generation(number).exists():
            save_checkpoint(folder.generation(number), self.incumbent)
        mended = self._state(state["metrics"])
        if recovery.damaged:
            folder.save_state(mended)
        self.history = folder.repair(mended)

    def _resume(self, state: dict[str, Any], recovery: Recovery) -> None:
        settings, where = self.settings, self.folder.path
        stored = recovery.incumbent(state)
        was, wanted = stored.description, self.incumbent.description
        way_out = "give the same settings, or another run=NAME"
        if was.rules != wanted.rules:
            raise UserError(f"{where} trains game {was.rules}, not {wanted.rules}: {way_out}")
        shape_is_inherited = state["init"] and wanted.network == NetworkSettings()
        if was.network != wanted.network and not shape_is_inherited:
            raise UserError(
                f"{where} trains network {was.network}, not {wanted.network}: {way_out}"
            )
        if self.init and self.init != state["init"]:
            log.warning("%s has already started from other weights: init is not used", where)
        for name in _COUNTERS:
            setattr(self, name, state[name])
        self.incumbent = Model(replace(was, search=settings.search), stored.weights)
        window = window_size(settings.train, self.positions)
        files = recovery.games(self.iteration, window)
        self.replay.add([game for games in files.values() for game in games], self.positions)
        self._replay_files += [(n, sum(len(g.plies) for g in games)) for n, games in files.items()]

    def promote(self, candidate: Model, elo: float) -> None:
        self.incumbent, self.elo = candidate, elo
        self._promoted.append(candidate.description.generation)

    def staleness(self, generation: int) -> int:
        """Promotions since this generation was the incumbent."""
        return len(self._promoted) - bisect_right(self._promoted, generation)

    def add_games(self, games: Sequence[SelfPlayGame]) -> int:
        """Returns how many positions they bring."""
        positions = sum(len(game.plies) for game in games)
        self.games += len(games)
        self.positions += positions
        self.samples_due += positions * self.settings.train.samples_per_position
        self.replay.add(games, self.positions)
        return positions

    def generation(self, weights: Weights) -> Model:
        """This iteration's network."""
        now = replace(self.incumbent.description, generation=self.iteration, seconds=self.seconds)
        return Model(now, weights).checked(self.folder.generation(self.iteration))

    def save(
        self,
        model: Model,
        games: Sequence[SelfPlayGame],
        gate_games: Sequence[Record],
        metrics: dict[str, Any],
    ) -> None:
        self.folder.commit(model, games, gate_games, self._state(metrics))
        self._add_replay_file(self.iteration, games)

    def prune(self, spared: Collection[int]) -> None:
        """Apply `train.keep_megabytes`, sparing these generations and what a resume needs."""
        if (megabytes := self.settings.train.keep_megabytes) is None:
            return
        needed = {self.iteration, self.incumbent.description.generation, *spared}
        first_replay = self._replay_files[0][0] if self._replay_files else 0
        fits = prune(self.folder, megabytes, needed, first_replay)
        if not (fits or self._over_quota):
            log.warning("the curves and what a resume needs take more than train.keep_megabytes")
        self._over_quota |= not fits

    def _add_replay_file(self, iteration: int, games: Sequence[SelfPlayGame]) -> None:
        files = self._replay_files
        files.append((iteration, sum(len(game.plies) for game in games)))
        spare = sum(positions for _, positions in files) - self.replay.positions
        while len(files) > 1 and files[0][1] <= spare:
            spare -= files.popleft()[1]

    def _state(self, metrics: dict[str, Any]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _COUNTERS} | {
            "incumbent": self.incumbent.description.generation,
            "learner": self.learner.state(),
            "metrics": metrics,
        }
