"""Line patterns: what a stone on an empty point would make along one line.

Patterns are derived from the rule's definition of a win, not listed by hand. A four is one stone
short of a win, a three one short of a four, and so on; the names keep that meaning whatever
`connect` is. A line is written as two halves, each read outwards from the point, in which
"x" is the side's own stone, "." is empty, "o" is the opponent's and "|" is the edge. A half
ends at its first "o" or "|", since nothing beyond it can matter.
"""

from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from alphazero.game.rules import BLACK, EDGE, EMPTY, WHITE, Rule

MAX_HALVES = 256
FOUL_TABLE = 2  # Bans are judged by this table, which follows Black's and White's.


class Pattern(IntEnum):
    NONE = 0
    TWO = 1
    OPEN_TWO = 2
    THREE = 3
    OPEN_THREE = 4
    FOUR = 5
    OPEN_FOUR = 6  # No single stone stops it.
    FIVE = 7
    FOUL = 8  # Renju forbids it: an overline, or two fours within one line.


_ONE_STONE_SHORT_OF = {
    Pattern.OPEN_FOUR: Pattern.OPEN_THREE,
    Pattern.FOUR: Pattern.THREE,
    Pattern.OPEN_THREE: Pattern.OPEN_TWO,
    Pattern.THREE: Pattern.TWO,
}

Line = tuple[str, str]


class LineRule(NamedTuple):
    connect: int
    exact: bool = False  # A longer row does not win.
    closable: bool = False  # A row of exactly `connect` between two opposing stones does not win.
    fouls: bool = False


class PatternTables(NamedTuple):
    reach: int  # A stone can matter this far along a line.
    half_ids: np.ndarray  # [side, ray code] -> half
    tables: np.ndarray  # [side or FOUL_TABLE, half, half] -> Pattern


def _row(line: Line) -> tuple[int, str]:
    """The length of the unbroken row through the point, and what stands at its two ends."""
    rests = [half.lstrip("x") for half in line]
    return 1 + sum(map(len, line)) - sum(map(len, rests)), rests[0][:1] + rests[1][:1]


def _wins(line: Line, rule: LineRule) -> bool:
    length, ends = _row(line)
    if length == rule.connect:
        return not (rule.closable and ends == "oo")
    return length > rule.connect and not rule.exact


def _with_one_more(line: Line, stone: str) -> Iterator[Line]:
    for which, half in enumerate(line):
        for index, cell in enumerate(half):
            if cell == ".":
                changed = half[:index] + stone + (half[index + 1 :] if stone == "x" else "")
                yield (line[0], changed) if which else (changed, line[1])


def _fives(line: Line, rule: LineRule) -> int:
    return sum(_wins(longer, rule) for longer in _with_one_more(line, "x"))


def _classify(line: Line, rule: LineRule, known: dict[Line, Pattern]) -> Pattern:
    """`known` holds every line that has more of the side's own stones."""
    if _wins(line, rule):
        return Pattern.FIVE
    length, _ = _row(line)
    if length > rule.connect:
        return Pattern.FOUL if rule.fouls else Pattern.NONE
    next_patterns = [known[longer] for longer in _with_one_more(line, "x")]
    fives = next_patterns.count(Pattern.FIVE)
    if fives > 1 and rule.fouls and length != rule.connect - 1:
        return Pattern.FOUL
    if fives > 1 and all(_fives(blocked, rule) for blocked in _with_one_more(line, "o")):
        return Pattern.OPEN_FOUR
    if fives:
        return Pattern.FOUR
    shorter = (_ONE_STONE_SHORT_OF.get(pattern, Pattern.NONE) for pattern in next_patterns)
    return max(shorter, default=Pattern.NONE)


def _half(code: int, side: int, reach: int, edge: str) -> str:
    """Decode a ray code: two bits a point, the nearest lowest."""
    symbols = {side: "x", 1 - side: "o", EMPTY: ".", EDGE: edge}
    half = ""
    while len(half) < reach and not half.endswith(("o", "|")):
        half += symbols[code >> 2 * len(half) & 3]
    return half


def _table(halves: list[str], rule: LineRule) -> np.ndarray:
    lines = [(left, right) for left in halves for right in halves]
    known: dict[Line, Pattern] = {}
    for line in sorted(lines, key=lambda line: -"".join(line).count("x")):
        known[line] = _classify(line, rule, known)
    return np.array([known[line] for line in lines], np.uint8).reshape(len(halves), -1)


@cache
def pattern_tables(rule: Rule, connect: int) -> PatternTables:
    closable = rule in (Rule.CARO, Rule.CARO_EXACT)
    common = LineRule(connect, rule in (Rule.STANDARD, Rule.CARO_EXACT), closable)
    renju = LineRule(connect, exact=True, fouls=True)
    line_rules = {
        Rule.RENJU: [renju, common, renju],
        Rule.CAPTURE: [common, common, renju],
    }.get(rule, [common, common])
    reach = connect - 1 if rule == Rule.FREESTYLE else connect
    edge = "|" if closable else "o"
    decoded = [[_half(c, side, reach, edge) for c in range(4**reach)] for side in (BLACK, WHITE)]
    ids = {half: index for index, half in enumerate(sorted(set(decoded[BLACK])))}
    tables = {each: _table(list(ids), each) for each in set(line_rules)}
    return PatternTables(
        reach,
        np.array([[ids[half] for half in halves] for halves in decoded], np.uint8),
        np.stack([tables[each] for each in line_rules]),
    )
