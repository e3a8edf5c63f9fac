"""An extra head with a loss of its own: predict the stones that will soon be played.

`python future_stones.py` trains the network with and without that loss, and compares the two.
"""

import torch
from torch import Tensor, nn

import alphazero as az

Tensors = dict[str, Tensor]


class Net(nn.Module):
    def __init__(self, planes: int, width: int = 32) -> None:
        super().__init__()
        self.stem = nn.Conv2d(planes, width, 3, padding=1)
        self.block = nn.Conv2d(width, width, 3, padding=1)
        self.policy, self.future = nn.Conv2d(width, 1, 1), nn.Conv2d(width, 1, 1)
        self.value = nn.Linear(width, 1)

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor, Tensors]:
        x = self.stem(planes).relu()
        x = (x + self.block(x)).relu()
        values = self.value(x.mean(dim=(2, 3))).squeeze(1)
        return self.policy(x).flatten(1), values, {"future": self.future(x).flatten(1)}


def loss(outputs: Tensors, batch: Tensors, weight: float = 0.3) -> Tensors:
    moves = batch["next_moves"][:, 1:9]  # The first is the policy's to predict.
    log_p = outputs["future"].log_softmax(1).gather(1, moves.clamp(min=0))
    surprise = -torch.where(moves >= 0, log_p, 0).mean()  # A move past the end is -1.
    return az.default_loss(outputs, batch) | {"future": weight * surprise}


if __name__ == "__main__":
    network = "network.module=future_stones.Net"
    az.compare("loss.module=future_stones.loss", base=network, minutes=1, out="results/future")
