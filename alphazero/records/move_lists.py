"""Files with one game or opening a line, in letter-number notation."""

import re
from pathlib import Path

from alphazero.errors import UserError
from alphazero.files import read_text
from alphazero.game.position import Position
from alphazero.game.rules import Rules


def read_move_lists(path: Path, rules: Rules) -> list[Position]:
    """Blank lines, and whatever follows a `#`, are passed over."""
    positions = []
    for number, line in enumerate(re.split(r"\r\n?|\n", read_text(path)), 1):
        if moves := line.partition("#")[0].strip("\ufeff\x1a \t\u00a0"):
            try:
                positions.append(Position.parse(moves, rules))
            except UserError as error:
                raise UserError(f"{path}, line {number}, {error}") from error
    if not positions:
        raise UserError(f"{path} holds no moves")
    return positions
