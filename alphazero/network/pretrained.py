"""The networks that come with the project. They need no PyTorch."""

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


def pretrained_model(rules: Rules) -> Model:
    if rules.connect < 5:  # No network has learned such a game, and this one is the better at it.
        return early_model(1)
    return _load(FOLDER / f"{_STAND_INS.get(rules.rule, rules.rule)}.onnx")


def early_model(number: int) -> Model:
    """One of the weak networks in the ladder that rates a run. The first is the strongest."""
    return _load(FOLDER / "ladder" / f"{number}.onnx")


def named_model(name: str, rules: Rules) -> Model:
    """`pretrained` for these rules, or the model at a path. A run's folder means its `best.pt`."""
    if name == PRETRAINED:
        return pretrained_model(rules)
    path = typed_path(name)
    return load_model(path / "best.pt" if path.is_dir() else path)
