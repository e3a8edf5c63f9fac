"""The defaults follow the cores: a machine that does more work gets settings that can use it."""

from omegaconf import DictConfig

from alphazero.cores import usable_cores
from alphazero.training.inheritance import Values

_MANY_CORES, _VERY_MANY_CORES = 6, 12
_CORE_MINUTES_FOR_A_LARGER_NETWORK = 40
# An iteration is long enough for every game in progress to make about this many moves. With fewer,
# long games would span more than `train.staleness` networks, and be dropped.
_MOVES_A_NETWORK = 16

# A learner's thread takes 64 samples of a batch, so the batch sets how many threads can learn.
_ON_MANY_CORES: Values = {
    "train.batch": 256,
    "train.window": 6000,
    "train.learning_rate": 0.01,
}
_ON_VERY_MANY_CORES: Values = {"train.batch": 512, "train.window": 12000}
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
    if node.train.iterations or node.selfplay.address is not None:
        return {}
    cores, values = node.selfplay.workers or usable_cores(), Values()
    if node.network.module == "lines" and node.preset in ("quick", "capture"):
        values = settings_for(cores, node.train.minutes)
    elif node.preset in ("hour", "refine", "adapt") and cores >= _VERY_MANY_CORES:
        values = {"train.batch": _ON_VERY_MANY_CORES["train.batch"]}
    if (positions := _MOVES_A_NETWORK * cores * node.selfplay.games) > node.train.positions:
        values["train.positions"] = positions
    return values
