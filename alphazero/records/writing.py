"""Games to a file, in the format that its name asks for."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from alphazero.errors import UserError
from alphazero.game.rules import PASS
from alphazero.records.move_lists import format_move_list
from alphazero.records.piskvork import format_psq
from alphazero.records.record import Record
from alphazero.records.sgf import format_sgf
from alphazero.system.files import replacing, write_bytes

SUFFIXES = (".sgf", ".psq", ".txt")


def _formatted(records: Iterable[Record], suffix: str) -> Iterator[bytes]:
    """The text of each game in turn."""
    if suffix not in SUFFIXES:
        raise UserError(f"the file's name must end in {', '.join(SUFFIXES)}, not {suffix!r}")
    for number, record in enumerate(records, 1):
        if suffix == ".sgf":
            yield format_sgf([record])
        elif PASS in record.moves:
            raise UserError(f"in game {number} the colours do not take turns: write it as .sgf")
        elif suffix == ".psq":
            yield format_psq(record)
        elif not record.moves:
            raise UserError(f"game {number} has no moves to list: write it as .sgf")
        else:
            yield format_move_list(record)


def format_records(records: Sequence[Record], suffix: str) -> list[bytes]:
    """The files' contents. A .psq file holds one game; the others hold all."""
    games = list(_formatted(records, suffix))
    return games if suffix == ".psq" else [b"".join(games)]


def write_records(path: Path, records: Iterable[Record]) -> list[Path]:
    """Returns the files that were written: `path`, or for several .psq games NAME-1.psq and on."""
    games = _formatted(records, path.suffix.lower())
    if path.suffix.lower() != ".psq":
        with replacing(path) as file:
            file.writelines(games)
        return [path]
    contents = list(games)
    paths, digits = [path], len(str(len(contents)))
    if len(contents) != 1:
        paths = [path.with_stem(f"{path.stem}-{n + 1:0{digits}}") for n in range(len(contents))]
    for each, content in zip(paths, contents, strict=True):
        write_bytes(each, content)
    return paths
