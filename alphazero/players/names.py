"""Players by name. `registry.py` lists the kinds."""

from pathlib import Path

from alphazero.errors import UserError
from alphazero.players.name_syntax import Name, split_name
from alphazero.players.network import NetworkSpec
from alphazero.players.player import PlayerSpec
from alphazero.players.registry import CHECKPOINT, KINDS


def parse_player(name: str, device: str = "cpu") -> PlayerSpec:
    try:
        parts = split_name(name)
        return KINDS[parts.kind].spec_class().parse(parts, device)
    except UserError as error:
        raise UserError(f"player {name}: {error}") from error


def checkpoint_player(name: str, path: Path, device: str = "cpu") -> NetworkSpec:
    """The network in a file or a run's folder. The `name` is only a label, and is not parsed."""
    return NetworkSpec.parse(Name(name, CHECKPOINT, str(path), None, []), device)
