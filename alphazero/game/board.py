"""The compiled board: stones, and the line patterns that follow them as they come and go.

A point is `y * size + x`. Eight rays leave each point; rays `2 * line` and `2 * line + 1` run
opposite ways along one of its four lines. Each row, column and diagonal is kept as one number, with
two bits for a cell. A point's window is the `reach` cells on either side of it, so a pattern is a
table look-up on the window's two halves.
"""

from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from alphazero.game.patterns import MAX_HALVES, Pattern
from alphazero.game.rules import (
    EMPTY,
    MAX_CONNECT,
    MAX_POINTS,
    MAX_SIZE,
)
from alphazero.system.compiled import hot_kernel, kernel
from alphazero.system.memory_access import copy_front

RAYS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1))
MAX_PLIES = 2 * MAX_POINTS  # Captures free points again, and set-up positions pass.
_SAVED_PLIES = 32  # The last so many moves are taken back by a copy, and earlier ones by look-ups.
FOUR_PATTERNS = 0x1111 * max(Pattern) + 1  # With four bits each, four Patterns stay below this.
_SET_WORDS = (MAX_POINTS + 63) // 64
SPAN = 2 * MAX_SIZE - 1  # So many offsets lie between two points' columns, or their rows.


class Threat(IntEnum):
    """The most that a stone on a point would make, taking its four lines together."""

    NONE = 0
    THREE = 1  # The stone makes an open three.
    FOUR = 2
    DOUBLE_FOUR = 3  # It makes an open four or two fours, so no single stone stops the five.
    FIVE = 4


# These follow from the stones. Patterns and threats are NONE on occupied points.
_DERIVED = [
    ("threat_sets", "i8", (2, len(Threat), _SET_WORDS)),  # [side, threat]. Each point has one bit.
    ("threat_counts", "i8", (2,)),  # [side] -> 12 bits for each Threat: see `threat_count`.
    ("patterns", "i4", (MAX_POINTS,)),  # Four bits for each side and line: see `pattern_at`.
    ("threats", "u1", (MAX_POINTS, 2)),  # [point, side]
]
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
        ("places", "u1", (MAX_POINTS, 4, 2)),  # [point, line] -> where its window is: line, bit
        ("rays", "i1", (SPAN * SPAN, 2)),  # [offset in rows and columns] -> ray or -1, distance
        ("two_line_tallies", "i8", (256,)),  # [two patterns] -> their tally
        ("threat_table", "u1", (2, FOUR_PATTERNS)),  # [side, a point's four patterns] -> Threat
        # [which half of a window, its cells] -> 16 bits for each side. The sum of the two halves'
        # entries is that side's index into a table.
        ("half_indices", "u4", (2, 4**MAX_CONNECT)),
        ("tables", "u1", (3, MAX_HALVES * MAX_HALVES)),
        # These are working space.
        ("saved_keys", "i8", (_SAVED_PLIES,)),  # The `key` of the stones that each copy is for
        *((f"saved_{name}", kind, (_SAVED_PLIES, *shape)) for name, kind, shape in _DERIVED),
        ("changed", "u2", (8 * MAX_CONNECT + 8,)),  # The points whose threats may have changed
        ("scratch", "i2", (MAX_POINTS,)),
        # These fields are the position.
        ("mover", "i8"),
        ("result", "i8"),
        ("ply", "i8"),
        ("empty_count", "i8"),
        ("key", "i8"),  # This is the Zobrist hash of the stones.
        ("pairs", "i8", (2,)),  # [side] -> pairs that it has captured
        ("stones", "u1", (MAX_POINTS,)),
        ("lines", "i8", (4 * SPAN,)),  # Each starts with `reach` cells of EDGE, and ends with more.
        ("history", "i2", (MAX_PLIES,)),
        ("captured_rays", "u1", (MAX_PLIES,)),  # [ply] -> a bit for each ray that lost a pair
        *_DERIVED,
    ],
    align=True,
)
Board: TypeAlias = Any  # It is one NumPy record of BOARD, which has no static type.


@hot_kernel
def unsigned(index: int) -> int:
    """The same index, which is not negative. Numba then drops its test for one that is."""
    return index & 0x7FFFFFFF


@hot_kernel
def pattern_at(board: Board, point: int, line: int, side: int) -> int:
    return board.patterns[unsigned(point)] >> 16 * side + 4 * line & 15


@hot_kernel
def patterns_at(board: Board, point: int, side: int) -> int:
    """The side's Patterns in the point's four lines, with four bits for each."""
    return board.patterns[unsigned(point)] >> 16 * side & 0xFFFF


