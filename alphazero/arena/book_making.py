"""Making a book: random openings are searched, and those that are even are kept."""

from collections.abc import Iterator

from alphazero.arena.openings import generated_openings
from alphazero.game.position import Position
from alphazero.game.rules import BLACK
from alphazero.players.balancing import canonical_stones
from alphazero.players.network import NetworkPlayer
from alphazero.search.budget import Budget

MOST_VALUE = 0.15
# Most openings are clearly lopsided, so shorter searches come first. Each pair is a share of the
# visits, and the largest distance from even that passes.
_STAGES = ((1 / 16, 0.25), (1 / 4, 0.2), (1.0, MOST_VALUE))
# This goes into the seed, so that a book repeats no random openings of self-play or of a match.
_STREAM_OF_BOOKS = 0xB00C
_MOST_FAILURES_IN_A_ROW = 1000


def _is_even(player: NetworkPlayer, opening: Position, visits: int, for_black: float) -> bool:
    target = for_black if opening.mover == BLACK else -for_black
    player.search.forget(0)
    for share, most_value in _STAGES:
        player.search.start(0, opening, max(int(share * visits), 1), thorough=True)
        player.search.run()
        if abs(player.search.analysis().value - target) > most_value:
            return False
    return True


def even_openings(
    player: NetworkPlayer, visits: int, seed: int, for_black: float = 0.0
) -> Iterator[Position]:
    """Openings within `MOST_VALUE` of even, of which no two are the same under any symmetry.

    Even means a value of `for_black` for Black, which can correct a network that favours a colour.
    They end only if no new ones turn up, as on a small board.
    """
    player.set_leaves(Budget(visits))
    seen, failures = set(), 0
    for opening in generated_openings(player.rules, [seed, _STREAM_OF_BOOKS], player.evaluator):
        stones = canonical_stones(opening)
        if stones not in seen and _is_even(player, opening, visits, for_black):
            failures = 0
            yield opening
        elif (failures := failures + 1) == _MOST_FAILURES_IN_A_ROW:
            return
        seen.add(stones)
