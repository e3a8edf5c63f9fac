"""Muon (Jordan et al., 2024) for the layers that mix channels, and Adam for all other weights.

Muon is momentum with each layer's update made orthogonal. PyTorch's own takes only matrices, one
at a time and in bfloat16, which most CPUs emulate. This one takes convolutions too, and stacks
those of one shape. `optimiser.module` puts any of PyTorch's optimisers in its place.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.optim.adam import adam

from alphazero.errors import UserError
from alphazero.network.layers import tied_weights
from alphazero.system.user_code import UserCode
from alphazero.training.config import RunSettings

_MOMENTUM = 0.9
_SQUARE_MOMENTUM = 0.99
_LEAST_MUON_WIDTH = 16


def orthogonalised(matrices: Tensor) -> Tensor:
    """Newton-Schulz steps push every singular value of each matrix towards 1."""
    if matrices.shape[1] > matrices.shape[2]:  # The other way round has the smaller Gram matrix.
        return orthogonalised(matrices.mT).mT
    x = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-7)
    for _ in range(5):
        gram = x @ x.mT
        x = torch.baddbmm(
            x, torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445
        )
    return x


def _mixes_channels(weight: Tensor) -> bool:
    """Biases, single outputs, depthwise kernels and narrow matrices do not."""
    least = {2: _LEAST_MUON_WIDTH, 4: 2}.get(weight.ndim)
    return least is not None and min(weight.shape[:2]) >= least


class Optimiser:
    def __init__(self, weights: Sequence[Tensor], weight_decay: float) -> None:
        self.steps = 0
        self._weights, self._weight_decay = weights, weight_decay
        self._alike: dict[torch.Size, list[int]] = defaultdict(list)  # Muon's weights, by index
        self._means = [torch.zeros_like(weight) for weight in weights]  # Of each gradient
        self._squares: dict[int, Tensor] = {}  # The mean square, for each of Adam's weights
        for index, weight in enumerate(weights):
            if _mixes_channels(weight):
                self._alike[weight.shape].append(index)
            else:
                self._squares[index] = torch.zeros_like(weight)
        self._adam_steps = [torch.zeros(()) for _ in self._squares]
        # The fused form is quicker, but takes each weight to be laid out as its gradient is.
        self._fused = all(weights[i].is_cpu and weights[i].is_contiguous() for i in self._squares)

    @torch.no_grad()
    def step(self, gradients: Sequence[Tensor], rate: float) -> None:
        self.steps += 1
        for indices in self._alike.values():
            nesterov = []
            for index in indices:
                momentum = self._means[index].lerp_(gradients[index], 1 - _MOMENTUM)
                nesterov.append(gradients[index].lerp(momentum, _MOMENTUM).flatten(1))
            updates = orthogonalised(torch.stack(nesterov))
            scale = 0.2 * max(updates.shape[1:]) ** 0.5  # This gives them the size of Adam's.
            for index, update in zip(indices, updates, strict=True):
                weight = self._weights[index].mul_(1 - rate * self._weight_decay)
                weight.sub_(update.reshape(weight.shape), alpha=rate * scale)
        adam(  # The class `Adam` would import PyTorch's compiler, which takes seconds.
            params=[self._weights[index] for index in self._squares],
            grads=[gradients[index] for index in self._squares],
            exp_avgs=[self._means[index] for index in self._squares],
            exp_avg_sqs=list(self._squares.values()),
            max_exp_avg_sqs=[],
            state_steps=self._adam_steps,
            foreach=not self._fused,
            fused=self._fused,
            amsgrad=False,
            beta1=_MOMENTUM,
            beta2=_SQUARE_MOMENTUM,
            lr=rate,
            weight_decay=0,
            eps=1e-8,
            maximize=False,
        )

    def state(self) -> dict[str, object]:
        adam_steps = max(map(int, self._adam_steps), default=0)
        running = {"means": self._means, "squares": self._squares}
        return {"steps": self.steps, "adam_steps": adam_steps, **running}

    def restore(self, state: Mapping[str, Any]) -> None:
        """A weight that the stored state lacks, such as a new head's, starts afresh."""
        self.steps = state["steps"]
        for mean, stored in zip(self._means, state["means"], strict=False):
            mean.copy_(stored)
        for (index, squares), steps in zip(self._squares.items(), self._adam_steps, strict=True):
            if index in state["squares"]:
                squares.copy_(state["squares"][index])
                steps.fill_(state.get("adam_steps", self.steps))