@hot_kernel
def tally_of(board: Board, patterns: int) -> int:
    """A tally has four bits for each Pattern, which count the lines that have it."""
    return board.two_line_tallies[patterns & 255] + board.two_line_tallies[patterns >> 8 & 255]


@hot_kernel
def tally_at(board: Board, point: int, side: int) -> int:
    return tally_of(board, patterns_at(board, point, side))


@hot_kernel
def count(tally: int, pattern: int) -> int:
    """How many of a point's four lines have this pattern."""
    return tally >> 4 * pattern & 15


@hot_kernel
def threat_count(board: Board, side: int, threat: int) -> int:
    """On how many points the side would make this threat."""
    return board.threat_counts[unsigned(side)] >> 12 * threat & 0xFFF


@hot_kernel
def is_overline_or_double_four(tally: int) -> bool:
    fours = count(tally, Pattern.FOUR) + count(tally, Pattern.OPEN_FOUR)
    return (fours > 1) | (count(tally, Pattern.FOUL) > 0)


@hot_kernel
def window_at(board: Board, point: int, line: int) -> int:
    """The line's cells from the first of the point's window on, with two bits for each."""
    place = board.places[unsigned(point), unsigned(line)]
    return board.lines[place[0]] >> (place[1] & 63)


@hot_kernel
def window_change(board: Board, side: int, ray: int, distance: int) -> int:
    """XOR this into a window to add, or take away, a stone `distance` points along the ray."""
    return (side ^ EMPTY) << 2 * (board.reach + distance * (1 - 2 * (ray & 1)))


@hot_kernel
def _table_indices(board: Board, window: int, reach: int) -> int:
    half = (1 << 2 * reach) - 1
    before, after = window & half, window >> 2 * reach + 2 & half
    return board.half_indices[0, unsigned(before)] + board.half_indices[1, unsigned(after)]


@hot_kernel
def look_up(board: Board, table: int, side: int, window: int) -> int:
    """The Pattern that the side's stone would make at the window's centre."""
    index = _table_indices(board, window, board.reach) >> 16 * side & 0xFFFF
    return board.tables[unsigned(table), index]


@hot_kernel
def ray_between(board: Board, point: int, other: int) -> tuple[int, int]:
    """The ray of `point` on which `other` lies, and how far along. The ray is -1 out of reach."""
    start, end = board.xy[unsigned(point)], board.xy[unsigned(other)]
    offset = unsigned((end[1] - start[1]) * SPAN + end[0] - start[0] + SPAN * SPAN // 2)
    return board.rays[offset, 0], board.rays[offset, 1]


@hot_kernel
def _update_threats(board: Board, length: int) -> None:
    """Bring the threats up to date on the first `length` points of `changed`."""
    for side in range(2):
        counts = board.threat_counts[side]
        for index in range(length):
            point = board.changed[index]
            old = board.threats[point, side]
            new = board.threat_table[side, patterns_at(board, point, side)]
            board.threats[point, side] = new
            counts += (1 << 12 * new) - (1 << 12 * old)
            board.threat_sets[side, old, point >> 6] ^= 1 << (point & 63)
            board.threat_sets[side, new, point >> 6] ^= 1 << (point & 63)
        board.threat_counts[side] = counts


@hot_kernel
def scramble(number: int) -> int:
    """SplitMix64: well-mixed bits from a counter."""
    bits = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ bits >> np.uint64(31))  # type: ignore[return-value]


@hot_kernel
def _stone_key(point: int, side: int) -> int:
    return scramble(2 * point + side + 1)


@hot_kernel
def _toggle(board: Board, point: int, side: int) -> None:
    """Put the side's stone on an empty point, or take it off. Nothing derived is changed."""
    board.stones[point] ^= side ^ EMPTY
    board.key ^= _stone_key(point, side)
    for line in range(4):
        place = board.places[point, line]
        board.lines[place[0]] ^= (side ^ EMPTY) << (place[1] + 2 * board.reach & 63)


