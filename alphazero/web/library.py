"""The runs and checkpoints under the server's folder. Nothing outside it can be named."""

import logging
import os
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from alphazero.errors import UserError
from alphazero.game.choice import GameChoice
from alphazero.game.rules import Rules
from alphazero.network import pretrained
from alphazero.records.reading import read_records
from alphazero.records.record import Record
from alphazero.runs.folder import RunFolder
from alphazero.runs.replay_files import load_games
from alphazero.runs.stored_settings import load_settings

_MODEL_SUFFIXES = (".pt", ".onnx")
_MOST_DEPTH = 3

log = logging.getLogger(__name__)


def _rules(run: Path) -> Rules:
    settings = load_settings(RunFolder(run).settings)
    try:
        return Rules(*(settings[f"game.{each.name}"] for each in fields(Rules)))  # type: ignore[arg-type]
    except (KeyError, TypeError) as error:
        raise UserError(f"{run.name}/settings.json is damaged") from error


class Library:
    def __init__(self, folder: Path) -> None:
        self._folder = folder.resolve()

    def listing(self) -> dict[str, Any]:
        runs, files = [], []
        for where, folders, names in os.walk(self._folder):
            path, is_run = Path(where), "settings.json" in names and "generations" in folders
            name = path.relative_to(self._folder)
            if is_run:
                try:
                    numbers = {
                        kind: [number for number, _ in RunFolder(path).listed(kind)]
                        for kind in ("generations", "replay", "gate")
                    }
                    runs.append({"id": name.as_posix(), "rules": asdict(_rules(path)), **numbers})
                except UserError as error:
                    log.warning("the run %s is not listed: %s", name, error)
            elif not path.is_relative_to(pretrained.FOLDER):
                files += [(name / n).as_posix() for n in names if n.endswith(_MODEL_SUFFIXES)]
            inner = sorted(set(folders) - {"generations", "replay", "gate", "tensorboard"})
            folders[:] = inner if len(name.parts) < _MOST_DEPTH else []
        return {"runs": runs, "files": sorted(files)}

    def checkpoint(self, name: str) -> Path:
        path = self._inside(name)
        if path.suffix not in _MODEL_SUFFIXES or not os.path.isfile(path):
            raise UserError(f"there is no checkpoint {name} in the server's folder")
        return path

    def games(self, run: str, kind: str, iteration: int) -> list[Record]:
        """One iteration's games from `replay` or `gate`."""
        folder = self._inside(run)
        path = self._inside(str(RunFolder(folder).numbered(kind, iteration)))
        if not os.path.isfile(path):
            raise UserError(f"{run} has no {kind} games of iteration {iteration}")
        rules = _rules(folder)
        if kind == "gate":
            return read_records(path, GameChoice.of(rules))
        return [
            Record(rules, tuple(game.moves.tolist()), game.result, "self-play", "self-play")
            for game in load_games(path)
        ]

    def _inside(self, name: str) -> Path:
        with suppress(OSError, RuntimeError, ValueError):
            if (path := (self._folder / name).resolve()).is_relative_to(self._folder):
                return path
        raise UserError(f"{name!r} is not in the server's folder")
