"""The networks that come with the project, one for each rule. They need no PyTorch."""

from functools import cache
from pathlib import Path

from alphazero.game.rules import Rules
from alphazero.network.checkpoint import load_model
from alphazero.network.model import Model
from alphazero.system.files import shipped, typed_path

PRETRAINED = "pretrained"
FOLDER = shipped("checkpoints/pretrained")
EARLY_NETWORKS = 3
# Stored tournaments and comparisons need these releases' networks. Before a network is replaced,
# copy it into the folder under former/ of each release that shipped it.
FORMER_RELEASES = "5e26461", "54b8485"
_STAND_INS = {"caro-exact": "caro"}


@cache
def _load(path: Path) -> Model:
    return load_model(path)


def _file_name(rules: Rules) -> str:
    return f"{_STAND_INS.get(rules.rule, rules.rule)}.onnx"


def pretrained_model(rules: Rules) -> Model:
    return _load(FOLDER / _file_name(rules))


def former_path(rules: Rules, release: str) -> Path:
    """What `pretrained` stood for in one of `FORMER_RELEASES`, which may be the present network."""
    path = FOLDER / "former" / release / _file_name(rules)
    return path if path.exists() else FOLDER / _file_name(rules)


def former_model(rules: Rules, release: str) -> Model:
    return _load(former_path(rules, release))


def early_model(number: int) -> Model:
    """One of the weak networks in the ladder that rates a run. The first is the strongest."""
    return _load(FOLDER / "ladder" / f"{number}.onnx")


def named_model(name: str, rules: Rules) -> Model:
    """`pretrained` for these rules, or the model at a path. A run's folder means its `best.pt`."""
    if name == PRETRAINED:
        return pretrained_model(rules)
    path = typed_path(name)
    return load_model(path / "best.pt" if path.is_dir() else path)
