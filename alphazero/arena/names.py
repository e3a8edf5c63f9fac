"""Players by name."""

import os
import shlex
import shutil
from pathlib import Path

from alphazero.arena.classical_player import AlphaBetaSpec, MonteCarloSpec
from alphazero.arena.engine_player import EngineSpec
from alphazero.arena.name_syntax import BUILT_IN, ENGINE_PREFIX, split_name, with_options
from alphazero.arena.network_player import NetworkSpec
from alphazero.arena.player import PlayerSpec, RandomSpec
from alphazero.errors import UserError
from alphazero.network.backends import choose_backend
from alphazero.network.checkpoint import load_model
from alphazero.search.budget import Budget
from alphazero.search.classical.monte_carlo import MonteCarloSettings
from alphazero.search.classical.uct import Method
from alphazero.settings import Settings

DEFAULT_VISITS = Budget(200)
DEFAULT_SIMULATIONS = Budget(1000)
DEFAULT_DEPTH = Budget(4)
DEFAULT_ENGINE_TIME = Budget(seconds=1.0)


def _command(text: str) -> tuple[str, ...]:
    try:
        words = [text] if os.path.isfile(text) else shlex.split(text, posix=os.name != "nt")
    except ValueError as error:
        raise UserError(f"cannot read the command: {error}") from error
    name = os.path.expanduser(words[0]) if words else ""
    if not (program := shutil.which(name) or shutil.which(Path(name).absolute())):
        raise UserError("no such program, or it is not executable")
    return (str(Path(program).absolute()), *words[1:])


def _parse(name: str, device: str) -> PlayerSpec:
    kind, budget, options = split_name(name)
    if kind in ("flat", "uct", "rave"):
        settings = with_options(MonteCarloSettings(), options)
        return MonteCarloSpec(name, budget or DEFAULT_SIMULATIONS, Method[kind.upper()], settings)
    if kind not in BUILT_IN and not kind.startswith(ENGINE_PREFIX):
        path = Path(kind).expanduser()
        model = load_model(path / "best.pt" if path.is_dir() else path)
        search = with_options(model.description.search, options)
        return NetworkSpec(name, budget or DEFAULT_VISITS, model, search, choose_backend(device))
    with_options(Settings(), options)  # The rest take none.
    if kind == "random":
        return RandomSpec(name, Budget())
    if kind == "alphabeta":
        return AlphaBetaSpec(name, budget or DEFAULT_DEPTH)
    return EngineSpec(name, budget or DEFAULT_ENGINE_TIME, _command(kind[len(ENGINE_PREFIX) :]))


def parse_player(name: str, device: str = "cpu") -> PlayerSpec:
    try:
        return _parse(name, device)
    except UserError as error:
        raise UserError(f"player {name}: {error}") from error
