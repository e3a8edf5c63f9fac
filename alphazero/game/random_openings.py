"""Random stones from which a game can start."""

import numpy as np

from alphazero.game.position import Position
from alphazero.game.rules import Rules


def most_stones(rules: Rules) -> int:
    """With more, one side could start a move away from winning."""
    return 2 * rules.connect - 4


def random_opening(
    start: Position, stones: int, rng: np.random.Generator, spread: float | None = None
) -> Position:
    """Add stones in a cluster until there are `stones`. Its `spread` is a standard deviation."""
    size = start.rules.size
    margin = size / 8
    centre = rng.uniform(margin, size - margin, 2)
    if start.moves:
        centre = np.mean(np.divmod(start.moves, size), axis=1) + 0.5
    spread = spread or rng.uniform(1.2, 3.0)
    moves = list(start.moves)
    while len(moves) < stones:
        y, x = rng.normal(centre, spread).tolist()
        if 0 <= x < size and 0 <= y < size and (move := int(y) * size + int(x)) not in moves:
            moves.append(move)
    return Position(start.rules, tuple(moves))  # These are too few stones to win or to foul.
