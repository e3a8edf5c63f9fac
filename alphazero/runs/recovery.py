"""Opening a run that may be damaged: going on from what is whole, and noting what is not."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from alphazero.errors import Damaged, UserError
from alphazero.network.checkpoint import load_model
from alphazero.network.model import Model
from alphazero.runs.folder import RunFolder
from alphazero.runs.replay_files import load_games
from alphazero.runs.state import RunState
from alphazero.runs.stored_settings import load_settings
from alphazero.selfplay.game import SelfPlayGame


@dataclass
class Recovery:
    """It only reads. The caller sets `damaged` aside once it is sure to go on."""

    folder: RunFolder
    damaged: dict[Path, str] = field(default_factory=dict)  # -> what is done without each

    def state(self) -> RunState | None:
        """None for a folder in which no run has started."""
        folder = self.folder
        if folder.state.exists():
            with suppress(Damaged):
                return folder.load_state()
        elif not folder.has_started():
            return None
        self.damaged[folder.state] = "the optimiser starts afresh, from the newest whole generation"
        return self._rebuilt_state()

    def incumbent(self, state: RunState) -> Model:
        """The incumbent's generation or its copy; failing both, the nearest whole one."""
        folder, wanted = self.folder, state.incumbent
        self._model(folder.generation(state.iteration), "the learner's own weights go on")
        copy = self._model(folder.best, "it is copied from its generation again")
        if original := self._model(folder.generation(wanted), "another copy or generation leads"):
            return original
        if copy and copy.description.generation == wanted:
            return copy
        return self._nearest_model(wanted, state.iteration)

    def games(self, iteration: int, positions: int) -> dict[int, list[SelfPlayGame]]:
        """By iteration, the newest replay files that hold at least this many positions."""
        found = {}
        for number, path in reversed(self.folder.listed("replay")):
            if number <= iteration and positions > 0:
                try:
                    found[number] = load_games(path)
                    positions -= sum(len(game.plies) for game in found[number])
                except Damaged:
                    self.damaged[path] = "its games are left out"
        return dict(reversed(found.items()))

    def _model(self, path: Path, otherwise: str) -> Model | None:
        try:
            return load_model(path) if path.exists() else None
        except Damaged:
            self.damaged[path] = otherwise
            return None

    def _nearest_model(self, wanted: int, newest: int) -> Model:
        """A later generation comes before an earlier one, since it has learned more."""
        listed = [each for each in self.folder.listed("generations") if each[0] <= newest]
        for _, path in sorted(listed, key=lambda it: (it[0] < wanted, abs(it[0] - wanted))):
            if model := self._model(path, "another generation is used"):
                return model
        raise UserError(f"no generation in {self.folder.path} is whole: start another run")

    def newest_model(self, state: RunState) -> Model:
        return self._nearest_model(state.iteration, state.iteration)

    def _rebuilt_state(self) -> RunState:
        """The counters are in the last line of metrics too. The learner keeps only its steps."""
        rows = self.folder.read_metrics()
        if not rows and len(self.folder.generations()) > 2:
            raise UserError(
                f"{self.folder.path} has neither a whole state.pt nor metrics.jsonl: "
                "start another run, with init= if you like"
            )
        row = rows[-1] if rows else {}
        state = RunState(learner={"steps": row.get("steps", 0)}, metrics=row)
        for name in ("iteration", "games", "positions", "seconds", "elo", "incumbent"):
            setattr(state, name, row.get(name, 0))
        with suppress(UserError):
            if load_settings(self.folder.settings).get("init"):
                state.init = self._nearest_model(0, state.iteration).fingerprint
        return state
