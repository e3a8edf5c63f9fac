"""The policy-value ResNet. It is convolutional up to a global pooling, so it plays any size.

There is no batch normalisation. Each block starts as the identity instead, which costs less on
a CPU and leaves no difference between training and evaluation mode. A block is a 3×3
convolution and a 1×1, which learns nearly as much as a second 3×3 for a ninth of its cost.
"""

import torch
from torch import Tensor, nn

from alphazero.network.model import NetworkSettings, Weights
from alphazero.network.ties import ties


def _conv(inputs: int, outputs: int, width: int, gain: float = 2**0.5) -> nn.Conv2d:
    conv = nn.Conv2d(inputs, outputs, width, padding=width // 2)
    assert conv.bias is not None
    nn.init.normal_(conv.weight, std=gain / (inputs * width * width) ** 0.5)
    nn.init.zeros_(conv.bias)
    return conv


class Block(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.first = _conv(channels, channels, 3)
        self.second = _conv(channels, channels, 1, gain=0)

    def forward(self, x: Tensor) -> Tensor:
        return self.second(self.first(x).relu_()).add_(x).relu_()


class ResNet(nn.Module):
    def __init__(self, settings: NetworkSettings) -> None:
        super().__init__()
        channels = settings.channels
        self.stem = _conv(settings.planes, channels, 3)
        self.blocks = nn.Sequential(*(Block(channels) for _ in range(settings.blocks)))
        self.policy = _conv(channels, 1, 1, gain=0.1)
        self.value_features = _conv(channels, channels, 1)
        self.value_hidden = nn.Linear(channels, 2 * channels)
        self.value_out = nn.Linear(2 * channels, 1)

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        """[position, y, x, plane] -> policy logits [position, point], value before its tanh."""
        x = planes.to(self.stem.weight.dtype).permute(0, 3, 1, 2)
        x = self.blocks(self.stem(x).relu_())
        features = self.value_features(x).relu_().permute(0, 2, 3, 1).flatten(1, 2)
        pooled = features.sum(1) / features.shape[1]  # Far quicker to train than a pooling layer
        value = self.value_out(self.value_hidden(pooled).relu_())
        return self.policy(x).flatten(1), value.squeeze(1)

    def weights(self) -> Weights:
        """A copy that needs no PyTorch."""
        return {name: each.cpu().numpy().copy() for name, each in self.state_dict().items()}

    def set_weights(self, weights: Weights) -> None:
        self.load_state_dict({name: torch.tensor(each) for name, each in weights.items()})


def new_network(settings: NetworkSettings, seed: int = 0) -> ResNet:
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = ResNet(settings)
    tied = ties(settings)
    network.set_weights(
        {name: w.ravel()[tied[name]].reshape(w.shape) for name, w in network.weights().items()}
    )
    return network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
