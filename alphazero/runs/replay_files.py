"""Self-play games on disk: one file an iteration."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from alphazero.errors import Damaged, UserError
from alphazero.game.rules import Result
from alphazero.selfplay.game import SelfPlayGame
from alphazero.system.files import check_version, read_bytes, replacing

FORMAT_VERSION = 1
_ARRAYS = {
    "moves": np.int16,
    "plies": np.int16,
    "values": np.float32,
    "policy_starts": np.int32,
    "policy_moves": np.int16,
    "policy_shares": np.float16,
    "policy_advantages": np.float16,
}


def save_games(path: Path, games: Sequence[SelfPlayGame]) -> None:
    """Each array of all the games end to end, beside its length in each game."""
    arrays = {"version": np.array(FORMAT_VERSION), "results": np.array([g.result for g in games])}
    for name, kind in _ARRAYS.items():
        parts = [getattr(game, name) for game in games]
        arrays[name] = np.concatenate([np.empty(0, kind), *parts])
        arrays[f"{name}_lengths"] = np.array([len(part) for part in parts], np.int64)
    with replacing(path) as file:
        np.savez_compressed(file, allow_pickle=False, **arrays)


def load_games(path: Path) -> list[SelfPlayGame]:
    file = io.BytesIO(read_bytes(path))
    try:
        with np.load(file) as stored:
            check_version(path, stored["version"].item(), FORMAT_VERSION)
            parts = {
                name: np.split(stored[name], np.cumsum(stored[f"{name}_lengths"])[:-1])
                for name in _ARRAYS
            }
            return [
                SelfPlayGame(result=Result(result), **{name: parts[name][i] for name in _ARRAYS})
                for i, result in enumerate(stored["results"])
            ]
    except UserError:
        raise
    except Exception as error:  # What a torn file raises depends on where it is torn.
        raise Damaged(f"the replay file {path} is damaged") from error
