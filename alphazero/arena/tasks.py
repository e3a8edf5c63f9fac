"""Work that can be sent to another process, and what a pool of such processes offers."""

from collections.abc import Callable, Generator, Hashable, Iterable
from typing import Any, Protocol, TypeVar

T = TypeVar("T")


class Memory:
    """What a worker keeps between tasks because it is slow to make: players, games in progress."""

    def __init__(self) -> None:
        self._slots: dict[str, tuple[Hashable, Any]] = {}

    def keep(self, slot: str, key: Hashable, make: Callable[[], T]) -> T:
        """The thing in `slot`, made anew unless it was made for the same `key`."""
        if slot not in self._slots or self._slots[slot][0] != key:
            self._slots.pop(slot, None)
            self._slots[slot] = key, make()
        return self._slots[slot][1]


Task = Callable[[Memory], T]


class Pool(Protocol):
    workers: int

    def run(self, tasks: Iterable[Task[T]], *, pinned: bool = False) -> Generator[T, None, None]:
        """The results, in order. Tasks are drawn as workers come free, so they may be endless.

        If `pinned`, the workers take tasks strictly in turn.
        """
        ...
