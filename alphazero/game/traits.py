"""What the board's rule does. Kernels outside `game/` ask this, and never which rule it is."""

from alphazero.game.board import Board
from alphazero.game.rules import Rule
from alphazero.system.compiled import kernel


@kernel
def has_captures(board: Board) -> bool:
    """Whether a stone takes the pairs of opposing stones that it flanks."""
    return board.rule == Rule.CAPTURE


@kernel
def five_can_be_closed(board: Board) -> bool:
    """Whether a five with an opposing stone at each end fails to win."""
    return board.rule == Rule.CARO or board.rule == Rule.CARO_EXACT


@kernel
def needs_exact_five(board: Board) -> bool:
    """Whether an overline, a row that is longer than `connect`, wins for neither side."""
    return board.rule == Rule.STANDARD or board.rule == Rule.CARO_EXACT


@kernel
def only_rows_matter(board: Board) -> bool:
    """Whether a row's length alone decides: there are no bans, no captures and no closed fives."""
    return board.rule == Rule.FREESTYLE or board.rule == Rule.STANDARD
