"""The `kernel` decorator: Numba, with a disk cache that cannot go stale.

Numba's own cache misses a change to a function or constant in another file. Here each module's
machine code lives in a folder named after the source of that module and of all that it imports
from this package, and after the processor. A kernel outside the package is compiled anew in each
process, because the files that it depends on are not followed.

Kernels allocate nothing and check no bounds. Their Python callers own the memory and validate.
"""

import ast
import hashlib
import logging
import os
import platform
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import types
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features
from numba.core.registry import CPUDispatcher
from platformdirs import user_cache_path

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,  # Reference counting would cost more than most kernels do.
}


class _HealingCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a file that a crash has torn can raise anything.
            with suppress(OSError):
                self.flush()
            return None


class _Kernel(CPUDispatcher):
    def enable_caching(self) -> None:
        self._cache = _HealingCache(self.py_func)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile a callee again for each integer width, enum and literal.
        widened = [
            types.int64 if isinstance(arg, types.Integer | types.IntEnumMember) else arg
            for arg in map(types.unliteral, args)
        ]
        return super().get_call_template(tuple(widened), kws)

    def _compile_for_args(self, *args: Any, **kws: Any) -> Any:
        ours = _file(self.py_func.__module__) is not None
        if ours and not any(Path(self.stats.cache_path or _PACKAGE).glob("*.nbi")):
            _announce_compiling()
        return super()._compile_for_args(*args, **kws)  # type: ignore[misc]


@cache
def _announce_compiling() -> None:
    logging.getLogger(__name__).info("Compiling kernels. This happens once, in a minute or two.")


@cache
def _file(module: str) -> Path | None:
    """The source file of a module or folder of this package. Any other name has none."""
    top, *parts = module.split(".")
    if top != _PACKAGE.name:
        return None
    path = _PACKAGE.joinpath(*parts)
    return next(
        (it for it in (path / "__init__.py", path.with_suffix(".py")) if it.is_file()), None
    )


@cache
def _source(file: Path) -> str:
    return file.read_text(encoding="utf-8")


def _imported_names(statements: Iterable[ast.AST], package: str) -> Iterator[str]:
    """The full name of everything that these statements import, however deeply they are nested."""
    for node in statements:
        if isinstance(node, ast.Import):
            for alias in node.names:  # `import a.b` also puts the contents of `a` within reach.
                parts = alias.name.split(".")
                yield from (".".join(parts[: end + 1]) for end in range(len(parts)))
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield module
            yield from (f"{module}.{alias.name}" for alias in node.names)
        else:  # No expression holds an import, so this is much quicker than `ast.walk`.
            for block in ("body", "orelse", "finalbody", "handlers", "cases"):
                yield from _imported_names(getattr(node, block, ()), package)


@cache
def _imported_files(file: Path) -> set[Path]:
    package = ".".join(file.parent.relative_to(_PACKAGE.parent).parts)
    names = _imported_names(ast.parse(_source(file)).body, package)
    return {found for name in names if (found := _file(name))}


@cache
def _processor() -> str:
    """Machines that share a home folder must not overwrite each other's machine code."""
    config: Any = numba.config
    return f"{platform.machine()} {config.CPU_NAME} {config.CPU_FEATURES} {get_host_cpu_features()}"


@cache
def _cache_folder(module: str) -> Path | None:
    """Where a module's machine code is kept, or None if the module is outside the package."""
    if (own_file := _file(module)) is None:
        return None
    files, pending = set(), [own_file]
    while pending:
        if (file := pending.pop()) not in files:
            files.add(file)
            pending += _imported_files(file)
    bounds_checked = os.environ.get("NUMBA_BOUNDSCHECK", "")
    parts = [sys.version, numba.__version__, _processor(), bounds_checked]
    parts += map(_source, sorted(files))
    digest = hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("alphazero-gomoku")
    return Path(root, f"{module.partition('.')[2]}-{digest}")


def _compiled(function: F, **options: bool) -> F:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    compiled = _Kernel(function, targetoptions=_OPTIONS | options)
    if (folder := _cache_folder(function.__module__)) is None:
        return cast(F, compiled)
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


def kernel(function: F) -> F:
    """Compile `function` on first use, and keep the result on disk."""
    return _compiled(function)


def hot_kernel(function: F) -> F:
    """A kernel whose machine code is copied into each caller, where a call would cost too much."""
    return _compiled(function, forceinline=True)


def inlined(function: F) -> F:
    """For a helper of kernels that takes or returns what a call cannot: records in a tuple, say."""
    return cast(F, numba.njit(inline="always")(function))
