"""Pictures of a self-play game and of a search policy, as PNG."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from alphazero.game.position import Position
from alphazero.game.rules import BLACK, EMPTY, Rules
from alphazero.selfplay.game import SelfPlayGame

PIXELS = 480


def _board(position: Position, title: str) -> tuple[Figure, Axes]:
    size = position.rules.size
    figure = Figure((PIXELS / 100, PIXELS / 100), dpi=100, facecolor="#e3bd7a")
    axes = figure.add_axes(
        (0.02, 0.0, 0.96, 0.94), xlim=(-1.3, size - 0.3), ylim=(-1.3, size - 0.3)
    )
    axes.set_axis_off()
    axes.set_title(title, fontsize=10, pad=2)
    for draw in (axes.hlines, axes.vlines):
        draw(range(size), 0, size - 1, colors="#a98545", linewidth=1.6, zorder=0)
    for index in range(size):
        axes.text(index, -0.9, chr(ord("a") + index), ha="center", va="center", fontsize=8)
        axes.text(-0.9, index, str(index + 1), ha="center", va="center", fontsize=8)
    numbers = {move: number for number, move in enumerate(position.moves, 1)}
    for point, stone in enumerate(position.stones()):
        if stone != EMPTY:
            y, x = divmod(point, size)
            fill, ink = ("black", "white") if stone == BLACK else ("white", "black")
            axes.add_patch(Circle((x, y), 0.45, facecolor=fill, edgecolor="black", linewidth=0.5))
            axes.text(x, y, str(numbers[point]), color=ink, ha="center", va="center", fontsize=8)
    return figure, axes


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()


def game_picture(game: SelfPlayGame, rules: Rules) -> bytes:
    position = Position(rules, tuple(game.moves.tolist()))
    return _png(_board(position, f"Result: {game.result.name.lower()}")[0])


def policy_picture(game: SelfPlayGame, rules: Rules) -> bytes:
    """Where the search's visits went, early in the game."""
    sample = len(game.plies) // 3
    position = Position(rules, tuple(game.moves[: game.plies[sample]].tolist()))
    mover = "Black" if position.mover == BLACK else "White"
    figure, axes = _board(
        position, f"{mover} to move, value {game.values[sample]:+.2f}: % of visits"
    )
    moves, shares, _ = game.policy(sample)
    for move, share in zip(moves[shares > 0.005], shares[shares > 0.005].tolist(), strict=True):
        y, x = divmod(int(move), rules.size)
        axes.add_patch(Circle((x, y), 0.45, color="#d6302b", alpha=0.2 + 0.8 * np.sqrt(share)))
        axes.text(x, y, f"{100 * share:.0f}", ha="center", va="center", fontsize=8)
    return _png(figure)
