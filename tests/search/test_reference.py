import random
from typing import NamedTuple

import pytest

from alphazero.search import reference


class Nim(NamedTuple):
    """Take one to three; whoever takes the last wins. To win, leave a multiple of four."""

    left: int

    def legal_moves(self):
        return [take for take in (1, 2, 3) if take <= self.left]

    def play(self, move):
        return Nim(self.left - move)

    def outcome(self):
        return None if self.left else -1.0


@pytest.mark.parametrize("left", [3, 5, 6, 9])
def test_both_searches_solve_a_game_that_a_user_plugs_in(left):
    assert reference.uct(Nim(left), 2000, random.Random(0)).best_move() == left % 4
    blank = reference.puct(Nim(left), lambda _: ([1.0] * 4, 0.0), 2000)
    assert blank.best_move() == left % 4
    assert blank.value > 0.5
