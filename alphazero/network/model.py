"""A network as plain data: its weights, its ONNX graph, and what it says about itself.

A model is made from a PyTorch module (see `tracing.py`), but it plays without PyTorch and without
the module's class. Workers are sent models, and checkpoints store them.
"""

import hashlib
import json
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import onnx

from alphazero.errors import Damaged, UserError
from alphazero.game.rules import Rules
from alphazero.network.settings import NetworkSettings
from alphazero.search.search import SearchSettings
from alphazero.system.files import check_version

FORMAT_VERSION = 2

Weights = dict[str, np.ndarray]  # The module's state dictionary: its parameters and its buffers


@dataclass(frozen=True)
class Description:
    rules: Rules  # What it was trained on.
    network: NetworkSettings
    search: SearchSettings  # How it searched in training, and so how it plays.
    generation: int = 0
    seconds: float = 0.0  # How long its run had trained.

    def to_json(self) -> str:
        return json.dumps({"version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def from_json(cls, text: str, path: Path) -> Self:
        try:
            found = json.loads(text)
            check_version(path, found.get("version"), FORMAT_VERSION)
            return cls(
                Rules(**found["rules"]),
                NetworkSettings(**{"module": "resnet"} | found["network"]),  # Version 1 has none.
                SearchSettings(**found["search"]),
                int(found["generation"]),
                float(found["seconds"]),
            )
        except (json.JSONDecodeError, AttributeError, KeyError, TypeError) as error:
            raise Damaged(f"{path} does not describe a network of this project") from error


class Answers(NamedTuple):
    """What the PyTorch module said of a few real positions. Every backend must say the same."""

    games: list[list[int]]  # [position] -> the moves that lead to it, under the model's own rules
    logits: np.ndarray  # [position, point]
    values: np.ndarray  # [position]

    def to_json(self) -> str:
        rounded = (each.astype(float).round(5).tolist() for each in (self.logits, self.values))
        return json.dumps(dict(zip(self._fields, (self.games, *rounded), strict=True)))

    @classmethod
    def from_json(cls, text: str) -> Self:
        found = json.loads(text)
        outputs = (np.array(found[name], np.float32) for name in ("logits", "values"))
        return cls([[int(move) for move in game] for game in found["games"]], *outputs)


@dataclass(frozen=True, eq=False)
class Model:
    description: Description
    weights: Weights
    graph: bytes  # In ONNX. Its inputs are `planes` and the weights, so one graph serves a run.
    answers: Answers | None  # Exports of format version 1 have none.
    # Whether its class may be imported to play it. That never holds for a model from a file.
    trusted: bool = False

    @cached_property
    def fingerprint(self) -> str:
        """It is equal for equal weights, so that a process can keep the backend made for them."""
        data = b"".join(self.weights[name].tobytes() for name in sorted(self.weights))
        return hashlib.sha256(data).hexdigest()

    def to_onnx(self) -> onnx.ModelProto:
        """The graph with the weights in their places: `planes` in, `logits` and `values` out."""
        whole = onnx.load_model_from_string(self.graph)
        del whole.graph.input[1:]
        whole.graph.initializer.extend(
            onnx.numpy_helper.from_array(each, name) for name, each in self.weights.items()
        )
        return whole

    def check_size(self, name: str, rules: Rules) -> None:
        """Refuse a board that the network cannot play, as when it ends in a linear layer."""
        planes = onnx.load_model_from_string(self.graph).graph.input[0]
        size = planes.type.tensor_type.shape.dim[1].dim_value  # It is 0 if any size will do.
        if size not in (0, rules.size):
            raise UserError(f"{name} plays only on {size}x{size}, not on {rules}")
