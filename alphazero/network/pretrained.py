"""The networks that come with the project. They need no PyTorch."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from alphazero.game.rules import Rules
from alphazero.network.checkpoint import load_model
from alphazero.network.model import Model
from alphazero.system.files import shipped, typed_path

PRETRAINED = "pretrained"
FOLDER = shipped("checkpoints/pretrained")
EARLY_NETWORKS = 3
# These differ from another rule only in overlines, and its network serves them too.
_STAND_INS = {"standard": "freestyle", "caro-exact": "caro"}


@cache
def _load(path: Path) -> Model:
    return load_model(path)


@cache
def _for_rule(rule: str) -> Model:
    model = _load(FOLDER / f"{_STAND_INS.get(rule, rule)}.onnx")
    about = model.description
    return replace(model, description=replace(about, rules=replace(about.rules, rule=rule)))


def pretrained_model(rules: Rules) -> Model:
    return _for_rule(rules.rule)


def early_model(number: int) -> Model:
    """One of the weak networks in the ladder that rates a run. The first is the strongest."""
    return _load(FOLDER / "ladder" / f"{number}.onnx")


def named_model(name: str, rules: Rules) -> Model:
    """`pretrained` for these rules, or the model at a path. A run's folder means its `best.pt`."""
    if name == PRETRAINED:
        return pretrained_model(rules)
    path = typed_path(name)
    return load_model(path / "best.pt" if path.is_dir() else path)
