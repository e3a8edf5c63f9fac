"""Reading files, and writing them so that a crash never leaves half of one."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from alphazero.errors import Damaged, UserError

PARTIAL_SUFFIX = ".partial"
_WAITS_FOR_A_HELD_FILE = (0.01, 0.03, 0.1, 0.3, 1, 2, 4)  # Seconds


def shipped(folder: str) -> Path:
    """A wheel carries such a folder inside the package; a checkout keeps it beside."""
    package = Path(__file__).parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder


def typed_path(text: str) -> Path:
    """With `~` expanded. `Path.expanduser` would raise on a name such as `~draft.sgf`."""
    return Path(os.path.expanduser(text))


def patiently(action: Callable[[], object]) -> None:
    """Windows cannot rename or delete a file while a virus scanner or a reader has it open."""
    for seconds in _WAITS_FOR_A_HELD_FILE:
        try:
            action()
            return
        except PermissionError:
            time.sleep(seconds)
    action()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` once it is whole and on the disk."""
    partial = path.with_name(path.name + PARTIAL_SUFFIX)
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        patiently(lambda: partial.replace(path))
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from error
    finally:
        if partial.is_file():
            patiently(partial.unlink)


@contextmanager
def locked(folder: Path, user: str) -> Iterator[None]:
    """Make `folder` and keep others out. The system holds the lock, so a kill leaves none."""
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise UserError(f"another {user} is using {folder}") from None
    except OSError as error:
        raise UserError(f"cannot use the folder {folder}: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"cannot make the folder {folder}: {error.strerror}") from error


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


def append_bytes(path: Path, data: bytes) -> None:
    """A crash may leave a torn end, which the file's reader must allow for."""
    try:
        with path.open("ab") as file:
            file.write(data)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from error


def read_bytes(path: Path, limit: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from error


def check_version(path: Path, found: object, newest: int) -> None:
    """Refuse a stored file whose format this release does not know."""
    if not isinstance(found, int) or found < 1:
        raise Damaged(f"{path} has no valid format version")
    if found > newest:
        raise UserError(
            f"{path} has format version {found}, and this release reads up to {newest}: upgrade"
        )
