"""A run's self-play games as a PyTorch Dataset, for training outside the loop."""

import os
from typing import TypedDict

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import Dataset

from alphazero.errors import UserError
from alphazero.network.checkpoint import load_model
from alphazero.network.modules import input_for
from alphazero.runs.folder import RunFolder
from alphazero.runs.replay_files import load_games
from alphazero.runs.stored_settings import load_settings
from alphazero.system.files import typed_path
from alphazero.training.config import TrainSettings, folder_of
from alphazero.training.replay import Replay

_EVERYTHING = 2**62


class Item(TypedDict):
    planes: Tensor  # [plane, y, x]
    policy: Tensor  # [point]: each move's share of the visits; zeros if every move was lost
    value: Tensor  # The value target for the mover, from -1 to 1


class ReplayDataset(Dataset[Item]):
    """Every searched position that the run still stores, the oldest first and as it was played."""

    def __init__(self, run: str | os.PathLike[str]) -> None:
        """`run` is the run's folder, or its name under `checkpoints/`."""
        name = os.fspath(run)
        folders = [RunFolder(path) for path in (typed_path(name), folder_of(name, None))]
        if (folder := next((each for each in folders if each.has_started()), None)) is None:
            raise UserError(f"{name} is neither a run's folder nor its name")
        about = load_model(folder.best).description
        share = load_settings(folder.settings).get("train.search_value_share")
        settings = TrainSettings(
            window=_EVERYTHING,
            window_limit=_EVERYTHING,
            search_value_share=share if isinstance(share, float) else 0.0,
        )
        self._size, self._planes = about.rules.size, about.network.planes
        self._replay = Replay(about.rules, settings, tactics=False)
        self._replay.add([g for _, path in folder.listed("replay") for g in load_games(path)], 0)

    def __len__(self) -> int:
        return self._replay.positions

    def __getitem__(self, index: int) -> Item:
        return self.__getitems__([index])[0]

    def __getitems__(self, indices: list[int]) -> list[Item]:
        """A DataLoader asks for a whole batch through this, which is much quicker."""
        positions = np.array([range(len(self))[index] for index in indices])
        samples = self._replay.samples(positions, np.zeros_like(positions))
        planes = input_for(None, samples.snapshots, self._size, self._planes)
        policies, values = torch.from_numpy(samples.policies), torch.from_numpy(samples.values)
        return [
            Item(planes=planes[row], policy=policies[row], value=values[row])
            for row in range(len(positions))
        ]
