"""A convolution that is equivariant: turning or mirroring its input does the same to its output.

A channel of the trunk stands alone, or is one of four that belong to the lines through a point, or
one of eight that belong to its rays. A symmetry turns each kernel and shuffles such channels among
themselves. Weights that it maps onto each other are tied: they start equal, and the learner gives
them the mean of their gradients. So every sample teaches all eight orientations, and the network
that runs is still made of plain convolutions.
"""

import numpy as np
import torch
from torch import Tensor, nn

from alphazero.game.board import RAYS
from alphazero.game.symmetry import symmetries


def _channel_shuffle(channels: int, symmetry: int) -> np.ndarray:
    """[channel] -> where it goes under the symmetry. Half are rays, and a quarter are lines."""
    cells = [3 * (1 + dy) + 1 + dx for dx, dy in RAYS]
    rays = np.array([cells.index(symmetries(3)[symmetry, cell]) for cell in cells])
    shuffle: list[int] = []
    for group in [rays, rays[::2] // 2] * (channels // 16):
        shuffle += (len(shuffle) + group).tolist()
    return np.array([*shuffle, *range(len(shuffle), channels)])


class Convolution(nn.Conv2d):
    """It keeps the board's size. Channels outside the trunk, such as the planes, stand alone."""

    def __init__(
        self,
        inputs: int,
        outputs: int,
        width: int,
        *,
        tied: bool,
        reads_trunk: bool = True,
        writes_trunk: bool = True,
        depthwise: bool = False,
        gain: float = 2**0.5,
    ) -> None:
        super().__init__(
            inputs, outputs, width, padding=width // 2, groups=inputs if depthwise else 1
        )
        assert self.bias is not None
        nn.init.normal_(self.weight, std=gain / self.weight[0].numel() ** 0.5)
        nn.init.zeros_(self.bias)
        # For each parameter, [flat index] -> the lowest flat index that it is tied to.
        self.ties: dict[str, Tensor] = {}
        for name, weight in self.named_parameters() if tied else []:
            self.ties[name] = _ties(tuple(weight.shape), reads_trunk, writes_trunk)
            weight.data = weight.data.flatten()[self.ties[name]].view(weight.shape)


def linear(inputs: int, outputs: int, gain: float) -> nn.Linear:
    """Its weights start as those of a `Convolution` do."""
    layer = nn.Linear(inputs, outputs)
    nn.init.normal_(layer.weight, std=gain / inputs**0.5)
    nn.init.zeros_(layer.bias)
    return layer


def _ties(shape: tuple[int, ...], reads_trunk: bool, writes_trunk: bool) -> Tensor:
    indices, images = np.arange(np.prod(shape)).reshape(shape), []
    for symmetry in range(8):
        image = indices[_channel_shuffle(shape[0], symmetry)] if writes_trunk else indices
        if len(shape) == 4:
            image = image[:, _channel_shuffle(shape[1], symmetry)] if reads_trunk else image
            image = image.reshape(*shape[:2], -1)[..., symmetries(shape[2])[symmetry]]
        images.append(image.ravel())
    return torch.from_numpy(np.min(images, axis=0))


def has_equal_ties(network: nn.Module) -> bool:
    """Whether tied weights are still equal, up to rounding. Only our own learner keeps them so."""
    weights = {name: each.detach().cpu().flatten() for name, each in network.named_parameters()}
    return all(
        torch.allclose(weights[name][ties], weights[name], rtol=0, atol=1e-4)
        for name, ties in tied_weights(network).items()
    )


def tied_weights(network: nn.Module) -> dict[str, Tensor]:
    """The ties of all its convolutions, under the names of their parameters."""
    return {
        f"{path}.{name}": ties
        for path, layer in network.named_modules()
        if isinstance(layer, Convolution)
        for name, ties in layer.ties.items()
    }
