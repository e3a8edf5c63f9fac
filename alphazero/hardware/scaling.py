"""The defaults follow the machine: more cores get settings that use them, within its memory."""

from collections.abc import Container

from omegaconf import DictConfig

from alphazero.hardware.footprint import Crew, fitted
from alphazero.settings.declaration import Values
from alphazero.system.cores import usable_cores

_MANY_CORES, _VERY_MANY_CORES = 6, 12
# An iteration is long enough for every game in progress to make about this many moves. With fewer,
# long games would span more than `train.staleness` networks, and be dropped.
_MOVES_A_NETWORK = 16

# A learner's thread takes 64 samples of a batch, so the batch sets how many threads can learn. The
# visits rise only until the learner keeps up with the workers, since many games teach more than
# deep searches do. The network stays: at equal work a larger one was weaker.
_ON_MANY_CORES: Values = {"train.batch": 256, "train.window": 6000, "selfplay.visits": 12}
_ON_VERY_MANY_CORES: Values = {"train.batch": 512, "train.window": 12000, "selfplay.visits": 20}


def for_many_cores(node: DictConfig, given: Container[str] = ()) -> Values:
    """For a new run with these settings. One that counts iterations is the same everywhere.

    The other settings are fitted around those whose names are `given`.
    """
    if node.train.iterations or node.selfplay.address is not None:
        return {}
    cores, values = node.selfplay.workers or usable_cores(), Values()
    if node.network.module == "lines" and node.preset in ("quick", "capture"):
        values |= _ON_MANY_CORES if cores >= _MANY_CORES else {}
        values |= _ON_VERY_MANY_CORES if cores >= _VERY_MANY_CORES else {}
    elif node.preset in ("hour", "refine", "adapt") and cores >= _VERY_MANY_CORES:
        values = {"train.batch": _ON_VERY_MANY_CORES["train.batch"]}
    crew = Crew(cores, node.selfplay.games)
    if node.preset == "gpu":
        crew = fitted(node, crew, bool(node.selfplay.workers), "selfplay.games" in given)
        values |= {"selfplay.games": crew.games}
        values |= {"selfplay.workers": crew.workers} if crew.workers < cores else {}
    if (positions := _MOVES_A_NETWORK * crew.workers * crew.games) > node.train.positions:
        values["train.positions"] = positions
    return values
