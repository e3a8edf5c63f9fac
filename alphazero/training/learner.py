"""Gradient steps on replay samples, and the moving average of the weights that they lead to."""

import copy
import logging
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor

from alphazero.errors import UserError
from alphazero.inference.conversion import traced_model
from alphazero.network.agreement import is_same
from alphazero.network.linenet.module import FUTURE_STONES
from alphazero.network.model import Description, Model
from alphazero.network.modules import blaming, network_of, to_device
from alphazero.network.samples import sample_snapshots
from alphazero.network.tracing import check_trainable, with_weights_of
from alphazero.network.training_heads import training_heads
from alphazero.training.config import RunSettings
from alphazero.training.loss import Loss
from alphazero.training.optimiser import Ties, new_optimiser
from alphazero.training.runner import Runner
from alphazero.training.targets import Samples, batch_of

_BATCHES_FOR_STATISTICS = 4  # Batch normalisation is measured again on these for each candidate.

Measures = dict[str, float]  # Means over a batch, under the names of their charts

log = logging.getLogger(__name__)


class Learner:
    def __init__(self, start: Model, settings: RunSettings, device: str, threads: int) -> None:
        self._about, self._settings, self._loss = start.description, settings, Loss(settings)
        network = network_of(start, settings.network.module)
        check_trainable(network, self._about)
        self._traced = traced_model(network, self._about)
        self._network = to_device(network, device).train()
        self._average = copy.deepcopy(network).requires_grad_(False).eval()
        self._recent_batches: deque[np.ndarray] = deque(maxlen=_BATCHES_FOR_STATISTICS)

        own = {name: each for name, each in network.named_parameters() if each.requires_grad}
        self._heads = {
            name: head.weight.requires_grad_()
            for name, head in training_heads(network).items()
            if self._loss.reads(name)
        }
        self._means: list[Tensor] = [self._average.get_parameter(name) for name in own]
        self._weights: list[Tensor] = [*own.values(), *self._heads.values()]
        self._ties = Ties(network, [*own, *self._heads], self._weights)
        self._optimiser = new_optimiser(self._weights, settings)
        self._runner = Runner(network, self._about, device, threads)
        self.sharded, self.is_compiled = self._runner.sharded, bool(self._runner.kernels)
        self._warn_of_idle_heads()

    def step(self, samples: Samples, learning_rate: float) -> Measures:
        with blaming(self._about.network, "failed in training"):
            gradient, measures = self.batch_gradient(samples)
        if not (np.isfinite(list(measures.values())).all() and gradient.isfinite().all()):
            raise UserError(
                "the loss is not finite, so this iteration was not saved: lower train.learning_rate"
            )
        self._optimiser.step(self._ties.shared(gradient), learning_rate)  # 5. Update
        self._update_average(samples)
        return measures

    def batch_gradient(self, samples: Samples) -> tuple[Tensor, Measures]:
        """The flattened gradient, summed over the batch's shards. No weight changes."""

        def of_shard(shard: Samples) -> tuple[Tensor, Measures]:
            batch, share = self._batch(shard), len(shard.value) / len(samples.value)  # 1. Sample
            outputs = self._runner.forward(shard.snapshots)  # 2. Forward
            loss, measures = self._loss(outputs, batch)  # 3. Loss
            slopes = torch.autograd.grad(  # 4. Backward
                loss * share, self._weights, materialize_grads=True
            )
            flat = torch.cat([each.flatten() for each in slopes])
            return flat, {name: value * share for name, value in measures.items()}

        gradients, parts = zip(*self._runner.map(of_shard, samples, self._seed), strict=True)
        names = {name: None for part in parts for name in part}
        measures = {name: sum(part.get(name, 0) for part in parts) for name in names}
        return torch.stack(gradients).sum(0), measures

    @property
    def steps(self) -> int:
        return self._optimiser.steps

    @torch.no_grad()
    def measure(self, samples: Samples) -> Measures:
        """In evaluation mode, so that nothing is learned from the samples."""
        self._network.eval()
        try:
            return self._loss(self._runner.forward(samples.snapshots), self._batch(samples))[1]
        finally:
            self._network.train()

    def candidate(self, about: Description) -> Model:
        """The moving average (EMA) of the weights."""
        if self._recent_batches:
            # Averaged weights give other activations than those that the statistics came from.
            with self._runner.seeded(self._seed):
                batches = map(self._runner.planes, self._recent_batches)
                torch.optim.swa_utils.update_bn(batches, self._average)
        self._recent_batches.clear()
        return with_weights_of(self._average, about, self._traced)

    def has_the_layers_of(self, start: Model) -> bool:
        """Whether the class still answers as it did when the starting model was stored."""
        ours, theirs = self._traced.answers, start.answers
        if ours is None or theirs is None or ours.games != theirs.games:
            return True
        return is_same((ours.logits, ours.values), (theirs.logits, theirs.values))

    def state(self) -> dict[str, object]:
        return {
            "network": self._network.state_dict(),
            "average": self._average.state_dict(),
            "optimiser": self._optimiser.state(),
            "heads": {name: weight.detach() for name, weight in self._heads.items()},
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """It takes what `state()` gave or, if that was lost, nothing but the count of `steps`."""
        if "network" not in state:
            self._optimiser.steps = state["steps"]
            return
        self._network.load_state_dict(state["network"])
        self._average.load_state_dict(state["average"])
        heads = state.get("heads", {"future_stones": state.get("future")})  # As formats 2 and 3 did
        for name, weight in self._heads.items():
            if heads.get(name) is not None:
                weight.data.copy_(heads[name])
        if state["optimiser"].get("module") == self._settings.optimiser.module:
            self._optimiser.restore(state["optimiser"])
        else:  # Another optimiser has no use for the last one's running means.
            self._optimiser.steps = state["optimiser"]["steps"]

    @property
    def _seed(self) -> list[int]:
        return [self._settings.seed, self.steps]

    def _batch(self, samples: Samples) -> dict[str, Tensor]:
        planes = {"planes": self._runner.planes(samples.snapshots)} if self._loss.is_own else {}
        return batch_of(samples, self._runner.device) | planes

    @torch.no_grad()
    def _update_average(self, samples: Samples) -> None:
        share = 1 / min(self._settings.train.averaging_steps, 1 + self.steps / 8)
        torch._foreach_lerp_(self._means, self._weights[: len(self._means)], share)
        if not self.sharded:  # Only then can training change a buffer.
            self._recent_batches.append(samples.snapshots)
            for mean, buffer in zip(self._average.buffers(), self._network.buffers(), strict=True):
                mean.copy_(buffer)

    @torch.no_grad()
    def _warn_of_idle_heads(self) -> None:
        """A subclass's own `forward` may never run a head that it inherits, or add one in vain."""
        self._network.eval()
        outputs = self._runner.forward(sample_snapshots(self._about.rules)[:2])
        self._network.train()
        for name in self._heads.keys() - outputs.keys():
            log.warning(
                "%s never runs its head %s, so that is not learned", self._about.network, name
            )
        unread = outputs.keys() - {"logits", "values", FUTURE_STONES}
        for name in () if self._loss.is_own else unread:
            log.warning(
                "the default loss does not read the output %s, so that is not learned", name
            )
