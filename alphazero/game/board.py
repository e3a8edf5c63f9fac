"""The compiled board: stones, and the line patterns that follow them as they come and go.

A point is `y * size + x`. Eight rays leave each point; rays `2 * line` and `2 * line + 1` run
opposite ways along one of its four lines. A ray code holds what stands on the next `reach`
points of a ray, so a pattern is a table look-up on two codes.
"""

from enum import IntEnum
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from alphazero.game.patterns import MAX_HALVES, Pattern, pattern_tables
from alphazero.game.rules import (
    BLACK,
    EDGE,
    EMPTY,
    MAX_CONNECT,
    MAX_POINTS,
    Result,
    Rule,
    Rules,
)
from alphazero.system.compiled import inlined, kernel

RAYS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1))
MAX_PLIES = 2 * MAX_POINTS  # Captures free points again, and set-up positions pass.
_BLANK_TALLY = 4  # It counts four lines of Pattern.NONE.


class Threat(IntEnum):
    """The most that a stone on a point would make, taking its four lines together."""

    NONE = 0
    THREE = 1  # The stone makes an open three.
    FOUR = 2
    DOUBLE_FOUR = 3  # It makes an open four or two fours, so no single stone stops the five.
    FIVE = 4


BOARD = np.dtype(
    [
        # The rules fix these fields.
        ("side_length", "i8"),
        ("points", "i8"),
        ("connect", "i8"),
        ("rule", "i8"),
        ("reach", "i8"),
        ("steps", "i8", (8,)),  # [ray] -> difference between neighbouring points
        ("room", "u1", (MAX_POINTS, 8)),  # [point, ray] -> points before the edge, up to `reach`
        ("xy", "i1", (MAX_POINTS, 2)),
        ("half_ids", "u1", (2, 4**MAX_CONNECT)),
        ("tables", "u1", (3, MAX_HALVES, MAX_HALVES)),
        # These fields are the position.
        ("mover", "i8"),
        ("result", "i8"),
        ("ply", "i8"),
        ("empty_count", "i8"),
        ("key", "i8"),  # This is the Zobrist hash of the stones.
        ("pairs", "i8", (2,)),  # [side] -> pairs that it has captured
        ("stones", "u1", (MAX_POINTS,)),
        ("history", "i2", (MAX_PLIES,)),
        ("captured_rays", "u1", (MAX_PLIES,)),  # [ply] -> a bit for each ray that lost a pair
        # These follow from the stones. Patterns and threats are NONE on occupied points.
        ("codes", "u2", (MAX_POINTS, 8)),  # [point, ray]
        ("patterns", "u1", (MAX_POINTS, 4, 2)),  # [point, line, side]
        ("tallies", "i8", (MAX_POINTS, 2)),  # [point, side] -> four bits of count a Pattern
        ("threats", "u1", (MAX_POINTS, 2)),
        ("threat_counts", "i8", (2, len(Threat))),
        ("threat_sets", "i8", (2, len(Threat), (MAX_POINTS + 63) // 64)),  # Each point has one bit.
        # These are working space.
        ("stale", "u2", (8 * MAX_CONNECT,)),  # 4 · point + line, for each pattern to look up again
        ("scratch", "i2", (MAX_POINTS,)),
    ],
    align=True,
)
Board: TypeAlias = Any  # It is one NumPy record of BOARD, which has no static type.


@kernel
def _unsigned(index: int) -> int:
    """The same index, which is not negative. Numba then drops its test for one that is."""
    return index & 0x7FFFFFFF


@kernel
def count(tally: int, pattern: int) -> int:
    """How many of a point's four lines have this pattern."""
    return tally >> 4 * pattern & 15


@kernel
def retallied(tally: int, old: int, new: int) -> int:
    return tally - (1 << 4 * old) + (1 << 4 * new)


@kernel
def _fours(tally: int) -> int:
    return count(tally, Pattern.FOUR) + count(tally, Pattern.OPEN_FOUR)


@kernel
def is_overline_or_double_four(tally: int) -> bool:
    return _fours(tally) > 1 or count(tally, Pattern.FOUL) > 0


@kernel
def threat_of(board: Board, side: int, tally: int) -> int:
    if count(tally, Pattern.FIVE):
        return Threat.FIVE.value
    if board.rule == Rule.RENJU and side == BLACK and is_overline_or_double_four(tally):
        return Threat.NONE.value
    fours = _fours(tally)
    if fours > 1 or count(tally, Pattern.OPEN_FOUR):
        return Threat.DOUBLE_FOUR.value
    if fours:
        return Threat.FOUR.value
    return Threat.THREE.value if count(tally, Pattern.OPEN_THREE) else Threat.NONE.value


@kernel
def look_up(board: Board, table: int, side: int, code: int, opposite_code: int) -> int:
    return board.tables[table, board.half_ids[side, code], board.half_ids[side, opposite_code]]


@kernel
def code_change(side: int, distance: int) -> int:
    """XOR this into a ray code to add, or take away, a stone `distance` points along the ray."""
    return (side ^ EMPTY) << 2 * (distance - 1)


@kernel
def ray_between(board: Board, point: int, other: int) -> tuple[int, int]:
    """The ray of `point` on which `other` lies, and how far along. The ray is -1 out of reach."""
    dx, dy = board.xy[other, 0] - board.xy[point, 0], board.xy[other, 1] - board.xy[point, 1]
    distance = max(abs(dx), abs(dy))
    if distance > board.reach or (dx != 0 and dy != 0 and abs(dx) != abs(dy)):
        return -1, distance
    if dx == 0:
        return 2 + (dy < 0), distance
    return (0 if dy == 0 else 4 if dx == dy else 6) + (dx < 0), distance


@kernel
def _update_threat(board: Board, point: int, side: int) -> None:
    point, side = _unsigned(point), _unsigned(side)
    old, new = board.threats[point, side], threat_of(board, side, board.tallies[point, side])
    board.threats[point, side] = new
    board.threat_counts[side, old] -= 1
    board.threat_counts[side, new] += 1
    board.threat_sets[side, old, point >> 6] ^= 1 << (point & 63)
    board.threat_sets[side, new, point >> 6] ^= 1 << (point & 63)


@inlined
def _refresh(board: Board, point: int, line: int) -> None:
    """Look up an empty point's patterns in one line. The solver spends much of its time here.

    A branch that the processor cannot predict costs more than the work that it saves. So patterns
    are stored whether or not they have changed, and one test finds those that can alter a threat.
    """
    code, opposite_code = board.codes[point, 2 * line], board.codes[point, 2 * line + 1]
    for side in range(2):
        old = board.patterns[point, line, side]
        new = look_up(board, side, side, code, opposite_code)
        board.patterns[point, line, side] = new
        board.tallies[point, side] = retallied(board.tallies[point, side], old, new)
        if (old != new) * max(old, new) >= Pattern.OPEN_THREE:
            _update_threat(board, point, side)


@kernel
def scramble(number: int) -> int:
    """SplitMix64: well-mixed bits from a counter."""
    bits = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ bits >> np.uint64(31))  # type: ignore[return-value]


@kernel
def _toggle(board: Board, point: int, side: int) -> None:
    """Tell every point in line with `point` that a stone has come or gone."""
    board.key ^= scramble(2 * point + side + 1)
    length = 0
    for ray in range(8):
        neighbour, step, change = point, board.steps[ray], code_change(side, 1)
        for _ in range(board.room[point, ray]):
            neighbour = _unsigned(neighbour + step)
            board.codes[neighbour, ray ^ 1] ^= change
            change <<= 2
            board.stale[_unsigned(length)] = 4 * neighbour + (ray >> 1)
            length += board.stones[neighbour] == EMPTY  # This keeps the entry, with no branch.
    for index in range(length):
        _refresh(board, board.stale[index] >> 2, board.stale[index] & 3)


@kernel
def place(board: Board, point: int, side: int) -> None:
    point = _unsigned(point)
    board.stones[point] = side
    board.empty_count -= 1
    for each in range(2):
        for line in range(4):
            board.patterns[point, line, each] = Pattern.NONE
        board.tallies[point, each] = _BLANK_TALLY
        _update_threat(board, point, each)
    _toggle(board, point, side)


@kernel
def lift(board: Board, point: int) -> None:
    point = _unsigned(point)
    side = board.stones[point]
    board.stones[point] = EMPTY
    board.empty_count += 1
    for line in range(4):
        _refresh(board, point, line)
    _toggle(board, point, side)


@kernel
def position_key(board: Board) -> int:
    """A hash of all that the future of the game depends on."""
    return board.key ^ scramble(-1 - board.mover - 2 * board.pairs[0] - 64 * board.pairs[1])


@kernel
def append_threats(board: Board, side: int, threat: int, points: np.ndarray, length: int) -> int:
    """Add to `points[:length]` those where `side` would make `threat`. Returns the new length."""
    if board.threat_counts[side, threat]:
        for word in range((board.points + 63) >> 6):
            bits = board.threat_sets[side, threat, word]
            while bits:
                points[length] = 64 * word + trailing_zeros(bits)
                length += 1
                bits &= bits - 1
    return length


@kernel
def _refresh_all(board: Board) -> None:
    for point in range(board.points):
        for line in range(4):
            _refresh(board, point, line)


@cache
def _empty_board(rules: Rules) -> np.ndarray:
    boards = np.zeros(1, BOARD)
    board, size, points = boards[0], rules.size, rules.points
    reach, half_ids, tables = pattern_tables(rules.code, rules.connect)
    board["side_length"], board["points"], board["empty_count"] = size, points, points
    board["connect"], board["rule"], board["reach"] = rules.connect, rules.code, reach
    board["half_ids"][:, : 4**reach] = half_ids
    board["tables"][tuple(map(slice, tables.shape))] = tables
    board["steps"] = [dy * size + dx for dx, dy in RAYS]
    y, x = np.divmod(np.arange(points), size)
    board["xy"][:points] = xy = np.stack([x, y], axis=1)
    for distance in range(reach):
        seen = xy[:, None] + (distance + 1) * np.array(RAYS)
        inside = ((seen >= 0) & (seen < size)).all(axis=2)
        board["room"][:points] += inside
        board["codes"][:points] |= np.where(inside, EMPTY, EDGE).astype("u2") << 2 * distance
    board["stones"], board["result"] = EMPTY, Result.UNFINISHED
    board["tallies"] = _BLANK_TALLY
    _refresh_all(board)
    return boards


def new_boards(rules: Rules, number: int) -> np.ndarray:
    return np.repeat(_empty_board(rules), number)


def new_board(rules: Rules) -> Board:
    return new_boards(rules, 1)[0]
