"""The loss. AlphaZero's paper has

    l = (z - v)² - πᵀ log p + c‖θ‖²

for the network's policy p and value v, and the targets π and z. Ours has the same three parts:

    l = value_weight · H(z, v) - policy_weight · πᵀ log p

H is a cross-entropy in place of the squared error, and the optimiser applies the weight decay.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from alphazero.training.config import LossSettings

_PRIOR_POWER = 0.9  # It is below 1, so that a move never stays too unlikely to be tried again.


class Targets(NamedTuple):
    allowed: Tensor  # [position, point]: the moves that the search would ask priors for
    visits: Tensor  # [position, point]: each move's share of the visits; zeros if all moves lose
    advantages: Tensor  # [position, point]: Q less the expected value, over SelfPlayGame.doubt
    z: Tensor  # [position]: the value target for the mover, from -1 to 1


class Losses(NamedTuple):
    """Means over a batch. The first two are the loss's terms, and the others are only charted."""

    policy: float
    value: float
    policy_entropy: float
    value_error: float  # |z - v|


def policy_target(log_p: Tensor, advantages: Tensor, weight: float) -> Tensor:
    """π ∝ p^0.9 · exp(weight · advantage): the policy, shifted towards the moves that did well.

    A few visits say little by their counts, and their values say more. Building on the learner's
    own policy, and not on the older one that played the game, lets gains add up. A position with
    no advantage to show has no target.
    """
    pi = (_PRIOR_POWER * log_p + weight * advantages).softmax(1)
    return pi * advantages.any(1, keepdim=True)


def loss(
    logits: Tensor,
    raw_values: Tensor,
    targets: Targets,
    settings: LossSettings,
    advantage_weight: float | None,
) -> tuple[Tensor, Losses]:
    """The network gives `logits` [position, point] and `raw_values` [position], before tanh."""
    log_p = logits.masked_fill(~targets.allowed, -1e4).log_softmax(1)
    z, pi = targets.z, targets.visits
    if advantage_weight is not None:
        pi = policy_target(log_p.detach(), targets.advantages, advantage_weight)

    policy_loss = -(pi * log_p).sum(1).mean()
    # v = tanh(x) = 2·sigmoid(2x) - 1. Unlike that of (z - v)², this gradient never saturates.
    value_loss = F.binary_cross_entropy_with_logits(2 * raw_values, (z + 1) / 2)
    total = settings.value_weight * value_loss + settings.policy_weight * policy_loss

    with torch.no_grad():
        entropy = -(log_p.exp() * log_p).sum(1).mean()
        value_error = (z - raw_values.tanh()).abs().mean()
        return total, Losses(*torch.stack([policy_loss, value_loss, entropy, value_error]).tolist())