@kernel
def _refresh_around(board: Board, point: int) -> None:
    """Look up the patterns of every empty point that has `point` in one of its windows.

    The solver spends much of its time here. A branch that the processor cannot predict costs more
    than the work that it saves, so a pattern is stored whether or not it has changed.
    """
    point, reach = unsigned(point), board.reach & 7
    board.changed[0], length = point, 1
    for line in range(4):
        place, step, shift = board.places[point, line], board.steps[2 * line], 4 * line
        cells, start = board.lines[place[0]], place[1] & 63
        near = cells >> start & (4 << 4 * reach) - 1
        empties = near >> 1 & ~near & 0x55555555
        while empties:
            offset = (trailing_zeros(empties) >> 1) - reach
            empties &= empties - 1
            other = unsigned(point + offset * step)
            indices = _table_indices(board, cells >> (start + 2 * offset & 63), reach)
            black, white = (
                board.tables[0, indices & 0xFFFF],
                board.tables[1, indices >> 16 & 0xFFFF],
            )
            new = np.int64(black | white << 16)
            old = board.patterns[other] >> shift & 0x000F000F
            board.patterns[other] ^= (old ^ new) << shift
            # Only a Pattern from OPEN_THREE on bears on a threat, and only those have these bits.
            board.changed[unsigned(length)] = other
            length += (old != new) & ((old | new) & 0x000C000C != 0)
    _update_threats(board, length)


@hot_kernel
def place(board: Board, point: int, side: int) -> None:
    point = unsigned(point)
    _toggle(board, point, side)
    board.empty_count -= 1
    board.patterns[point] = 0
    _refresh_around(board, point)


@kernel
def lift(board: Board, point: int) -> None:
    point = unsigned(point)
    _toggle(board, point, board.stones[point])
    board.empty_count += 1
    _refresh_around(board, point)


@hot_kernel
def save_for_undo(board: Board) -> None:
    """Keep a copy of all that follows from the stones, before this ply's stone is placed."""
    slot = unsigned(board.ply) % _SAVED_PLIES
    if board.saved_keys[slot] == board.key:  # Another move from here has just been taken back.
        return
    board.saved_keys[slot] = board.key
    copy_front(board.saved_threat_sets[slot], board.threat_sets, board.threat_sets.size)
    copy_front(board.saved_threat_counts[slot], board.threat_counts, board.threat_counts.size)
    copy_front(board.saved_patterns[slot], board.patterns, board.points)
    copy_front(board.saved_threats[slot], board.threats, 2 * board.points)


@hot_kernel
def lift_last(board: Board, point: int) -> None:
    """As `lift`, but quicker if it leaves the stones that were saved at this ply."""
    point, slot = unsigned(point), unsigned(board.ply) % _SAVED_PLIES
    _toggle(board, point, board.stones[point])
    board.empty_count += 1
    if board.saved_keys[slot] != board.key:
        _refresh_around(board, point)
        return
    copy_front(board.threat_sets, board.saved_threat_sets[slot], board.threat_sets.size)
    copy_front(board.threat_counts, board.saved_threat_counts[slot], board.threat_counts.size)
    copy_front(board.patterns, board.saved_patterns[slot], board.points)
    copy_front(board.threats, board.saved_threats[slot], 2 * board.points)


@hot_kernel
def _turn_key(board: Board, mover: int) -> int:
    return scramble(-1 - mover - 2 * board.pairs[0] - 64 * board.pairs[1])


@hot_kernel
def position_key(board: Board) -> int:
    """A hash of all that the future of the game depends on."""
    return board.key ^ _turn_key(board, board.mover)


@hot_kernel
def position_key_after(board: Board, move: int) -> int:
    """The key that the position will have after this move, unless it captures."""
    return board.key ^ _stone_key(move, board.mover) ^ _turn_key(board, 1 - board.mover)


@hot_kernel
def append_threats(board: Board, side: int, threat: int, points: np.ndarray, length: int) -> int:
    """Add to `points[:length]` those where `side` would make `threat`. Returns the new length."""
    found = threat_count(board, side, threat)
    if found:
        # One loop over all the words has fewer branches to mispredict than a loop for each.
        words, unread = board.threat_sets[unsigned(side), unsigned(threat)], 0
        for word in range(_SET_WORDS):
            unread |= (words[word] != 0) << word
        read = 0  # The bits of the present word that have been listed
        for index in range(length, length + found):
            word = unsigned(trailing_zeros(unread))
            bits = words[word] ^ read
            points[unsigned(index)] = 64 * word + trailing_zeros(bits)
            is_last = bits & bits - 1 == 0
            read = (read | bits & -bits) * (not is_last)
            unread &= unread - is_last
    return length + found


def line_patterns(board: Board) -> np.ndarray:
    """[point, line, side] -> Pattern, for use outside the kernels."""
    shifts = 4 * np.arange(4)[:, None] + 16 * np.arange(2)
    return board["patterns"][: board["points"], None, None] >> shifts & 15