class NamedOptimiser:
    """The PyTorch optimiser that `optimiser.module` names, driven as our own is."""

    def __init__(self, weights: Sequence[Tensor], settings: RunSettings) -> None:
        self.steps, self._weights, self._name = 0, weights, str(settings.optimiser.module)
        self._code = UserCode(f"optimiser.module={self._name}", self._name)
        kind = self._code.load()
        if not (isinstance(kind, type) and issubclass(kind, torch.optim.Optimizer)):
            raise UserError(f"{self._code.setting} is not a subclass of torch.optim.Optimizer")
        arguments: Any = settings.optimiser.args | {"lr": peak_learning_rate(settings)}
        with self._code.blaming("cannot be built"):
            self._optimiser = kind(weights, **arguments)

    def step(self, gradients: Sequence[Tensor], rate: float) -> None:
        self.steps += 1
        for weight, gradient in zip(self._weights, gradients, strict=True):
            weight.grad = torch.empty_like(weight).copy_(gradient)  # In the weight's own layout
        for group in self._optimiser.param_groups:
            group["lr"] = rate
        with self._code.blaming("failed"):
            self._optimiser.step()

    def state(self) -> dict[str, object]:
        state = self._optimiser.state_dict()["state"]
        return {"steps": self.steps, "module": self._name, "state": state}

    def restore(self, state: Mapping[str, Any]) -> None:
        """The arguments are those of this start, whatever they were before."""
        self.steps = state["steps"]
        kept = {i: each for i, each in state["state"].items() if i < len(self._weights)}
        self._optimiser.load_state_dict(self._optimiser.state_dict() | {"state": kept})


class Ties:
    """Weights that a symmetry ties together (see `network/layers.py`) must get one gradient."""

    def __init__(self, network: nn.Module, names: list[str], weights: Sequence[Tensor]) -> None:
        tied, groups, offset = tied_weights(network), [], 0
        for name, weight in zip(names, weights, strict=True):
            groups.append(offset + tied.get(name, torch.arange(weight.numel())))
            offset += weight.numel()
        self._groups = torch.cat(groups).to(weights[0].device)  # Each is named by its first member.
        self._group_sizes = self._groups.bincount()[self._groups]
        self._shapes = [weight.shape for weight in weights]
        # A softmax ignores this bias, so its gradient is only rounding error. Adam would scale that
        # up to whole steps, until the logits were too large for 16 bits to tell apart.
        bias = getattr(network, "softmax_bias", None)
        self._ignored = [
            i for i, name in enumerate(names) if name == bias and weights[i].numel() == 1
        ]

    def shared(self, flat: Tensor) -> list[Tensor]:
        """The flattened gradient as one for each weight, with each group's mean for its members."""
        sums = torch.zeros_like(flat).index_add_(0, self._groups, flat)
        means = sums.index_select(0, self._groups) / self._group_sizes
        pieces = means.split([shape.numel() for shape in self._shapes])
        for index in self._ignored:
            pieces[index].zero_()
        return [piece.view(shape) for piece, shape in zip(pieces, self._shapes, strict=True)]


def peak_learning_rate(settings: RunSettings) -> float:
    """An `lr` among the optimiser's arguments takes the place of `train.learning_rate`."""
    rate = settings.optimiser.args.get("lr", settings.train.learning_rate)
    if not isinstance(rate, int | float) or rate <= 0:
        raise UserError(f"optimiser.args.lr must be a number above 0, not {rate!r}")
    return rate


def new_optimiser(weights: Sequence[Tensor], settings: RunSettings) -> Optimiser | NamedOptimiser:
    if settings.optimiser.module:
        return NamedOptimiser(weights, settings)
    return Optimiser(weights, settings.train.weight_decay)
