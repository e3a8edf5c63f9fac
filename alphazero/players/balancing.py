"""The next move or two that leave the game most even, by a network's search.

Each choice is searched on its own. The next to be searched, with more visits than before, is the
one that could be the most even. The answer is the one that is most surely so.
"""

import heapq
import math
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from alphazero.errors import UserError
from alphazero.game.position import Position
from alphazero.game.symmetry import symmetries
from alphazero.players.network import NetworkPlayer
from alphazero.players.player import Player
from alphazero.search.budget import Budget
from alphazero.search.timing import search_in_slices
from alphazero.search.tree import Proof

_REPORT_SECONDS = 0.2
_GROWTH = 4  # Each search of a choice has this many times the visits of the one before.
_UNCERTAINTY = 0.5  # A value from N visits is taken to be within this over √N of the truth.
_MOST_CHOICES = 500  # Pairs of moves are too many to try, so this many are drawn at random.


@dataclass(frozen=True)
class Balance:
    moves: tuple[int, ...]
    value: float  # It is for the side that plays the first of the moves.
    visits: int  # The position after the moves had a search of this size.
    is_proven: bool

    @property
    def uncertainty(self) -> float:
        return 0.0 if self.is_proven else _UNCERTAINTY / math.sqrt(self.visits)


def canonical_stones(position: Position) -> bytes:
    """A key that is equal for positions whose stones are the same under some symmetry."""
    return min(each.tobytes() for each in position.stones()[symmetries(position.rules.size)])


def _choices(position: Position, stones: int, excluded: Collection[int]) -> list[tuple[int, ...]]:
    """Legal sequences of so many moves after which the game goes on, in a fixed random order.

    Of those that lead to one position, turned or mirrored, only the first is listed.
    """
    points = [point for point in position.legal_moves() if point not in excluded]
    sequences = list(permutations(points, stones))
    found: dict[bytes, tuple[int, ...]] = {}
    for index in np.random.default_rng(0).permutation(len(sequences)):
        after = position
        for move in sequences[index]:
            if move not in after.legal_moves() or (after := after.play(move)).finished:
                break
        else:
            found.setdefault(canonical_stones(after), sequences[index])
        if len(found) == _MOST_CHOICES:
            break
    return list(found.values())


def balances(
    player: Player,
    position: Position,
    budget: Budget,
    stones: int = 1,
    target: float = 0.0,
    excluded: Collection[int] = (),
) -> Iterator[list[Balance]]:
    """Ever surer rankings of the next `stones` moves, the nearest to the `target` value first.

    The budget is for all choices together. No stone goes on an `excluded` point.
    """
    if not isinstance(player, NetworkPlayer):
        raise UserError("only a network can judge how even a position is")
    search, deadline = player.search, time.monotonic() + budget.seconds
    # A heap of (the least that the choice may miss the target by, its next visits, its number).
    choices = _choices(position, stones, excluded)
    queue = [(-math.inf, 1, number) for number in range(len(choices))]
    if not queue:
        raise UserError("no legal move leaves the game unfinished")
    known: dict[int, Balance] = {}

    def ranking() -> list[Balance]:
        return sorted(known.values(), key=lambda it: abs(it.value - target) + it.uncertainty)

    search.forget(0)
    player.set_leaves(budget)
    visits_left, due = budget.limit, time.monotonic() + _REPORT_SECONDS
    while queue and queue[0][1] <= visits_left:
        _, visits, number = heapq.heappop(queue)
        search.drop_tree(0)
        search.start(0, position.play_all(choices[number]), visits, thorough=True)
        for _ in search_in_slices(search, deadline, _REPORT_SECONDS):
            if known:
                yield ranking()
        if known and time.monotonic() >= deadline:  # This search may have been cut short.
            break
        visits_left -= visits
        found = search.analysis()
        value, is_proven = (-1) ** stones * found.value, found.proof != Proof.UNKNOWN
        known[number] = balance = Balance(choices[number], value, visits, is_proven)
        if not is_proven:
            least_miss = abs(value - target) - balance.uncertainty
            heapq.heappush(queue, (least_miss, _GROWTH * visits, number))
        if time.monotonic() >= due:
            yield ranking()
            due = time.monotonic() + _REPORT_SECONDS
    yield ranking()
