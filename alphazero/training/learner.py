"""Gradient steps on replay samples."""

import copy
import ctypes
import platform
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from alphazero.errors import UserError
from alphazero.network.model import Model, Weights
from alphazero.network.planes import encode
from alphazero.network.resnet import new_network
from alphazero.network.ties import ties
from alphazero.training.config import TrainSettings
from alphazero.training.optimiser import Optimiser
from alphazero.training.replay import Samples

_CPU_SHARD = 64
_VALUE_WEIGHT = 3
_PRIOR_POWER = 0.9  # Below 1, so that a move never stays too unlikely to be tried again
_WARM_UP_STEPS = 20
_DECAY_SHARE = 0.4
_LAST_RATE_SHARE = 0.05


class Losses(NamedTuple):
    policy: float
    value: float
    policy_entropy: float
    value_error: float  # Mean absolute difference from the target


def improved(log_priors: Tensor, advantages: Tensor, weight: float) -> Tensor:
    """The policy target: the learner's own policy, shifted towards the moves that did well.

    Building on the learner's policy, and not on the older one that played the game, lets gains add
    up between promotions. A position with no advantage to show has no target.
    """
    targets = (_PRIOR_POWER * log_priors + weight * advantages).softmax(1)
    return targets * advantages.any(1, keepdim=True)


def _has_bfloat16(device: str) -> bool:
    """Emulated bfloat16 is slower than float32."""
    if device == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    features = torch.cpu.get_capabilities()
    return device == "cpu" and bool(features.get("avx512_bf16") or features.get("amx_bf16"))


def _keep_freed_memory() -> None:
    """glibc would hand each layer's output back to the system, and fault it in again next step."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold, top_pad = -1, -3, -2
        for option, size in ((trim_threshold, 2**28), (mmap_threshold, 2**25), (top_pad, 2**26)):
            ctypes.CDLL(None).mallopt(option, size)


class Learner:
    """On a CPU each thread takes shards of the batch from start to end.

    That keeps a shard in the core's cache, and the threads meet once a step, not once a layer.
    """

    def __init__(self, start: Model, settings: TrainSettings, device: str, threads: int) -> None:
        torch.set_num_threads(1)
        _keep_freed_memory()
        self._threads = ThreadPoolExecutor(
            threads, initializer=torch.set_num_threads, initargs=(1,)
        )
        self._recent_steps = 0  # Since this start or resume
        self._settings, self._device, self._bfloat16 = settings, device, _has_bfloat16(device)
        self._size, self._planes = start.description.rules.size, start.description.network.planes
        self._network = new_network(start.description.network).to(device)
        self._network.set_weights(start.weights)
        self._average = copy.deepcopy(self._network).requires_grad_(False)
        self._weights = list(self._network.parameters())
        self._optimiser = Optimiser(self._weights, settings.weight_decay)
        tied = ties(start.description.network)
        self._ties = [
            torch.from_numpy(tied[name]).to(device) for name, _ in self._network.named_parameters()
        ]
        self._tie_sizes = [each.bincount()[each] for each in self._ties]

    @property
    def steps(self) -> int:
        return self._optimiser.steps

    def learning_rate(self, progress: float) -> float:
        """Up over the first steps, level, then down in a line until the budget is spent."""
        warm_up = min((self._recent_steps + 1) / _WARM_UP_STEPS, 1.0)
        decay = min(max((1 - progress) / _DECAY_SHARE, _LAST_RATE_SHARE), 1.0)
        return self._settings.learning_rate * warm_up * decay

    def step(self, samples: Samples, progress: float) -> Losses:
        count = len(samples.values)
        length = _CPU_SHARD if self._device == "cpu" else count
        shards = [
            Samples(*(each[start : start + length] for each in samples))
            for start in range(0, count, length)
        ]
        parts = list(self._threads.map(self._gradients, shards, repeat(count)))
        flat, losses = (
            torch.stack([part for part, _ in parts]).sum(0),
            sum(part for _, part in parts),
        )
        if not (np.isfinite(losses).all() and flat.isfinite().all()):
            raise UserError(
                "the loss is not finite, so this iteration was not saved: lower train.learning_rate"
            )
        pieces = flat.split([weight.numel() for weight in self._weights])
        gradients = [self._shared(index, piece) for index, piece in enumerate(pieces)]
        self._optimiser.step(gradients, self.learning_rate(progress))
        self._recent_steps += 1
        share = 1 / min(self._settings.averaging_steps, 1 + self.steps / 8)
        for mean, weight in zip(self._average.parameters(), self._weights, strict=True):
            mean.lerp_(weight.detach(), share)
        return Losses(*np.asarray(losses).tolist())

    @torch.no_grad()
    def measure(self, samples: Samples) -> Losses:
        return self._losses(samples)[1]

    def candidate(self) -> Weights:
        return self._average.weights()

    def state(self) -> dict[str, Any]:
        return {
            "network": self._network.state_dict(),
            "average": self._average.state_dict(),
            "optimiser": self._optimiser.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        """From `state()`; or, if that was lost, from nothing but its count of `steps`."""
        if "network" not in state:
            self._optimiser.steps = state["steps"]
            return
        self._network.load_state_dict(state["network"])
        self._average.load_state_dict(state["average"])
        self._optimiser.restore(state["optimiser"])

    def _shared(self, index: int, gradient: Tensor) -> Tensor:
        """Tied weights each take the mean of their gradients."""
        tied = self._ties[index]
        sums = torch.zeros_like(gradient).index_add_(0, tied, gradient)
        return (sums[tied] / self._tie_sizes[index]).view(self._weights[index].shape)

    def _gradients(self, shard: Samples, batch: int) -> tuple[Tensor, np.ndarray]:
        """A shard's part of the batch's gradient, flattened, and of its mean losses."""
        loss, losses = self._losses(shard)
        share = len(shard.values) / batch
        gradients = torch.autograd.grad(loss * share, self._weights)
        return torch.cat([each.flatten() for each in gradients]), np.array(losses) * share

    def _losses(self, samples: Samples) -> tuple[Tensor, Losses]:
        planes, candidates, policies, advantages, values = (
            torch.from_numpy(each).to(self._device)
            for each in (encode(samples.snapshots, self._size, self._planes), *samples[1:])
        )
        with torch.autocast(self._device, torch.bfloat16, enabled=self._bfloat16):
            logits, raw_values = self._network(planes)
        log_priors = logits.float().masked_fill(~candidates, -1e4).log_softmax(1)
        if self._settings.advantage_weight is not None:
            policies = improved(log_priors.detach(), advantages, self._settings.advantage_weight)
        policy_loss = -(policies * log_priors).sum(1).mean()
        # tanh(x) = 2·sigmoid(2x) - 1. Unlike a squared error, this gradient never saturates.
        value_loss = F.binary_cross_entropy_with_logits(2 * raw_values.float(), (values + 1) / 2)
        with torch.no_grad():
            entropy = -(log_priors.exp() * log_priors).sum(1).mean()
            value_error = (raw_values.float().tanh() - values).abs().mean()
            losses = Losses(*torch.stack([policy_loss, value_loss, entropy, value_error]).tolist())
        return policy_loss + _VALUE_WEIGHT * value_loss, losses
