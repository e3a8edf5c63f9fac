"""A network as plain data: its weights, and what it says about itself. Needs no PyTorch."""

import hashlib
import json
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from alphazero.errors import Damaged
from alphazero.files import check_version
from alphazero.game.rules import Rules
from alphazero.network.planes import ALL_PLANES, STONE_PLANES
from alphazero.search.search import SearchSettings
from alphazero.settings import Settings, setting

FORMAT_VERSION = 1

Weights = dict[str, np.ndarray]  # Named as in ResNet.state_dict()


@dataclass(frozen=True)
class NetworkSettings(Settings):
    section = "network."

    blocks: int = setting(3, "residual blocks (AlphaZero: 19)", least=1, most=64)
    channels: int = setting(32, "channels in each block (AlphaZero: 256)", least=4, most=1024)
    patterns: bool = setting(True, "show the network line patterns as well as stones")
    symmetric: bool = setting(True, "tie the weights so that all eight orientations play alike")

    @property
    def planes(self) -> int:
        return ALL_PLANES if self.patterns else STONE_PLANES

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of every weight."""
        width = self.channels
        layers: dict[str, tuple[int, ...]] = {"stem": (width, self.planes, 3, 3)}
        for block in range(self.blocks):
            layers[f"blocks.{block}.first"] = (width, width, 3, 3)
            layers[f"blocks.{block}.second"] = (width, width, 1, 1)
        layers["policy"], layers["value_features"] = (1, width, 1, 1), (width, width, 1, 1)
        layers["value_hidden"], layers["value_out"] = (2 * width, width), (1, 2 * width)
        biases = {f"{name}.bias": shape[:1] for name, shape in layers.items()}
        return {f"{name}.weight": shape for name, shape in layers.items()} | biases

    def __str__(self) -> str:
        lacking = [] if self.patterns else ["patterns"]
        lacking += [] if self.symmetric else ["symmetry"]
        without = f" without {' or '.join(lacking)}" if lacking else ""
        return f"{self.blocks}x{self.channels}{without}"


@dataclass(frozen=True)
class Description:
    rules: Rules  # What it was trained on.
    network: NetworkSettings
    search: SearchSettings  # How it searched in training, and so how it plays.
    generation: int = 0
    seconds: float = 0.0  # Of training in its run.

    def to_json(self) -> str:
        return json.dumps({"version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def from_json(cls, text: str, path: Path) -> Self:
        try:
            found = json.loads(text)
            check_version(path, found.get("version"), FORMAT_VERSION)
            return cls(
                Rules(**found["rules"]),
                NetworkSettings(**found["network"]),
                SearchSettings(**found["search"]),
                int(found["generation"]),
                float(found["seconds"]),
            )
        except (json.JSONDecodeError, AttributeError, KeyError, TypeError) as error:
            raise Damaged(f"{path} does not describe a network of this project") from error


@dataclass(frozen=True, eq=False)
class Model:
    description: Description
    weights: Weights

    @cached_property
    def fingerprint(self) -> str:
        """Equal for equal weights, so that a process can keep the session it made for them."""
        data = b"".join(self.weights[name].tobytes() for name in sorted(self.weights))
        return hashlib.sha256(data).hexdigest()

    def checked(self, path: Path) -> Self:
        shapes = {name: each.shape for name, each in self.weights.items()}
        if shapes != self.description.network.shapes():
            raise Damaged(f"{path} is damaged: its weights do not fit the network it describes")
        if not all(w.dtype == np.float32 and np.isfinite(w).all() for w in self.weights.values()):
            raise Damaged(f"{path} is damaged: its weights are not finite float32 numbers")
        return self
