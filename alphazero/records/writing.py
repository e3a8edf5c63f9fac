"""Games to a file, in the format that its name asks for."""

from collections.abc import Sequence
from pathlib import Path

from alphazero.errors import UserError
from alphazero.files import write_bytes
from alphazero.game.rules import PASS
from alphazero.records.move_lists import format_move_list
from alphazero.records.piskvork import format_psq
from alphazero.records.record import Record
from alphazero.records.sgf import format_sgf

SUFFIXES = (".sgf", ".psq", ".txt")


def format_records(records: Sequence[Record], suffix: str) -> list[bytes]:
    """The files' contents. A .psq file holds one game; the others hold all."""
    if suffix not in SUFFIXES:
        raise UserError(f"the file's name must end in {', '.join(SUFFIXES)}, not {suffix!r}")
    if suffix == ".sgf":
        return [format_sgf(records)]
    for number, record in enumerate(records, 1):
        if PASS in record.moves:
            raise UserError(f"in game {number} the colours do not take turns: write it as .sgf")
        if suffix == ".txt" and not record.moves:
            raise UserError(f"game {number} has no moves to list: write it as .sgf")
    if suffix == ".psq":
        return [format_psq(record) for record in records]
    return [b"".join(map(format_move_list, records))]


def write_records(path: Path, records: Sequence[Record]) -> list[Path]:
    """Returns the files that were written: `path`, or for several .psq games NAME-1.psq and on."""
    contents = format_records(records, path.suffix.lower())
    paths, digits = [path], len(str(len(contents)))
    if len(contents) != 1:
        paths = [path.with_stem(f"{path.stem}-{n + 1:0{digits}}") for n in range(len(contents))]
    for each, content in zip(paths, contents, strict=True):
        write_bytes(each, content)
    return paths
