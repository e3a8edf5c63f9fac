"""Windows: the nine points along a line through a point, as one number.

A cell is empty (0), the mover's (1), the opponent's (2) or off the board (3). A window is a centre
and two halves of four cells each. A line and its mirror image get the same number, so there are
few enough windows to keep a table with a row for each.
"""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from alphazero.game.patterns import pattern_tables
from alphazero.game.rules import BLACK, EDGE, EMPTY, WHITE, Rule
from alphazero.system.compiled import kernel

REACH = 4
OFF_BOARD = 3
NEAR = 2  # A point is near a stone that is at most this many rows and columns away.
SUM_SCALE = 4 / 15**2  # For a sum over the near points, on a board of any size
DIRECTIONS = ((1, 0), (0, 1), (1, 1), (1, -1))  # Two are straight, and then two are diagonal.

# [half, distance - 1] -> its cells, read outwards. Beyond the edge, all are off the board.
HALVES = np.array(
    [
        (*cells, *[OFF_BOARD] * (REACH - inside))
        for inside in range(REACH + 1)
        for cells in itertools.product(range(3), repeat=inside)
    ]
)
# [code] -> its half. A code has two bits for each cell, with the nearest lowest.
HALF_OF_CODE = np.zeros(4**REACH, np.uint8)
HALF_OF_CODE[HALVES @ 4 ** np.arange(REACH)] = np.arange(len(HALVES))
# [pair] -> two halves, the higher first. Halves a >= b are pair a·(a + 1) / 2 + b.
PAIRS = np.stack(np.tril_indices(len(HALVES)), axis=1).astype(np.uint8)
WINDOWS = 3 * len(PAIRS)  # A window's number is 3 · pair + centre.


def _pair_of_codes() -> np.ndarray:
    """[the eight cells around a centre, in order along the line, two bits each] -> their pair."""
    cells = np.arange(4 ** (2 * REACH))[:, None] >> 2 * np.arange(2 * REACH) & 3
    outwards = cells[:, REACH - 1 :: -1], cells[:, REACH:]
    halves = [HALF_OF_CODE[half @ 4 ** np.arange(REACH)].astype(int) for half in outwards]
    high, low = np.maximum(*halves), np.minimum(*halves)
    return (high * (high + 1) // 2 + low).astype(np.uint16)


PAIR_OF_CODE = _pair_of_codes()


def _part_features() -> np.ndarray:
    cells = np.eye(4)[HALVES][:, :, 1:].reshape(len(HALVES), -1)
    patterns = np.eye(8)[list(itertools.product(range(8), repeat=2))].reshape(64, -1)
    return np.block([[cells, np.zeros((len(cells), 16))], [np.zeros((64, 3 * REACH)), patterns]])


# A window's parts are its two halves, and the two Patterns that each side's stone would make at its
# centre. This is [part] -> its one-hot features, for all halves and then for all pairs of Patterns.
PART_FEATURES = _part_features().astype(np.uint8)


@cache
def parts_of_pairs(patterns: bool) -> np.ndarray:
    """[pair] -> its parts. The Patterns are freestyle's, since nine points show no overline."""
    if not patterns:
        return PAIRS
    _, half_ids, tables = pattern_tables(Rule.FREESTYLE, 5)
    one, other = (np.array([EMPTY, BLACK, WHITE, EDGE])[HALVES] @ 4 ** np.arange(REACH))[PAIRS].T
    ours, theirs = (
        tables[side, half_ids[side, one], half_ids[side, other]] for side in (BLACK, WHITE)
    )
    return np.column_stack([PAIRS, len(HALVES) + 8 * ours + theirs]).astype(np.uint8)


class Finder(NamedTuple):
    """What `find_windows` works with, and its result."""

    pair_of_code: np.ndarray
    cells: np.ndarray  # A board in a margin of cells that are off it, and then its codes
    windows: np.ndarray  # [direction, y · size + x]


def new_finder(size: int) -> Finder:
    cells = np.full((2, (size + 2 * REACH + 2) * (size + REACH)), OFF_BOARD, np.uint16)
    return Finder(PAIR_OF_CODE, cells, np.zeros((4, size * size), np.uint16))


@kernel
def find_windows(planes: np.ndarray, finder: Finder) -> None:
    """From one position's `planes` [y, x, plane], fill `finder.windows`.

    Unsigned indices spare Numba's test for negative ones, and let a loop be vectorised.
    """
    pair_of_code, windows = finder.pair_of_code, finder.windows
    size, cells, codes = len(planes), finder.cells[0], finder.cells[1]
    width = size + REACH  # Rows share their margin.
    first = REACH * width + REACH
    for y in range(size):
        for x in range(size):
            cells[np.uint64(first + y * width + x)] = planes[y, x, 0] + 2 * planes[y, x, 1]
    for direction in range(4):
        dx, dy = DIRECTIONS[direction]
        step = dy * width + dx
        for index in range(size * width):  # One long loop over the margins too is the quickest.
            centre, code = first + index, 0
            for distance in range(1, REACH + 1):
                code |= cells[np.uint64(centre - distance * step)] << 2 * (REACH - distance)
                code |= cells[np.uint64(centre + distance * step)] << 2 * (REACH - 1 + distance)
            codes[index] = code
        for y in range(size):
            for x in range(size):
                at = y * width + x
                window = 3 * pair_of_code[codes[np.uint64(at)]] + cells[np.uint64(first + at)]
                windows[direction, np.uint64(y * size + x)] = window
