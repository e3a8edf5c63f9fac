"""Muon (Jordan et al., 2024) for the convolutions, and Adam for the few other weights.

Muon is momentum with each layer's update made orthogonal. PyTorch's own takes only matrices, one
at a time; this takes convolutions and stacks those of one shape.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.9
_SQUARE_MOMENTUM = 0.99


def orthogonalised(matrices: Tensor) -> Tensor:
    """Newton-Schulz steps that push every singular value of each matrix towards 1."""
    x = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-7)
    for _ in range(5):
        gram = x @ x.mT
        x = torch.baddbmm(
            x, torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445
        )
    return x


class Optimiser:
    def __init__(self, weights: Sequence[Tensor], weight_decay: float) -> None:
        self.steps = 0
        self._weights, self._weight_decay = weights, weight_decay
        self._means = [torch.zeros_like(weight) for weight in weights]
        self._squares: dict[int, Tensor] = {}  # Adam's weights, by index
        self._alike: dict[torch.Size, list[int]] = defaultdict(list)  # Muon's
        for index, weight in enumerate(weights):
            if weight.ndim == 4 and len(weight) > 1:
                self._alike[weight.shape].append(index)
            else:
                self._squares[index] = torch.zeros_like(weight)

    @torch.no_grad()
    def step(self, gradients: Sequence[Tensor], rate: float) -> None:
        self.steps += 1
        for mean, gradient in zip(self._means, gradients, strict=True):
            mean.lerp_(gradient, 1 - _MOMENTUM)
        for indices in self._alike.values():
            nesterov = [gradients[i].lerp(self._means[i], _MOMENTUM).flatten(1) for i in indices]
            updates = orthogonalised(torch.stack(nesterov))
            scale = 0.2 * max(updates.shape[1:]) ** 0.5  # To the size of Adam's updates
            for index, update in zip(indices, updates, strict=True):
                weight = self._weights[index].mul_(1 - rate * self._weight_decay)
                weight.sub_(update.view(weight.shape), alpha=rate * scale)
        unbiased = (1 - _SQUARE_MOMENTUM**self.steps) ** 0.5 / (1 - _MOMENTUM**self.steps)
        for index, square in self._squares.items():
            square.lerp_(gradients[index].square(), 1 - _SQUARE_MOMENTUM)
            spread = square.sqrt().add_(1e-8)
            self._weights[index].addcdiv_(self._means[index], spread, value=-rate * unbiased)

    def state(self) -> dict[str, Any]:
        return {"steps": self.steps, "means": self._means, "squares": self._squares}

    def restore(self, state: dict[str, Any]) -> None:
        self.steps = state["steps"]
        for mean, stored in zip(self._means, state["means"], strict=True):
            mean.copy_(stored)
        for index, square in self._squares.items():
            square.copy_(state["squares"][index])
