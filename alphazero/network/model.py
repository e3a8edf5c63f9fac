"""A network as plain data: its weights, its ONNX graph, and what it says about itself.

A model is made from a PyTorch module (see `tracing.py`), but it plays without PyTorch and without
the module's class. Workers are sent models, and checkpoints store them.
"""

import hashlib
import json
import logging
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar, get_origin, get_type_hints

import numpy as np
import onnx

from alphazero.errors import Damaged, UserError
from alphazero.game.rules import Rules
from alphazero.network.settings import NetworkSettings
from alphazero.search.search import SearchSettings
from alphazero.settings.declaration import Settings
from alphazero.system.files import check_version

FORMAT_VERSION = 2

Weights = dict[str, np.ndarray]  # The module's state dictionary: its parameters and its buffers
S = TypeVar("S", bound=Settings)

log = logging.getLogger(__name__)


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
            network = {"module": "resnet"} | found["network"]  # Version 1 names none.
            return cls(
                _section(Rules, found["rules"], path),
                _section(NetworkSettings, network, path),
                _section(SearchSettings, _known_search_settings(found["search"], path), path),
                int(found["generation"]),
                float(found["seconds"]),
            )
        except UserError:
            raise
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
            raise Damaged(f"{path} does not describe a network of this project") from error


def _known_search_settings(stored: dict[str, Any], path: Path) -> dict[str, Any]:
    """A network plays well enough without a search setting that someone else's code has added."""
    known = {item.name for item in fields(SearchSettings)}
    for name in stored.keys() - known:
        log.warning("%s has the setting search.%s, which this code lacks and ignores", path, name)
    return {name: value for name, value in stored.items() if name in known}


def _section(schema: type[S], stored: dict[str, Any], path: Path) -> S:
    """A setting that is newer than the file takes its default."""
    kinds = get_type_hints(schema)
    for name, value in stored.items():
        if name not in kinds:  # The file is whole, so a resume must not set it aside.
            raise UserError(
                f"{path} needs the setting {schema.section}{name}, which this code lacks"
            )
        kind = dict if get_origin(kinds[name]) is dict else kinds[name]
        if not (isinstance(value, kind) or (type(value) is int and isinstance(0.0, kind))):
            raise Damaged(f"{path} is damaged: its {schema.section}{name} is {value!r:.40}")
    try:
        return schema(**stored)
    except UserError as error:
        raise Damaged(f"{path} is damaged: its {error}") from error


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
