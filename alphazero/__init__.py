"""AlphaZero-style self-play training for Gomoku.

The commands, their settings and the stored formats are stable. So are the names below, as
`docs/python.md` describes them, and `alphazero.search.reference`. All else may change.
"""

import importlib
from typing import Any

_HOMES = {
    "Candidate": "players.analyst",
    "Opinion": "players.analyst",
    "Player": "api.games",
    "Position": "game.position",
    "Record": "records.record",
    "ReplayDataset": "api.runs",
    "Rules": "game.rules",
    "UserError": "errors",
    "compare": "api.commands",
    "default_loss": "training.loss",
    "encode": "api.networks",
    "load_metrics": "api.runs",
    "load_network": "api.networks",
    "match": "api.commands",
    "read_games": "api.games",
    "save_network": "api.networks",
    "train": "api.commands",
    "write_games": "api.games",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    """Each loads on first use, since the engine and the workers must start quickly."""
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("alphazero-gomoku")
    if name not in _HOMES:
        raise AttributeError(f"module 'alphazero' has no attribute {name!r}")
    return getattr(importlib.import_module(f"alphazero.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
