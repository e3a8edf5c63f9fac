"""The steps of the Swap2 opening, which the referee and the page both follow.

One player places three stones. The other takes a colour, or adds two stones and leaves the choice
of colour to the first. The players take the steps in turn, until one of them has taken a colour.
"""

from typing import NamedTuple

from alphazero.game.rules import BLACK, WHITE


class Choice(NamedTuple):
    """One thing that a player may do at a step."""

    stones: int  # The player places this many. Whoever takes White also makes White's next move.
    colour: int | None  # The player takes this colour. With None, the other has the next step.


# The number of stones on the board -> the choices at that step.
STEPS = {
    0: (Choice(3, None),),
    3: (Choice(0, BLACK), Choice(1, WHITE), Choice(2, None)),
    5: (Choice(0, BLACK), Choice(1, WHITE)),
}


def choice_made(stones_before: int, stones_placed: int) -> Choice | None:
    """What a player has chosen by placing so many stones, or None if the step forbids that."""
    return next((each for each in STEPS[stones_before] if each.stones == stones_placed), None)
