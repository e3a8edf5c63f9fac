"""How much memory this process and its children may use."""

import ctypes
import platform

import psutil

from alphazero.system.cgroups import memory_limits


def usable_megabytes() -> float:
    """The machine's memory, or a container's limit. What is free now would vary from run to run."""
    return min([psutil.virtual_memory().total, *memory_limits()]) / 2**20


def keep_freed_memory() -> None:
    """glibc would hand each layer's output back to the system, and fault it in again next step.

    This cannot be undone, so only the command does it, in its own process.
    """
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold, top_pad = -1, -3, -2
        for option, size in ((trim_threshold, 2**28), (mmap_threshold, 2**25), (top_pad, 2**26)):
            ctypes.CDLL(None).mallopt(option, size)
