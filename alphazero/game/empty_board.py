"""New boards: the fields of `board.py` that the rules fix, and those of the empty position."""

from functools import cache

import numpy as np

from alphazero.game.board import (
    BOARD,
    FOUR_PATTERNS,
    RAYS,
    SPAN,
    Board,
    Threat,
    count,
    is_overline_or_double_four,
    lift,
    place,
    tally_of,
)
from alphazero.game.patterns import Pattern, pattern_tables
from alphazero.game.rules import BLACK, EDGE, EMPTY, Result, Rule, Rules
from alphazero.system.compiled import kernel


@kernel
def _threat_of(board: Board, side: int, tally: int) -> int:
    if count(tally, Pattern.FIVE):
        return Threat.FIVE.value
    if board.rule == Rule.RENJU and side == BLACK and is_overline_or_double_four(tally):
        return Threat.NONE.value
    if count(tally, Pattern.FOUR) > 1 or count(tally, Pattern.OPEN_FOUR):
        return Threat.DOUBLE_FOUR.value
    if count(tally, Pattern.FOUR):
        return Threat.FOUR.value
    return Threat.THREE.value if count(tally, Pattern.OPEN_THREE) else Threat.NONE.value


def _set_tables(board: Board, rules: Rules) -> None:
    reach, half_ids, tables = pattern_tables(rules.code, rules.connect)
    board["reach"] = reach
    board["tables"][: len(tables), : tables[0].size] = tables.reshape(len(tables), -1)
    # A ray code has its nearest cell lowest, and a window's first half has it highest.
    cells = np.arange(4**reach)[:, None] >> 2 * np.arange(reach) & 3
    backwards = cells[:, ::-1] @ 4 ** np.arange(reach)
    black, white = half_ids.astype(np.int64)
    both_sides = black | white << 16
    board["half_indices"][:, : 4**reach] = tables.shape[1] * both_sides[backwards], both_sides
    first, second = np.divmod(np.arange(256), 16)
    board["two_line_tallies"] = (1 << 4 * first) + (1 << 4 * second)


def _set_geometry(board: Board, size: int) -> None:
    points, reach = size * size, int(board["reach"])
    board["steps"] = [dy * size + dx for dx, dy in RAYS]
    y, x = np.divmod(np.arange(points), size)
    board["xy"][:points] = xy = np.stack([x, y], axis=1)
    board["rays"] = -1, 0
    for distance in range(1, reach + 1):
        seen = xy[:, None] + distance * np.array(RAYS)
        board["room"][:points] += ((seen >= 0) & (seen < size)).all(axis=2)
        for ray, (dx, dy) in enumerate(RAYS):
            board["rays"][distance * (dy * SPAN + dx) + SPAN * SPAN // 2] = ray, distance
    lines = np.stack([y, x, x - y + size - 1, x + y], axis=1) + SPAN * np.arange(4)
    bits = 2 * np.stack([x, y, x, x], axis=1)
    board["places"][:points] = np.stack([lines, bits], axis=2)
    board["lines"] = -1  # Every cell is EDGE.
    np.bitwise_xor.at(board["lines"], lines, (EDGE ^ EMPTY) << bits + 2 * reach)


@kernel
def _derive_the_rest(board: Board) -> None:
    for side in range(2):
        board.threat_counts[side] = board.points  # All are Threat.NONE so far.
        for patterns in range(FOUR_PATTERNS):
            board.threat_table[side, patterns] = _threat_of(board, side, tally_of(board, patterns))
    for point in range(board.points):
        place(board, point, BLACK)
        lift(board, point)


@cache
def _empty_board(rules: Rules) -> np.ndarray:
    boards = np.zeros(1, BOARD)
    board, points = boards[0], rules.points
    board["side_length"], board["points"], board["empty_count"] = rules.size, points, points
    board["connect"], board["rule"] = rules.connect, rules.code
    board["stones"], board["result"] = EMPTY, Result.UNFINISHED
    board["saved_keys"] = -1  # Nothing is saved, and 0 is the key of the empty board.
    _set_tables(board, rules)
    _set_geometry(board, rules.size)
    _derive_the_rest(board)
    return boards


def new_boards(rules: Rules, number: int) -> np.ndarray:
    return np.repeat(_empty_board(rules), number)


def new_board(rules: Rules) -> Board:
    return new_boards(rules, 1)[0]
