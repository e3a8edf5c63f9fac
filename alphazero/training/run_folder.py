"""A run on disk.

An iteration exists once `state.pt` has been replaced. Its replay file and generation are written
before that, and `best.pt` and `metrics.jsonl` after, so `repair` can finish or undo any crash.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from alphazero.errors import UserError
from alphazero.files import PARTIAL_SUFFIX, check_version, read_bytes, write_bytes
from alphazero.network.checkpoint import load_torch_file, save_checkpoint, save_torch_file
from alphazero.network.model import Model
from alphazero.records.record import Record
from alphazero.records.sgf import format_sgf
from alphazero.selfplay.game import SelfPlayGame
from alphazero.training.config import RunSettings
from alphazero.training.replay import load_games, save_games

FORMAT_VERSION = 1
_NUMBERED = {"generations": ".pt", "replay": ".npz", "gate": ".sgf"}


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.best = path / "best.pt"
        self.metrics = path / "metrics.jsonl"
        self.tensorboard = path / "tensorboard"
        self._state = path / "state.pt"

    def generation(self, number: int) -> Path:
        return self._numbered("generations", number)

    def generations(self) -> list[Path]:
        return [path for _, path in self._listed("generations")]

    def load_state(self) -> dict[str, Any] | None:
        """None for a folder in which no run has started."""
        if self._state.exists():
            state = load_torch_file(self._state)
            check_version(self._state, state.get("version"), FORMAT_VERSION)
            return state
        if self.best.exists() or self.metrics.exists() or len(self.generations()) > 1:
            raise UserError(f"{self._state} is missing: start another run, with init= if you like")
        return None

    def recent_games(self, iteration: int, positions: int) -> list[SelfPlayGame]:
        """The newest replay files that hold at least this many positions."""
        files = []
        while iteration and positions > 0:
            files.append(load_games(self._numbered("replay", iteration)))
            positions -= sum(len(game.plies) for game in files[-1])
            iteration -= 1
        return [game for games in reversed(files) for game in games]

    def save_settings(self, settings: RunSettings) -> None:
        text = json.dumps({"version": FORMAT_VERSION, **asdict(settings)}, indent=2)
        write_bytes(self.path / "settings.json", f"{text}\n".encode())

    def commit(
        self,
        model: Model,
        games: Sequence[SelfPlayGame],
        gate_games: Sequence[Record],
        state: dict[str, Any],
    ) -> None:
        """Store an iteration. `state` holds at least `iteration`, `incumbent` and `metrics`."""
        iteration = state["iteration"]
        for kind in _NUMBERED:
            (self.path / kind).mkdir(exist_ok=True)
        save_checkpoint(self.generation(iteration), model)
        if iteration:
            save_games(self._numbered("replay", iteration), games)
        if gate_games:
            write_bytes(self._numbered("gate", iteration), format_sgf(gate_games))
        save_torch_file(self._state, {"version": FORMAT_VERSION, **state})
        if state["incumbent"] == iteration:
            self._write_best(iteration)
        if iteration:
            with self.metrics.open("a", encoding="utf-8") as file:
                file.write(json.dumps(state["metrics"]) + "\n")

    def repair(self, state: dict[str, Any]) -> list[dict[str, Any]]:
        """Make the folder agree with `state`. Returns the metrics of all its iterations."""
        iteration = state["iteration"]
        for kind in _NUMBERED:
            unfinished = [path for number, path in self._listed(kind) if number > iteration]
            for path in (*unfinished, *(self.path / kind).glob(f"*{PARTIAL_SUFFIX}")):
                path.unlink()
        self._write_best(state["incumbent"])
        rows = [row for row in self.read_metrics() if row["iteration"] < iteration]
        rows += [state["metrics"]] if iteration else []
        write_bytes(self.metrics, "".join(json.dumps(row) + "\n" for row in rows).encode())
        return rows

    def read_metrics(self) -> list[dict[str, Any]]:
        lines = read_bytes(self.metrics).split(b"\n") if self.metrics.exists() else [b""]
        try:
            return [
                json.loads(line) for line in lines[:-1] if line.strip()
            ]  # A torn one has no end.
        except ValueError as error:
            raise UserError(f"{self.metrics} is damaged: mend or delete it") from error

    def _write_best(self, generation: int) -> None:
        write_bytes(self.best, read_bytes(self.generation(generation)))

    def _numbered(self, kind: str, number: int) -> Path:
        return self.path / kind / f"{number:04}{_NUMBERED[kind]}"

    def _listed(self, kind: str) -> list[tuple[int, Path]]:
        paths = (self.path / kind).glob(f"*{_NUMBERED[kind]}")
        return sorted((int(path.stem), path) for path in paths if path.stem.isdecimal())
