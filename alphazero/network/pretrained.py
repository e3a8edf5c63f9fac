"""The networks that come with the project, one for each rule. They need no PyTorch."""

from functools import cache

from alphazero.files import shipped
from alphazero.game.rules import Rules
from alphazero.network.checkpoint import load_model
from alphazero.network.model import Model

FOLDER = shipped("checkpoints/pretrained")
_STAND_INS = {"caro-exact": "caro"}


@cache
def _load(rule: str) -> Model:
    return load_model(FOLDER / f"{rule}.onnx")


def pretrained_model(rules: Rules) -> Model:
    return _load(_STAND_INS.get(rules.rule, rules.rule))
