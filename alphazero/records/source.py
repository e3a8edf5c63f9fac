"""A file while it is read. Readers take it piece by piece, so a large one needs little memory."""

import io
import unicodedata
from collections.abc import Iterator
from functools import cached_property
from pathlib import PurePath
from typing import BinaryIO

from alphazero.errors import UserError
from alphazero.records.decoding import encoding_of

MAX_LINE = 1_000_000  # Characters. The longest game fits many times over.
_START = 2**16
_LINES_A_NODE = 2  # Lines without moves are work too.


class TooLarge(UserError):
    def __init__(self, max_nodes: int) -> None:
        super().__init__(f"a study is beyond the limit of {max_nodes:,} moves and notes")


class Source:
    def __init__(
        self,
        file: BinaryIO,
        name: str,
        max_nodes: int | None = None,
        splits_libraries: bool = False,
    ) -> None:
        """With `max_nodes`, readers keep each game's whole tree, and refuse a larger one.

        A RenLib library is then one tree, unless `splits_libraries` asks for a game a line.
        """
        self.max_nodes, self.splits_libraries = max_nodes, splits_libraries
        self.file, self.suffix = file, PurePath(name).suffix.lower()
        self.first_bytes = file.read(_START)
        file.seek(0)

    @cached_property
    def text(self) -> io.TextIOWrapper:
        """Every kind of line ending reads as a line feed."""
        return io.TextIOWrapper(self.file, encoding_of(self.file), errors="replace")

    @cached_property
    def start(self) -> str:
        """The first of the text, which shows the format. Ask for it before reading on."""
        start = self.text.read(_START)
        self.text.seek(0)
        return start.lstrip().lstrip("\ufeff").lstrip()

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, trimmed, with their numbers."""
        for number, line in enumerate(iter(lambda: self.text.readline(MAX_LINE + 1), ""), 1):
            if len(line) > MAX_LINE:
                raise UserError(f"line {number}: it is beyond the limit of {MAX_LINE:,} characters")
            if self.max_nodes is not None and number > _LINES_A_NODE * self.max_nodes:
                raise TooLarge(self.max_nodes)
            if line := line.strip().strip("\ufeff\u200b\x1a").strip():
                yield number, line


def plain(text: str) -> str:
    """With ASCII in place of full-width characters and typographic minus signs."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
