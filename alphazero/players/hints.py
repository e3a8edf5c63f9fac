"""A hint for a person, in words."""

from alphazero.game.position import Position
from alphazero.players.analyst import opinions
from alphazero.players.player import Player
from alphazero.search.budget import Budget

_BUDGET = Budget(800, seconds=30.0)
_AS_GOOD_AS_LOST = -0.9


def advise(player: Player, position: Position) -> tuple[str | None, str]:
    """The best move, and a sentence that also says if the game is already decided."""
    *_, opinion = opinions(player, position, _BUDGET, 1)
    best = opinion.best
    if opinion.proven == "loss":
        return best, f"This position is lost against best play. You could still try {best}."
    if opinion.proven == "win":
        return best, f"Try {best}. It wins by force."
    if opinion.value is not None and opinion.value < _AS_GOOD_AS_LOST:
        return best, f"This position is very likely lost. Try {best}."
    return best, f"Try {best}."
