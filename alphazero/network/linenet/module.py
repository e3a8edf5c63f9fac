"""The line network: a policy-value ResNet whose first layer is a table, which suits a CPU.

Gomoku's features lie along lines. So each point starts with the sum of four rows of a table, one
for the window of nine points in each direction (see `windows.py`). The idea is that of Rapfi's
Mixnet (arXiv 2503.13178). A small MLP computes the table, so that similar windows learn together.

Change the layers here, and the learner, self-play and exported models all follow. Where the kernels
in this folder no longer agree, ONNX Runtime plays and autograd learns, with a warning.
"""

import logging
from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from alphazero.network.layers import Convolution, linear
from alphazero.network.linenet.gradient import CompiledLineNet, Map, compiled_line_net
from alphazero.network.linenet.lookup import sum_of_rows, windows_and_rows
from alphazero.network.linenet.windows import PART_FEATURES, parts_of_pairs
from alphazero.network.model import Description
from alphazero.network.planes import ALL_PLANES
from alphazero.network.training_heads import TrainingHead

FUTURE_STONES = "future_stones"
_TABLE_WIDTH = 64  # Of the MLP's hidden layers

log = logging.getLogger(__name__)


def activation(x: Tensor) -> Tensor:
    """A leaky ReLU. With a plain one, a fifth of so few channels die in the first minutes."""
    return F.leaky_relu(x, 0.1)


def pooled(x: Tensor) -> Tensor:
    """Each channel's mean over the board. Most points are quiet, so it is scaled up."""
    return x.permute(0, 2, 3, 1).sum((1, 2)) * (4 / (x.shape[2] * x.shape[3]))


class Table(nn.Module):
    """A window's parts go through the same layers and are summed, so mirroring changes nothing."""

    part_features: Tensor
    parts_of_pairs: Tensor

    def __init__(self, channels: int, patterns: bool) -> None:
        super().__init__()
        self.register_buffer("part_features", torch.tensor(PART_FEATURES))
        self.register_buffer("parts_of_pairs", torch.tensor(parts_of_pairs(patterns)))
        self.centre = nn.Parameter(0.45 * torch.randn(3, _TABLE_WIDTH))
        self.part_hidden = linear(PART_FEATURES.shape[1], _TABLE_WIDTH, gain=2.4)
        self.part_out = linear(_TABLE_WIDTH, _TABLE_WIDTH, gain=0.8)
        self.out = linear(_TABLE_WIDTH, 2 * channels, gain=0.4)

    def parts(self) -> Tensor:
        """[3 · part + the window's centre, feature]."""
        hidden = self.part_hidden(self.part_features.float())
        return self.part_out((hidden[:, None] + self.centre).relu()).flatten(0, 1)

    def forward(self, windows: Tensor | slice) -> Tensor:
        """[2 · window + whether it is a diagonal, channel], for these windows or for all."""
        parts = self.parts()
        # Parts and windows are both numbered with the centre's three values running fastest.
        if isinstance(windows, slice):
            centres = torch.arange(3, device=parts.device)
            of_windows = (3 * self.parts_of_pairs.long()[:, None] + centres[:, None]).flatten(0, 1)
        else:
            pairs = self.parts_of_pairs.index_select(0, windows // 3)
            of_windows = 3 * pairs.long() + (windows % 3)[:, None]
        rows = self.out(sum_of_rows(parts, of_windows).relu_())
        return rows.reshape(-1, self.out.out_features // 2)


class Block(nn.Module):
    """A depthwise 3×3 and a 1×1, with KataGo's global pooling. It starts as the identity.

    The pooling tells every point of a threat anywhere on the board.
    """

    def __init__(
        self, channels: int, symmetric: bool, pool: Callable[[Tensor], Tensor] = pooled
    ) -> None:
        super().__init__()
        self.pool = pool
        alone = {"reads_trunk": False, "writes_trunk": False}  # No channel has a direction.
        self.first = Convolution(
            channels, channels, 3, tied=symmetric, depthwise=True, gain=1, **alone
        )
        self.second = Convolution(channels, channels, 1, tied=False, gain=0)
        self.pooled = linear(channels, channels, gain=0)

    def forward(self, x: Tensor) -> Tensor:
        active = activation(x)
        everywhere = self.pooled(self.pool(active))[:, :, None, None]
        return self.second(self.first(active)).add_(x).add_(everywhere)


class LineNet(nn.Module):
    channels_last = True  # Convolutions on a CPU are quicker with that layout in memory.
    softmax_bias = "policy.bias"  # It changes no probability, so the learner leaves it alone.
    line_features = 0  # The table has so many columns beside the trunk's.
    pool = staticmethod(pooled)

    def __init__(self, planes: int, blocks: int, channels: int, symmetric: bool) -> None:
        super().__init__()
        self.table = Table(self.line_features + channels, patterns=planes == ALL_PLANES)
        # The planes add what a window cannot show: bans, captures, and the rule's own patterns.
        self.stem = Convolution(planes, channels, 1, tied=False, gain=1)
        self.blocks = nn.Sequential(*(Block(channels, symmetric, self.pool) for _ in range(blocks)))
        self.policy = linear(channels, 1, gain=0.3)
        self.value_hidden = nn.Linear(channels, 2 * channels)
        self.value_out = nn.Linear(2 * channels, 1)
        self.future_stones = TrainingHead(FUTURE_STONES, channels, outputs=2)  # One for each side

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        """[position, plane, y, x] -> logits [position, point], values before tanh [position]."""
        return self.heads(self.trunk(planes))

    def trunk(self, planes: Tensor) -> Tensor:
        """The features that the heads read, [position, channel, y, x]."""
        windows, rows = windows_and_rows(planes)
        lines = sum_of_rows(self.table(windows), rows).permute(0, 3, 1, 2)
        x = activation(self.blocks(self.stem(planes).add_(lines)))
        self.future_stones(x)
        return x

    def heads(self, x: Tensor) -> tuple[Tensor, Tensor]:
        return self.policy(x.permute(0, 2, 3, 1)).flatten(1), self.value_head(self.summary(x))

    def summary(self, x: Tensor) -> list[Tensor]:
        """What the value head reads of the board, each [position, channel]."""
        return [self.pool(x)]

    def value_head(self, summary: list[Tensor]) -> Tensor:
        return self.value_out(activation(self.value_hidden(summary[0]))).squeeze(1)

    def training_kernels(self, about: Description, share_out: Map) -> CompiledLineNet | None:
        """The learner's fast path on a CPU. A user's subclass may compute anything: it has none."""
        if not about.network.has_kernels:
            log.info("A subclass of a line network has no kernels: using autograd, more slowly")
            return None
        return compiled_line_net(self, about, share_out)
