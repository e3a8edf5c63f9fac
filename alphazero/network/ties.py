"""Weights tied so that turning or mirroring the board turns the policy and leaves the value.

A channel stands alone, or is one of four that belong to the lines through a point, or one of eight
that belong to its rays. A symmetry turns each kernel and shuffles such channels among themselves.
Weights that it maps onto each other start equal and take the mean of their gradients. So every
sample teaches all eight orientations, and the network that runs is still a plain ResNet.
"""

import numpy as np

from alphazero.game.board import RAYS
from alphazero.game.symmetry import symmetries
from alphazero.network.model import NetworkSettings


def _channel_shuffle(channels: int, turn: np.ndarray) -> np.ndarray:
    """[channel] -> where it goes when a 3×3 square turns: half are rays, a quarter lines."""
    cells = [3 * (1 + dy) + 1 + dx for dx, dy in RAYS]
    rays = np.array([cells.index(turn[cell]) for cell in cells])
    shuffle: list[int] = []
    for group in [rays, rays[::2] // 2] * (channels // 16):
        shuffle += (len(shuffle) + group).tolist()
    return np.array([*shuffle, *range(len(shuffle), channels)])


def ties(settings: NetworkSettings) -> dict[str, np.ndarray]:
    """For each weight, [flat index] -> the lowest flat index that it is tied to."""
    found = {}
    for name, shape in settings.shapes().items():
        indices = np.arange(np.prod(shape)).reshape(shape)
        images = [indices]
        for turn in symmetries(3) if settings.symmetric else []:
            image, shuffle = indices, _channel_shuffle(settings.channels, turn)
            if name.startswith(("stem", "blocks")):  # It writes the trunk's channels.
                image = image[shuffle]
            if len(shape) == 4 and not name.startswith("stem"):  # It reads them.
                image = image[:, shuffle]
            if shape[2:] == (3, 3):
                image = image.reshape(*shape[:2], 9)[..., turn].reshape(shape)
            images.append(image)
        found[name] = np.min(images, axis=0).ravel()
    return found
