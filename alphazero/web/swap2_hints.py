"""Hints for the steps of Swap2, where the best move is not what a player needs."""

from alphazero.game.notation import move_name
from alphazero.game.position import Position
from alphazero.game.rules import WHITE
from alphazero.players.analyst import opinions
from alphazero.players.network import NetworkPlayer
from alphazero.search.budget import Budget
from alphazero.search.evaluator import most_balanced

_BUDGET = Budget(800, seconds=30.0)


def advise_colour(player: NetworkPlayer, position: Position) -> tuple[str | None, str]:
    """No move, and a sentence that names the better side."""
    *_, opinion = opinions(player, position, _BUDGET, 1)
    for_white = (opinion.value or 0.0) * (1 if position.mover == WHITE else -1)
    colour = "White" if for_white > 0 else "Black"
    return None, f"Take {colour}, whose win rate is about {(1 + abs(for_white)) / 2:.0%}."


def advise_opening(player: NetworkPlayer, position: Position) -> tuple[str | None, str]:
    """The stone that leaves the game most even, and a sentence that says why."""
    following = [position.play(move) for move in position.legal_moves()]
    move = move_name(most_balanced(following, player.evaluator).moves[-1], position.rules.size)
    return move, f"Your opponent will choose a colour, so keep the game even. Try {move}."
