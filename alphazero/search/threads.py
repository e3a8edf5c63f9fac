"""What lets kernels on several threads work together: atomic counters, a lock and a stop flag."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from alphazero.search.budget import Budget
from alphazero.system.compiled import kernel


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    return cgutils.get_item_pointer(context, builder, kind, array, [arguments[1]])


def _atomic_update(operation: str) -> Any:
    """An indivisible function of `array, index, value`, which returns the old value."""

    @intrinsic
    def update(_: Any, array: Any, index: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = _address(context, builder, signature, arguments)
            return builder.atomic_rmw(operation, address, arguments[2], "acq_rel")

        return array.dtype(array, types.intp, array.dtype), generate

    return update


atomic_add = _atomic_update("add")  # array[index] += value
_atomic_swap = _atomic_update("xchg")  # array[index] = value


@intrinsic
def atomic_load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]`, read anew each time, with all that its writer did before it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load_atomic(address, "acquire", array.dtype.bitwidth // 8)

    return array.dtype(array, types.intp), generate


@kernel
def acquire(lock: np.ndarray) -> None:
    """Take a lock, which is an array of one 0. It spins, so hold it for microseconds only."""
    while _atomic_swap(lock, 0, 1):
        while atomic_load(lock, 0):
            pass


@kernel
def release(lock: np.ndarray) -> None:
    _atomic_swap(lock, 0, 0)


@contextmanager
def stop_flag(budget: Budget) -> Iterator[np.ndarray]:
    """An array whose one element becomes 1 when the time is up. Kernels cannot read a clock."""
    flag = np.zeros(1, np.int32)
    timer = threading.Timer(min(budget.seconds, threading.TIMEOUT_MAX), flag.fill, [1])
    if budget.timed:
        timer.start()
    try:
        yield flag
    finally:
        flag.fill(1)
        timer.cancel()
