"""How many cores this process may use."""

import math
import os

from alphazero.system.cgroups import core_limits


def usable_cores() -> int:
    """The cores that this process may use, given its affinity and a container's quota."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    return min([cores, *map(math.ceil, core_limits())])
