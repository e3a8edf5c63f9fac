"""Players by name."""

import os
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

from alphazero.errors import UserError
from alphazero.files import typed_path
from alphazero.network.checkpoint import load_model
from alphazero.network.inference.backends import choose_backend
from alphazero.players.classical import AlphaBetaSpec, MonteCarloSpec
from alphazero.players.engine import EngineSpec
from alphazero.players.name_syntax import (
    BUILT_IN,
    ENGINE_PREFIX,
    PRETRAINED,
    split_name,
    with_options,
)
from alphazero.players.network import NetworkSpec, PretrainedSpec, for_play
from alphazero.players.player import PlayerSpec, RandomSpec
from alphazero.search.budget import Budget
from alphazero.search.classical.monte_carlo import MonteCarloSettings
from alphazero.search.classical.uct import Method
from alphazero.search.search import SearchSettings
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


def checkpoint_player(name: str, path: Path, device: str = "cpu") -> NetworkSpec:
    model = load_model(path / "best.pt" if path.is_dir() else path)
    search = for_play(model.description.search)
    return NetworkSpec(name, DEFAULT_VISITS, model, search, choose_backend(device))


def _parse(name: str, device: str) -> PlayerSpec:
    kind, budget, options = split_name(name)
    if kind in ("flat", "uct", "rave"):
        settings = with_options(MonteCarloSettings(), options)
        return MonteCarloSpec(name, budget or DEFAULT_SIMULATIONS, Method[kind.upper()], settings)
    if kind == PRETRAINED:
        search = with_options(for_play(SearchSettings()), options)
        return PretrainedSpec(name, budget or DEFAULT_VISITS, search, choose_backend(device))
    if kind not in BUILT_IN and not kind.startswith(ENGINE_PREFIX):
        spec = checkpoint_player(name, typed_path(kind), device)
        return replace(
            spec, budget=budget or spec.budget, search=with_options(spec.search, options)
        )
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
