import numpy as np
import pytest

from alphazero.game.board import Threat
from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.players.glance import glance
from alphazero.players.levels import LEVELS
from alphazero.players.names import parse_player
from alphazero.players.player import Turn
from alphazero.players.registry import TOP_LEVEL
from tests.helpers import point


def beginner(position, rng, builds):
    """Takes fives, and blocks fours and open threes. Otherwise it plays next to a stone.

    One that `builds` also makes open fours and threes when it can.
    """
    threats, own = position.board()["threats"][:225].copy(), position.mover
    wishes = [(own, Threat.FIVE), (1 - own, Threat.FIVE)]
    wishes += [(own, Threat.DOUBLE_FOUR)] * builds + [(1 - own, Threat.DOUBLE_FOUR)]
    for side, threat in wishes + [(own, Threat.THREE)] * builds:
        if len(points := np.flatnonzero(threats[:, side] == threat)):
            return rng.choice(points)
    stones = np.pad(position.stones().reshape(15, 15) != 2, 1)
    near = np.lib.stride_tricks.sliding_window_view(stones, (3, 3)).any(axis=(2, 3))
    return rng.choice(np.flatnonzero(near & ~stones[1:-1, 1:-1])) if position.moves else 112


def beginners_wins(level, builds, games):
    player, rng, wins = parse_player(f"level@{level}").build(Rules()), np.random.default_rng(0), 0
    for game in range(games):
        position = Position(Rules())
        while not position.finished:
            if position.mover == game % 2:
                position = position.play(beginner(position, rng, builds))
            else:
                position = position.play(player.move(Turn(0, position, int(rng.integers(2**32)))))
        player.end_game(0)
        wins += position.result == game % 2
    return wins / games


def test_a_beginner_beats_the_first_level_and_not_the_fourth():
    assert beginners_wins(1, builds=False, games=60) >= 0.6
    assert beginners_wins(4, builds=True, games=60) <= 0.3


def test_a_glance_overlooks_diagonals_most():
    def blocks(moves, ends):
        position = Position.parse(moves)
        chosen = (glance(position, 0.6, 0, np.random.default_rng(seed)) for seed in range(300))
        return sum(move == point(ends) for move in chosen)

    assert 300 > blocks("h8g8i8a1j8a3k8", "l8") > blocks("h8g7i9a1j10a3k11", "l12") + 20


@pytest.mark.parametrize("level", range(1, TOP_LEVEL))
def test_every_level_varies_its_opening_and_takes_a_five(level):
    assert len(LEVELS) == TOP_LEVEL
    player, answers = parse_player(f"level@{level}").build(Rules()), set()
    for seed in range(12):
        answers.add(player.move(Turn(0, Position.parse("h8"), seed)))
        assert player.move(Turn(0, Position.parse("h8g8i8a1j8a3k8a5"), seed)) == point("l8")
        player.end_game(0)
    assert len(answers) > 2
