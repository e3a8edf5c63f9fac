"""A network of your own. From this folder, train it with

alphazero train run=mine network.module=my_net.Net network.args.width=48
"""

from torch import Tensor, nn


def layer(inputs: int, outputs: int) -> nn.Module:
    convolution = nn.Conv2d(inputs, outputs, 3, padding=1, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU())


class Net(nn.Module):
    def __init__(self, planes: int, width: int = 32) -> None:
        super().__init__()
        self.trunk = nn.Sequential(layer(planes, width), layer(width, width))
        self.policy = nn.Conv2d(width, 1, 1)
        self.value = nn.Sequential(nn.Dropout(0.1), nn.Linear(width, 1))

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        """[positions, planes, size, size] -> logits [positions, size²], values [positions]."""
        features = self.trunk(planes)
        logits = self.policy(features).flatten(1)
        values = self.value(features.mean(dim=(2, 3))).squeeze(1)  # No tanh: that comes later.
        return logits, values
