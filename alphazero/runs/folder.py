"""A run on disk.

An iteration exists once `state.pt` has been replaced. Its replay file and generation are written
before that, and `best.pt` and `metrics.jsonl` after, so `repair` can finish or undo any crash.
"""

import json
import shutil
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

from alphazero.network.checkpoint import save_checkpoint
from alphazero.network.model import Model
from alphazero.records.record import Record
from alphazero.records.sgf import format_sgf
from alphazero.runs.replay_files import save_games
from alphazero.runs.state import Row, RunState
from alphazero.selfplay.game import SelfPlayGame
from alphazero.system.files import (
    PARTIAL_SUFFIX,
    append_bytes,
    make_folder,
    patiently,
    read_bytes,
    write_bytes,
)

DAMAGED_SUFFIX, UNUSED_SUFFIX = ".damaged", ".unused"
_NUMBERED = {"generations": ".pt", "replay": ".npz", "gate": ".sgf"}


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.best = path / "best.pt"
        self.metrics = path / "metrics.jsonl"
        self.tensorboard = path / "tensorboard"
        self.state = path / "state.pt"
        self.settings = path / "settings.json"
        self._best_generation: int | None = None

    def generation(self, number: int) -> Path:
        return self.numbered("generations", number)

    def generations(self) -> list[Path]:
        return [path for _, path in self.listed("generations")]

    def has_started(self) -> bool:
        signs = self.state, self.best, self.metrics
        return any(path.exists() for path in signs) or len(self.generations()) > 1

    def load_state(self) -> RunState:
        return RunState.load(self.state)

    def commit(
        self,
        model: Model,
        games: Sequence[SelfPlayGame],
        gate_games: Sequence[Record],
        state: RunState,
    ) -> None:
        """Store the iteration that `state` ends with."""
        iteration = state.iteration
        self._make_folders()
        save_checkpoint(self.generation(iteration), model)
        if iteration:
            save_games(self.numbered("replay", iteration), games)
        if gate_games:
            write_bytes(self.numbered("gate", iteration), format_sgf(gate_games))
        state.save(self.state)
        if state.incumbent != self._best_generation:
            self._write_best(state.incumbent)
        if iteration:
            append_bytes(self.metrics, f"{json.dumps(state.metrics)}\n".encode())

    def set_aside(self, path: Path, suffix: str) -> None:
        """Keep a file under a name that no other has. A state stays until it is replaced."""
        names = (f"{path.name}{f'.{number}' * bool(number)}{suffix}" for number in count())
        aside = next(each for each in map(path.with_name, names) if not each.exists())
        if path == self.state and not path.is_symlink():
            shutil.copyfile(path, aside)
        else:
            patiently(lambda: path.replace(aside))

    def repair(self, state: RunState, incumbent: Model, has_changed: bool) -> None:
        """Make the folder agree with `state`. What does not belong to it is kept aside."""
        stored, generation = self.read_metrics(), self.generation(state.incumbent)
        # A write would follow a link, and one in someone else's run may lead to any file of ours.
        for path in (self.state, self.settings, self.best, self.metrics, generation):
            if path.is_symlink():
                self.set_aside(path, UNUSED_SUFFIX)
        self._make_folders()
        if not generation.exists():
            save_checkpoint(generation, incumbent)
        if has_changed or not self.state.exists():
            state.save(self.state)
        for kind in _NUMBERED:
            for path in (self.path / kind).glob(f"*{PARTIAL_SUFFIX}"):
                patiently(path.unlink)
            for path in (path for number, path in self.listed(kind) if number > state.iteration):
                self.set_aside(path, UNUSED_SUFFIX)
        if self.best.exists():
            best = read_bytes(self.best)
            alike = (each for each in self.generations() if each.stat().st_size == len(best))
            if best not in map(read_bytes, chain([generation], alike)):
                self.set_aside(self.best, UNUSED_SUFFIX)
        self._write_best(state.incumbent)
        if not stored and self.metrics.exists() and self.metrics.stat().st_size:
            self.set_aside(self.metrics, DAMAGED_SUFFIX)
        rows = {row["iteration"]: row for row in (*stored, state.metrics) if row}
        self.write_metrics(list(rows.values()))

    def write_metrics(self, rows: Sequence[Row]) -> None:
        write_bytes(self.metrics, "".join(json.dumps(row) + "\n" for row in rows).encode())

    def read_metrics(self) -> list[Row]:
        """Without any line that is damaged, or torn and so has no end."""
        rows = []
        for line in read_bytes(self.metrics).split(b"\n")[:-1] if self.metrics.exists() else []:
            with suppress(ValueError):
                rows.append(json.loads(line))
        return [row for row in rows if isinstance(row, dict) and "iteration" in row]

    def _make_folders(self) -> None:
        for kind in _NUMBERED:
            make_folder(self.path / kind)

    def _write_best(self, generation: int) -> None:
        write_bytes(self.best, read_bytes(self.generation(generation)))
        self._best_generation = generation

    def numbered(self, kind: str, number: int) -> Path:
        return self.path / kind / f"{number:04}{_NUMBERED[kind]}"

    def listed(self, kind: str) -> list[tuple[int, Path]]:
        paths = (self.path / kind).glob(f"*{_NUMBERED[kind]}")
        return sorted((int(path.stem), path) for path in paths if path.stem.isdecimal())
