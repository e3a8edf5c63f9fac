"""AlphaZero-style self-play training for Gomoku.

The commands, their settings and the stored formats are stable. So are the names below, as
`docs/python.md` describes them, and `alphazero.search.reference`. All else may change.
"""

import importlib
from typing import Any

_HOMES = {
    "Candidate": "players.analyst",
    "Opinion": "players.analyst",
    "Player": "api",
    "Position": "game.position",
    "Record": "records.record",
    "ReplayDataset": "training.dataset",
    "Rules": "game.rules",
    "UserError": "errors",
    "encode": "workbench",
    "load_network": "workbench",
    "match": "api",
    "read_games": "api",
    "save_network": "workbench",
    "train": "api",
    "write_games": "api",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    """Each loads on first use, since the engine and the workers must start quickly."""
    if name not in _HOMES:
        raise AttributeError(f"module 'alphazero' has no attribute {name!r}")
    return getattr(importlib.import_module(f"alphazero.{_HOMES[name]}"), name)
