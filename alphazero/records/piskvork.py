"""The Piskvork manager's files, one game each: .psq, and the older .rec."""

import re
from collections.abc import Iterator

from alphazero.errors import UserError
from alphazero.game.board import MAX_PLIES
from alphazero.records.draft import Draft
from alphazero.records.record import Record
from alphazero.records.rule_names import format_rule, read_rule
from alphazero.records.source import Source, plain

PSQ_HEADER = re.compile("piskvorky", re.IGNORECASE)
_SECOND_NAME_STARTS = re.compile(r":\s*\d+[\s,;]+1[\s,;]*$")
_SIZE = re.compile(r"piskvorky\s*(\d{1,4})\s*[x×]\s*(\d{1,4})\b", re.IGNORECASE)
_MOVE = re.compile(r"(?:\d+[.)]\s*)?(\d{1,4})[\s,;]+(\d{1,4})(?:[\s,;]+-?\d+)?[\s,;]*")
_RULE = re.compile(r"-?\d+\s*[,;\t]\s*([A-Za-z][^,]+(?:, \d in a row)?)")
_BROKEN_MOVE = re.compile(r"-?\d*\s*,.*|[^,]*,\s*\d+\s*,\s*-?\d+")
_REC_SIZE = 20


def _read_lines(lines: Iterator[tuple[int, str]], draft: Draft, origin: int) -> list[str]:
    """Add the moves, which stand together, to the draft. Returns the other lines."""
    others: list[str] = []
    ended_at = 0
    for number, line in lines:
        if len(draft.moves) > MAX_PLIES:  # The first impossible move is among these.
            break
        if found := _MOVE.fullmatch(text := plain(line)):
            if ended_at:
                raise UserError(f"line {ended_at}: this is not a move such as 8,8,0")
            draft.moves.append((int(found[1]) - origin, int(found[2]) - origin))
        elif _BROKEN_MOVE.fullmatch(text) and not _RULE.fullmatch(text):
            raise UserError(f"line {number}: {line[:20]!r} is not a move such as 8,8,0")
        else:
            if len(others) == MAX_PLIES:
                raise UserError(f"line {number}: so many lines without a move are not a game")
            others.append(line)
            ended_at = ended_at or (number if draft.moves or origin else 0)
    return others


def _unquoted(name: str) -> str:
    return name[1:-1] if len(name) > 1 and name[0] == name[-1] == '"' else name


def parse_psq(source: Source) -> Iterator[Draft]:
    """A header, moves counted from 1, two names, and perhaps the rule."""
    lines = source.lines()
    number, header = next(lines, (1, ""))
    if not (size := _SIZE.match(plain(header))):
        raise UserError(f"line {number}: a .psq file starts like 'Piskvorky 15x15, 11:11, 0'")
    if int(size[1]) != int(size[2]):
        raise UserError(f"line {number}: the board is {size[1]}x{size[2]}, not square")
    draft = Draft("game 1", {"size": int(size[1])})
    names = []
    for line in _read_lines(lines, draft, origin=1):
        if rule := _RULE.fullmatch(line):
            read_rule(rule[1], draft)
        elif not re.fullmatch(r"-?\d+", line):
            names.append(_unquoted(line))
    if len(names) >= 2:
        black = int(bool(_SECOND_NAME_STARTS.search(plain(header))))
        draft.names = names[black], names[1 - black]
    yield draft


def parse_rec(source: Source) -> Iterator[Draft]:
    """Two names, then moves counted from 0."""
    draft = Draft("game 1", usual={"size": _REC_SIZE})
    names = _read_lines(source.lines(), draft, origin=0)
    if len(names) >= 2:
        draft.names = names[0], names[1]
    if draft.moves:
        yield draft


def looks_like_rec(text: str) -> bool:
    start = [line.strip() for line in text[:1000].split("\n") if line.strip()][:3]
    return [line.count(",") for line in start] == [0, 0, 2] and bool(_MOVE.fullmatch(start[2]))


def format_psq(record: Record) -> bytes:
    size = record.rules.size
    lines = [f"Piskvorky {size}x{size}, 11:11, 0"]
    lines += [f"{move % size + 1},{move // size + 1},0" for move in record.moves]
    if record.black or record.white:
        for name in (" ".join(each.split()) for each in (record.black, record.white)):
            misleading = re.fullmatch(r'[-\d\s;.)]*|.*,.*|-?\d+\s*;.*|".*"', plain(name))
            lines.append(f'"{name}"' if misleading else name)
    lines += ["-1", f"0,{format_rule(record.rules).capitalize()}"]
    return "".join(f"{line}\r\n" for line in lines).encode(errors="replace")
