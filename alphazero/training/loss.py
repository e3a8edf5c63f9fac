"""The loss. AlphaZero's paper has

    l = (z - v)² - πᵀ log p + c‖θ‖²

for the network's policy p and value v, and the targets π and z. Ours has the same three parts:

    l = value_weight · H(z, v) - policy_weight · πᵀ log p

H is a cross-entropy in place of the squared error, and the optimiser applies the weight decay.
`loss.module` puts a function of the user's own in the place of `default_loss`.
"""

from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import asdict, dataclass, replace
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F

from alphazero.errors import UserError
from alphazero.reporting.metrics import OWN_TERM
from alphazero.system.user_code import UserCode
from alphazero.training.config import LossSettings, RunSettings, TrainSettings
from alphazero.training.replay import Samples

Tensors = Mapping[str, Tensor]

_PRIOR_POWER = 0.9  # It is below 1, so that a move never stays too unlikely to be tried again.


@dataclass(frozen=True)
class _Weights:
    policy_weight: float = LossSettings.policy_weight
    value_weight: float = LossSettings.value_weight
    advantage_weight: float | None = TrainSettings.advantage_weight


# A user's loss that calls `default_loss` must get the weights of the run that it is part of.
_weights_of_the_run: ContextVar[_Weights] = ContextVar("weights")


def policy_target(log_p: Tensor, advantages: Tensor, weight: float) -> Tensor:
    """π ∝ p^0.9 · exp(weight · advantage): the policy, shifted towards the moves that did well.

    A few visits say little by their counts, and their values say more. Building on the learner's
    own policy, and not on the older one that played the game, lets gains add up. A position with
    no advantage to show has no target.
    """
    pi = (_PRIOR_POWER * log_p + weight * advantages).softmax(1)
    return pi * advantages.any(1, keepdim=True)


def _log_policy(outputs: Tensors, batch: Tensors) -> Tensor:
    return outputs["logits"].masked_fill(~batch["allowed"], -1e4).log_softmax(1)


def default_loss(outputs: Tensors, batch: Tensors, **weights: Any) -> dict[str, Tensor]:
    """The terms `policy` and `value`, each a mean over the batch that is already weighted.

    `outputs` has `logits` [position, point] and `values` [position], before tanh. `policy_weight`,
    `value_weight` and `advantage_weight` are the run's settings, unless they are given here.
    """
    chosen = replace(_weights_of_the_run.get(_Weights()), **weights)
    log_p, pi, z = _log_policy(outputs, batch), batch["policy"], batch["value"]
    if chosen.advantage_weight is not None:
        pi = policy_target(log_p.detach(), batch["advantages"], chosen.advantage_weight)
    policy_loss = -(pi * log_p).sum(1).mean()
    # v = tanh(x) = 2·sigmoid(2x) - 1. Unlike that of (z - v)², this gradient never saturates.
    value_loss = F.binary_cross_entropy_with_logits(2 * outputs["values"], (z + 1) / 2)
    return {"policy": chosen.policy_weight * policy_loss, "value": chosen.value_weight * value_loss}


def batch_of(samples: Samples, device: str = "cpu") -> dict[str, Tensor]:
    """The targets as tensors, by name. The caller adds `planes`, which come from the snapshots."""
    targets = {name: each for name, each in samples._asdict().items() if name != "snapshots"}
    return {name: torch.from_numpy(each).to(device) for name, each in targets.items()}


class Loss:
    """A run's loss: ours, or the user's with its answers checked."""

    def __init__(self, settings: RunSettings) -> None:
        loss = settings.loss
        # The games of a Gumbel root bring their own policy target.
        shift = None if settings.selfplay.root == "gumbel" else settings.train.advantage_weight
        self._weights = _Weights(loss.policy_weight, loss.value_weight, shift)
        self._code = UserCode(f"loss.module={loss.module}", loss.module) if loss.module else None
        self._function: Any = self._code.load() if self._code else default_loss
        self._args = loss.args

    @property
    def is_own(self) -> bool:
        return self._code is not None

    def terms(self, outputs: Tensors, batch: Tensors) -> Tensors:
        """Their sum is minimised."""
        if self._code is None:
            return default_loss(outputs, batch, **asdict(self._weights))
        token = _weights_of_the_run.set(self._weights)
        try:
            with self._code.blaming("failed"):
                terms = self._function(dict(outputs), dict(batch), **self._args)
        finally:
            _weights_of_the_run.reset(token)
        _check_terms(terms, self._code.setting)
        return terms

    @torch.no_grad()
    def measures(self, outputs: Tensors, batch: Tensors, terms: Tensors) -> dict[str, float]:
        """What is charted, as means over the batch. `reporting/metrics.py` explains each."""
        unweighted = asdict(self._weights) | {"policy_weight": 1.0, "value_weight": 1.0}
        plain, log_p = default_loss(outputs, batch, **unweighted), _log_policy(outputs, batch)
        most_visits = batch["policy"].amax(1)
        agrees = batch["policy"].gather(1, log_p.argmax(1, keepdim=True))[:, 0] == most_visits
        has_a_choice = most_visits > 0
        found = {
            "policy_loss": plain["policy"],
            "value_loss": plain["value"],
            "policy_entropy": -(log_p.exp() * log_p).sum(1).mean(),
            "policy_agreement": (agrees & has_a_choice).sum() / has_a_choice.sum().clamp(min=1),
            "value_error": (batch["value"] - outputs["values"].tanh()).abs().mean(),
            **{OWN_TERM + name: term.float() for name, term in terms.items() if self.is_own},
        }
        return dict(zip(found, torch.stack(list(found.values())).tolist(), strict=True))


def _check_terms(terms: object, setting: str) -> None:
    if not (isinstance(terms, Mapping) and terms and all(isinstance(n, str) for n in terms)):
        raise UserError(f"{setting} must return a dictionary of named terms, such as policy")
    for name, term in terms.items():
        if not (torch.is_tensor(term) and term.ndim == 0):
            found = f"shape {list(term.shape)}" if torch.is_tensor(term) else type(term).__name__
            raise UserError(f"{setting} must give {name} as a tensor of one number, not {found}")
    if torch.is_grad_enabled() and not any(term.requires_grad for term in terms.values()):
        raise UserError(f"{setting} returns no term that depends on the network's outputs")
