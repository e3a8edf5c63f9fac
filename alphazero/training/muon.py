"""Muon (Jordan et al., 2024): momentum, with each layer's update made orthogonal.

PyTorch's own Muon takes only matrices, one at a time. This one takes convolutions and stacks
those of one shape, which matters when the whole step is a few dozen milliseconds.
"""

from collections import defaultdict
from collections.abc import Iterable

import torch
from torch import Tensor


def orthogonalised(matrices: Tensor) -> Tensor:
    """Newton-Schulz steps that push every singular value of each matrix towards 1."""
    x = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-7)
    for _ in range(5):
        gram = x @ x.mT
        x = 3.4445 * x + (-4.7750 * gram + 2.0315 * gram @ gram) @ x
    return x


class Muon(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[Tensor], weight_decay: float) -> None:
        super().__init__(parameters, {"lr": 0.0, "weight_decay": weight_decay, "momentum": 0.9})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            by_shape = defaultdict(list)
            for weight in group["params"]:
                velocity = self.state[weight].setdefault("velocity", torch.zeros_like(weight))
                velocity.mul_(group["momentum"]).add_(weight.grad)
                nesterov = weight.grad.add(velocity, alpha=group["momentum"])
                by_shape[weight.shape].append((weight, nesterov.flatten(1)))
            for alike in by_shape.values():
                updates = orthogonalised(torch.stack([update for _, update in alike]))
                # This scale gives updates the size of AdamW's, so the two share a learning rate.
                rate = group["lr"] * 0.2 * max(updates.shape[1:]) ** 0.5
                for (weight, _), update in zip(alike, updates, strict=True):
                    weight.mul_(1 - group["lr"] * group["weight_decay"])
                    weight.sub_(update.view(weight.shape), alpha=rate)
