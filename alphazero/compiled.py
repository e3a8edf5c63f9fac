"""The `kernel` decorator: Numba, with a disk cache that cannot go stale.

Numba's own cache misses a change to a function or constant in another file. Here each module's
machine code lives in a folder named after the source of that module and of all that it imports.

Kernels allocate nothing and check no bounds. Their Python callers own the memory and validate.
"""

import hashlib
import logging
import os
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import types
from numba.core.registry import CPUDispatcher
from platformdirs import user_cache_path

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from alphazero\.([\w.]+) import", re.MULTILINE)
_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,  # No reference counting, which would cost more than most kernels do.
}


class _Kernel(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile a callee again for each integer width, enum and literal.
        widened = [
            types.int64 if isinstance(arg, types.Integer | types.IntEnumMember) else arg
            for arg in map(types.unliteral, args)
        ]
        return super().get_call_template(tuple(widened), kws)

    def _compile_for_args(self, *args: Any, **kws: Any) -> Any:
        if not any(Path(self.stats.cache_path or _PACKAGE).glob("*.nbi")):
            _announce_compiling()
        return super()._compile_for_args(*args, **kws)  # type: ignore[misc]


@cache
def _announce_compiling() -> None:
    logging.getLogger(__name__).info("Compiling kernels. This happens once, in under a minute.")


@cache
def _source(module: str) -> str:
    return _PACKAGE.joinpath(*module.split(".")).with_suffix(".py").read_text(encoding="utf-8")


@cache
def _cache_folder(module: str) -> Path:
    modules, pending = set(), [module]
    while pending:
        if (name := pending.pop()) not in modules:
            modules.add(name)
            pending += _IMPORT.findall(_source(name))
    bounds_checked = os.environ.get("NUMBA_BOUNDSCHECK", "")
    parts = [sys.version, numba.__version__, bounds_checked, *map(_source, sorted(modules))]
    digest = hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("alphazero-gomoku")
    return Path(root, f"{module}-{digest}")


def kernel(function: F) -> F:
    """Compile `function` on first use, and keep the result on disk."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    compiled = _Kernel(function, targetoptions=dict(_OPTIONS))
    folder = _cache_folder(function.__module__.removeprefix("alphazero."))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return cast(F, compiled)
    if os.access(folder, os.W_OK):  # Otherwise Numba would fall back on a folder of its own.
        config: Any = numba.config
        previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        compiled.enable_caching()
        config.CACHE_DIR = previous
    return cast(F, compiled)


def inlined(function: F) -> F:
    """For a helper of kernels that returns records in a tuple, which a real call cannot do."""
    return cast(F, numba.njit(inline="always")(function))
