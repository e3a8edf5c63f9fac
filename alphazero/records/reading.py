"""Games from a file in any format that we read. Its content says which, or else its name."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path, PurePath

from alphazero.errors import UserError
from alphazero.files import read_bytes, typed_path
from alphazero.game.choice import GameChoice
from alphazero.game.rules import Rules
from alphazero.records.decoding import decode
from alphazero.records.draft import Draft, checked
from alphazero.records.move_lists import parse_move_list, parse_move_lists
from alphazero.records.piskvork import PSQ_HEADER, looks_like_rec, parse_psq, parse_rec
from alphazero.records.record import Record
from alphazero.records.sgf import parse_sgf

MAX_BYTES = 256 * 2**20

Parser = Callable[[str], Iterator[Draft]]
_BY_SUFFIX: dict[str, Parser] = {".sgf": parse_sgf, ".psq": parse_psq, ".rec": parse_rec}


def _parser(text: str, name: str) -> Parser:
    if re.match(r"[\s\ufeff]*+\(\s*+;", text):
        return parse_sgf
    if PSQ_HEADER.match(text):
        return parse_psq
    unnamed = parse_rec if looks_like_rec(text) and "#" not in text else parse_move_lists
    return _BY_SUFFIX.get(PurePath(name).suffix.lower(), unnamed)


def parse_records(
    data: bytes, name: str, choice: GameChoice, home: Rules | None = None
) -> list[Record]:
    """What the file leaves open of the rules comes from `choice`, and then from `home`."""
    text = decode(data).replace("\r\n", "\n").replace("\r", "\n")
    try:
        records = [checked(draft, choice, home) for draft in _parser(text, name)(text)]
    except UserError as error:
        raise UserError(f"{name}, {error}") from error
    if not records:
        raise UserError(f"{name} holds no games")
    return records


def read_records(path: Path, choice: GameChoice, home: Rules | None = None) -> list[Record]:
    too_large = os.path.isfile(path) and path.stat().st_size > MAX_BYTES
    if too_large or len(data := read_bytes(path, MAX_BYTES + 1)) > MAX_BYTES:
        raise UserError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MB")
    return parse_records(data, str(path), choice, home)


def read_target(target: str, choice: GameChoice, home: Rules | None = None) -> list[Record]:
    """A file, or moves as they were typed."""
    if os.path.exists(target) or re.search(r"[/\\]|\.[A-Za-z]{2,}$", target):
        return read_records(typed_path(target), choice, home)
    return [checked(parse_move_list(target, "line 1"), choice, home)]
