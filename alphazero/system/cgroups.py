"""The limits that Linux puts on this process's control group, as in a container or a batch job."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

MEMBERSHIP, ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _folders(controller: str) -> Iterator[Path]:
    """Those of this process's group and of the groups above it, whose limits hold too.

    Version 1 has a tree for each controller, and version 2 has one for all. In a container the
    lower folders may not exist, and the top one is then the container's own.
    """
    with suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                tree, path = ROOT / controller if controllers else ROOT, Path(group.lstrip("/"))
                yield from (tree / each for each in (path, *path.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """There are none if a file is missing or says that there is no limit, by "max" or by -1."""
    try:
        numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
    except (OSError, ValueError):
        return []
    return numbers if all(each > 0 for each in numbers) else []


def core_limits() -> Iterator[float]:
    for folder in _folders("cpu"):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            if len(found := _numbers(folder, *names)) == 2:
                yield found[0] / found[1]


def memory_limits() -> Iterator[int]:
    """In bytes."""
    for folder in _folders("memory"):
        for name in "memory.max", "memory.high", "memory.limit_in_bytes":
            yield from _numbers(folder, name)
