"""The books of even openings that ship with the project. Matches and Swap2 both draw on them."""

from functools import cache
from pathlib import Path

from alphazero.game.notation import parse_moves
from alphazero.game.rules import Rules

BOOKS = Path(__file__).parents[1] / "arena" / "books"
_STAND_INS = {"caro-exact": "caro"}  # The two rules differ only in overlines.


@cache
def shipped_book(rules: Rules) -> tuple[tuple[int, ...], ...]:
    """The moves of each opening in the book for these rules. It is empty if no book ships."""
    path = BOOKS / f"{_STAND_INS.get(rules.rule, rules.rule)}-{rules.size}.txt"
    if rules.connect != 5 or not path.exists():
        return ()
    lines = path.read_text(encoding="utf-8").splitlines()
    return tuple(tuple(parse_moves(line, rules.size)) for line in lines if not line.startswith("#"))
