"""The defaults follow the cores: a machine that does more work gets settings that can use it."""

from omegaconf import DictConfig

from alphazero.settings.declaration import Values
from alphazero.system.cores import usable_cores

_MANY_CORES, _VERY_MANY_CORES = 6, 12
# An iteration is long enough for every game in progress to make about this many moves. With fewer,
# long games would span more than `train.staleness` networks, and be dropped.
_MOVES_A_NETWORK = 16

# A learner's thread takes 64 samples of a batch, so the batch sets how many threads can learn. Even
# so it keeps up with the workers only if they search more for each sample. The network stays: at
# equal work a larger one was weaker.
_ON_MANY_CORES: Values = {"train.batch": 256, "train.window": 6000, "selfplay.visits": 24}
_ON_VERY_MANY_CORES: Values = {"train.batch": 512, "train.window": 12000, "selfplay.visits": 44}


def for_many_cores(node: DictConfig) -> Values:
    """For a new run with these settings. One that counts iterations is the same everywhere."""
    if node.train.iterations or node.selfplay.address is not None:
        return {}
    cores, values = node.selfplay.workers or usable_cores(), Values()
    if node.network.module == "lines" and node.preset in ("quick", "capture"):
        values |= _ON_MANY_CORES if cores >= _MANY_CORES else {}
        values |= _ON_VERY_MANY_CORES if cores >= _VERY_MANY_CORES else {}
    elif node.preset in ("hour", "refine", "adapt") and cores >= _VERY_MANY_CORES:
        values = {"train.batch": _ON_VERY_MANY_CORES["train.batch"]}
    if (positions := _MOVES_A_NETWORK * cores * node.selfplay.games) > node.train.positions:
        values["train.positions"] = positions
    return values
