"""How much memory this process and its children may use."""

import psutil

from alphazero.system.cgroups import memory_limits


def usable_megabytes() -> float:
    """The machine's memory, or a container's limit. What is free now would vary from run to run."""
    return min([psutil.virtual_memory().total, *memory_limits()]) / 2**20
