"""Games from a file in any format that we read, one at a time."""

import io
import logging
import os
import re
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from alphazero.errors import UserError
from alphazero.game.choice import GameChoice
from alphazero.game.rules import Rules
from alphazero.records.draft import Draft, as_coordinates, checked, checked_together
from alphazero.records.formats import foreign_format, parser_for
from alphazero.records.move_lists import parse_move_list, parse_move_lists, split_result
from alphazero.records.record import Record
from alphazero.records.source import Source
from alphazero.system.console import bytes_bar
from alphazero.system.files import typed_path

MAX_BYTES = 256 * 2**20
_MOST_DOUBTS = 5
_GAMES_BETWEEN_PROGRESS = 256
_MOVES_CHECKED_TOGETHER = 8192

log = logging.getLogger(__name__)

Warn = Callable[[str], None]


def _in_groups(drafts: Iterator[Draft]) -> Iterator[list[Draft]]:
    """A reader's error comes after the games before it, since one of those may have its own."""
    group: list[Draft] = []
    moves = 0
    try:
        for draft in drafts:
            group.append(draft)
            moves += 1 + len(draft.moves)
            if moves >= _MOVES_CHECKED_TOGETHER:
                yield group
                group, moves = [], 0
    except UserError:
        yield group
        raise
    yield group


def _checked_games(
    drafts: Iterator[Draft], choice: GameChoice, home: Rules | None, warn: Warn
) -> Iterator[Record]:
    """Each kind of doubt is told once. A database's broken games are counted and passed over."""
    topics: set[str] = set()
    games, skipped, first_error = 0, 0, None
    with_records = chain.from_iterable(
        zip(group, checked_together(group, choice, home), strict=True)
        for group in _in_groups(drafts)
    )
    for draft, found in with_records:
        try:
            record = found or checked(draft, choice, home)
        except UserError as error:
            if not draft.may_be_skipped:
                raise
            skipped, first_error = skipped + 1, first_error or error
            continue
        for topic, doubt in draft.doubts.items():
            if topic not in topics and len(topics) < _MOST_DOUBTS:
                topics.add(topic)
                warn(f"{draft.place}: {doubt}")
        games += 1
        yield record
    if first_error and not games:
        raise first_error
    if first_error:
        warn(f"{skipped:,} of {games + skipped:,} games are left out; the first is {first_error}")


def _stream(
    file: BinaryIO, name: str, choice: GameChoice, home: Rules | None, warn: Warn
) -> Iterator[Record]:
    if (size := file.seek(0, os.SEEK_END)) > MAX_BYTES:
        raise UserError(f"{name} is larger than the limit of {MAX_BYTES >> 20} MB")
    file.seek(0)
    source, games = Source(file, name), 0
    try:
        drafts = parser_for(source)(source)
        with bytes_bar(size) as bar:
            for record in _checked_games(drafts, choice, home, lambda it: warn(f"{name}, {it}")):
                games += 1
                if games % _GAMES_BETWEEN_PROGRESS == 0:
                    bar.update(file.tell() - bar.n)
                yield record
    except UserError as error:
        if games or not foreign_format(source):
            raise UserError(f"{name}, {error}") from error
    if not games:
        foreign = foreign_format(source)
        raise UserError(f"{name} is {foreign}" if foreign else f"{name} holds no games")


def parse_records(
    data: bytes, name: str, choice: GameChoice, home: Rules | None = None, warn: Warn = log.warning
) -> list[Record]:
    """What the file leaves open of the rules comes from `choice`, and then from `home`."""
    return list(_stream(io.BytesIO(data), name, choice, home, warn))


def stream_records(path: Path, choice: GameChoice, home: Rules | None = None) -> Iterator[Record]:
    try:
        with path.open("rb") as file:
            whole = file if path.is_file() else io.BytesIO(file.read(MAX_BYTES + 1))  # A pipe
            yield from _stream(whole, str(path), choice, home, log.warning)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from error


def read_records(path: Path, choice: GameChoice, home: Rules | None = None) -> list[Record]:
    return list(stream_records(path, choice, home))


def parse_typed(
    text: str, choice: GameChoice, home: Rules | None = None, warn: Warn = log.warning
) -> list[Record]:
    """Moves as they were typed or pasted, or a whole record.

    Numbers that are off the board as offsets, and fit as Gomocup coordinates, are taken for those.
    """
    data = text.encode(errors="replace")
    if "\n" in text.strip() or parser_for(Source(io.BytesIO(data), "")) is not parse_move_lists:
        return parse_records(data, "the text", choice, home, warn)
    draft = parse_move_list(text, "line 1")
    try:
        return list(_checked_games(iter([draft]), choice, home, warn))
    except UserError:
        if not (record := as_coordinates(draft, choice, home)):
            raise
    warn(
        f"the numbers do not fit as offsets, and are read as Gomocup coordinates: {record.position}"
    )
    return [record]


def read_target(target: str, choice: GameChoice, home: Rules | None = None) -> Iterator[Record]:
    """A file, or moves as they were typed."""
    if os.path.exists(target) or re.search(r"[/\\]|\.[A-Za-z]{2,}$", split_result(target)[0]):
        return stream_records(typed_path(target), choice, home)
    return iter(parse_typed(target, choice, home))
