"""The defaults follow the cores: a machine that does more work gets settings that can use it."""

from omegaconf import DictConfig

from alphazero.cores import usable_cores
from alphazero.training.inheritance import Values

_MANY_CORES, _VERY_MANY_CORES = 6, 12
_CORE_MINUTES_FOR_A_LARGER_NETWORK = 40

# A learner's thread takes 64 samples of a batch, so the batch sets how many threads can learn.
# An iteration grows with the workers, so that a game does not span many networks.
_ON_MANY_CORES: Values = {
    "train.batch": 256,
    "train.positions": 4000,
    "train.window": 6000,
    "train.learning_rate": 0.01,
}
_ON_VERY_MANY_CORES: Values = {"train.batch": 512, "train.positions": 8000, "train.window": 12000}
_LARGER_NETWORK: Values = {"network.blocks": 4, "network.channels": 48, "selfplay.visits": 28}
_DEEPER_SEARCH: Values = {"selfplay.visits": 48}


def settings_for(cores: int, minutes: float) -> Values:
    """What replaces the defaults, which were chosen on two cores."""
    values: Values = {}
    if cores >= _MANY_CORES:
        values |= _ON_MANY_CORES
        if cores * minutes >= _CORE_MINUTES_FOR_A_LARGER_NETWORK:
            values |= _LARGER_NETWORK
    if cores >= _VERY_MANY_CORES:
        values |= _ON_VERY_MANY_CORES | _DEEPER_SEARCH
    return values


def for_many_cores(node: DictConfig) -> Values:
    """For a new run with these settings. One that counts iterations is the same everywhere."""
    is_local = node.selfplay.address is None
    if node.train.iterations or node.network.module != "lines" or not is_local:
        return {}
    cores = node.selfplay.workers or usable_cores()
    if node.preset in ("quick", "capture"):
        return settings_for(cores, node.train.minutes)
    if node.preset in ("hour", "refine", "adapt") and cores >= _VERY_MANY_CORES:
        return {key: _ON_VERY_MANY_CORES[key] for key in ("train.batch", "train.positions")}
    return {}
