"""A run in memory: started or resumed from its folder, and saved to it once an iteration."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from alphazero.errors import UserError
from alphazero.network.checkpoint import load_model
from alphazero.network.model import Description, Model, NetworkSettings, Weights
from alphazero.network.resnet import new_network
from alphazero.records.record import Record
from alphazero.selfplay.game import SelfPlayGame
from alphazero.training.config import RunSettings
from alphazero.training.learner import Learner
from alphazero.training.replay import Replay, window_size
from alphazero.training.run_folder import RunFolder

_COUNTERS = ("iteration", "games", "positions", "seconds", "samples_due", "elo", "init")

log = logging.getLogger(__name__)


def starting_model(settings: RunSettings) -> Model:
    """Generation 0: random weights, or those of `init`, which also brings its shape."""
    shape = settings.network
    if settings.init is None:
        weights = new_network(shape, settings.seed).weights()
    else:
        old = load_model(Path(settings.init).expanduser())
        if shape not in (old.description.network, NetworkSettings()):
            raise UserError(
                f"init is a {old.description.network} network, but network.* is {shape}"
            )
        shape, weights = old.description.network, old.weights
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
        state = folder.load_state()
        if state:
            self._resume(state)
        self.learner = Learner(self.incumbent, settings.train, device, threads)
        if state:
            self.learner.restore(state["learner"])
            self.history = folder.repair(state)
        else:
            self.save(start, [], [], {})
        folder.save_settings(replace(settings, network=self.incumbent.description.network))

    def _resume(self, state: dict[str, Any]) -> None:
        settings, where = self.settings, self.folder.path
        stored = load_model(self.folder.generation(state["incumbent"]))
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
        self.replay.add(self.folder.recent_games(self.iteration, window), self.positions)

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
        state = {name: getattr(self, name) for name in _COUNTERS} | {
            "incumbent": self.incumbent.description.generation,
            "learner": self.learner.state(),
            "metrics": metrics,
        }
        self.folder.commit(model, games, gate_games, state)
