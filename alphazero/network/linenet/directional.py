"""The directional network: a line network whose features remember along which line they run.

`LineNet` sums a point's four lines in its first layer, so after that it cannot tell two threats on
one line from two that cross. Here each point also keeps features for each of its lines, and passes
messages along them. All directions share the weights, so the network stays symmetric.

Only points near a stone have features. They are half of the board, and hold nearly every good move.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from alphazero.network.layers import linear
from alphazero.network.linenet.lookup import sum_of_rows, windows_and_rows
from alphazero.network.linenet.messages import FEATURES
from alphazero.network.linenet.module import LineNet, activation
from alphazero.network.linenet.windows import DIRECTIONS, NEAR, REACH, SUM_SCALE


def _points_on_lines() -> Tensor:
    """[distance, direction, y, x] is 1 where a 9×9 kernel is on that line, that far out."""
    points = torch.zeros(REACH + 1, len(DIRECTIONS), 2 * REACH + 1, 2 * REACH + 1)
    for direction, (dx, dy) in enumerate(DIRECTIONS):
        for step in range(-REACH, REACH + 1):
            points[abs(step), direction, REACH + step * dy, REACH + step * dx] = 1
    return points


def _near(planes: Tensor) -> Tensor:
    """[position, y, x, 1] is 1 near a stone, or anywhere on an empty board."""
    near = F.max_pool2d(planes[:, :1] + planes[:, 1:2], 2 * NEAR + 1, stride=1, padding=NEAR)
    return (near + 1 - near.amax((2, 3), keepdim=True)).permute(0, 2, 3, 1)


class Messages(nn.Module):
    """Each point sends a message along each of its lines, as far as a five reaches.

        sent = activation(lines · W + activation(trunk) · V + b)
        lines += the sum, over the nine points of the line, of taps[distance] · sent
        trunk += (the sum, over the four directions, of activation(lines)) · U

    U starts at zero.
    """

    points_on_lines: Tensor

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.register_buffer("points_on_lines", _points_on_lines())
        self.from_trunk = linear(channels, FEATURES, gain=1)
        self.from_line = nn.Parameter(torch.randn(FEATURES, FEATURES) / FEATURES**0.5)
        self.taps = nn.Parameter(torch.randn(FEATURES, REACH + 1) / 3)  # [feature, distance]
        self.to_trunk = nn.Parameter(torch.zeros(FEATURES, channels))

    def forward(self, x: Tensor, lines: Tensor, near: Tensor) -> tuple[Tensor, Tensor]:
        """Each is [position, y, x, ...], with channels, [direction, feature], and one 1 or 0."""
        of_point = self.from_trunk(activation(x))[:, :, :, None]
        sent = activation(lines @ self.from_line + of_point).flatten(3) * near
        kernels = (self.taps @ self.points_on_lines.flatten(1)).view(FEATURES, 4, -1)
        kernels = kernels.transpose(0, 1).reshape(4 * FEATURES, 1, 2 * REACH + 1, 2 * REACH + 1)
        received = F.conv2d(sent.permute(0, 3, 1, 2), kernels, padding=REACH, groups=4 * FEATURES)
        lines = lines + received.permute(0, 2, 3, 1).reshape_as(lines)
        return x + activation(lines).sum(3) @ self.to_trunk * near, lines


class DirectionalNet(LineNet):
    line_features = FEATURES

    def __init__(self, planes: int, blocks: int, channels: int, symmetric: bool) -> None:
        super().__init__(planes, blocks, channels, symmetric)
        self.messages = nn.ModuleList(Messages(channels) for _ in range(blocks))
        self.value_maxima = nn.Linear(channels, 2 * channels, bias=False)

    @staticmethod
    def pool(x: Tensor) -> Tensor:
        """A sum, so that the empty parts of a larger board change nothing."""
        return x.permute(0, 2, 3, 1).sum((1, 2)) * SUM_SCALE

    def trunk(self, planes: Tensor) -> Tensor:
        (windows, rows), near = windows_and_rows(planes), _near(planes)
        table = self.table(windows)
        lines = 2 * sum_of_rows(table[:, :FEATURES], rows[..., None])
        x = self.stem(planes).permute(0, 2, 3, 1) + sum_of_rows(table[:, FEATURES:], rows)
        x = x * near
        for messages, block in zip(self.messages, self.blocks, strict=True):
            x, lines = messages(x, lines, near)
            x = block(x.permute(0, 3, 1, 2)).permute(0, 2, 3, 1) * near
        x = activation(x).permute(0, 3, 1, 2)
        self.future_stones(x)
        return x

    def summary(self, x: Tensor) -> list[Tensor]:
        """One threat can decide a game, and a sum all but hides it. So the value sees maxima."""
        return [self.pool(x), x.amax((2, 3)).relu()]

    def value_head(self, summary: list[Tensor]) -> Tensor:
        sums, maxima = summary
        hidden = self.value_hidden(sums) + self.value_maxima(maxima)
        return self.value_out(activation(hidden)).squeeze(1)
