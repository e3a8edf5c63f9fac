"""A run on disk.

An iteration exists once `state.pt` has been replaced. Its replay file and generation are written
before that, and `best.pt` and `metrics.jsonl` after, so `repair` can finish or undo any crash.
"""

import json
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from alphazero.files import PARTIAL_SUFFIX, append_bytes, check_version, read_bytes, write_bytes
from alphazero.network.checkpoint import load_torch_file, save_checkpoint, save_torch_file
from alphazero.network.model import Model
from alphazero.records.record import Record
from alphazero.records.sgf import format_sgf
from alphazero.runs.replay_files import save_games
from alphazero.selfplay.game import SelfPlayGame
from alphazero.training.config import RunSettings

FORMAT_VERSION = 1
DAMAGED_SUFFIX = ".damaged"
_NUMBERED = {"generations": ".pt", "replay": ".npz", "gate": ".sgf"}


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.best = path / "best.pt"
        self.metrics = path / "metrics.jsonl"
        self.tensorboard = path / "tensorboard"
        self.state = path / "state.pt"
        self._best_generation: int | None = None

    def generation(self, number: int) -> Path:
        return self.numbered("generations", number)

    def generations(self) -> list[Path]:
        return [path for _, path in self.listed("generations")]

    def load_state(self) -> dict[str, Any]:
        state = load_torch_file(self.state)
        check_version(self.state, state.get("version"), FORMAT_VERSION)
        return state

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
            save_games(self.numbered("replay", iteration), games)
        if gate_games:
            write_bytes(self.numbered("gate", iteration), format_sgf(gate_games))
        self.save_state(state)
        if state["incumbent"] != self._best_generation:
            self._write_best(state["incumbent"])
        if iteration:
            append_bytes(self.metrics, f"{json.dumps(state['metrics'])}\n".encode())

    def save_state(self, state: dict[str, Any]) -> None:
        save_torch_file(self.state, {"version": FORMAT_VERSION, **state})

    def set_aside(self, path: Path) -> None:
        """Keep a damaged file under another name. A state stays until a new one replaces it."""
        aside = path.with_name(path.name + DAMAGED_SUFFIX)
        if path == self.state:
            shutil.copyfile(path, aside)
        else:
            path.replace(aside)

    def repair(self, state: dict[str, Any]) -> list[dict[str, Any]]:
        """Make the folder agree with `state`. Returns the metrics of all its iterations."""
        iteration = state["iteration"]
        for kind in _NUMBERED:
            unfinished = [path for number, path in self.listed(kind) if number > iteration]
            for path in (*unfinished, *(self.path / kind).glob(f"*{PARTIAL_SUFFIX}")):
                path.unlink()
        self._write_best(state["incumbent"])
        rows = [row for row in self.read_metrics() if row["iteration"] < iteration]
        rows += [state["metrics"]] if iteration else []
        write_bytes(self.metrics, "".join(json.dumps(row) + "\n" for row in rows).encode())
        return rows

    def read_metrics(self) -> list[dict[str, Any]]:
        """Without any line that is damaged, or torn and so has no end."""
        rows = []
        for line in read_bytes(self.metrics).split(b"\n")[:-1] if self.metrics.exists() else []:
            with suppress(ValueError):
                rows.append(json.loads(line))
        return [row for row in rows if isinstance(row, dict) and "iteration" in row]

    def _write_best(self, generation: int) -> None:
        write_bytes(self.best, read_bytes(self.generation(generation)))
        self._best_generation = generation

    def numbered(self, kind: str, number: int) -> Path:
        return self.path / kind / f"{number:04}{_NUMBERED[kind]}"

    def listed(self, kind: str) -> list[tuple[int, Path]]:
        paths = (self.path / kind).glob(f"*{_NUMBERED[kind]}")
        return sorted((int(path.stem), path) for path in paths if path.stem.isdecimal())
