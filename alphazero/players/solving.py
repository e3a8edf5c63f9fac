"""Every win and every defence: each legal move as a proven win, a proven loss or unknown.

An ordinary search stops at its first win, and never tries a move that the policy dislikes. Here
the position after each move gets a search of its own, with more visits each time.
"""

import heapq
import time
from collections.abc import Iterator
from dataclasses import dataclass

from alphazero.errors import UserError
from alphazero.game.notation import move_name
from alphazero.game.position import Position
from alphazero.players.network import NetworkPlayer
from alphazero.players.player import Player
from alphazero.search.budget import Budget
from alphazero.search.search import Search
from alphazero.search.tree import ROOT, Proof

_REPORT_SECONDS = 0.3
_GROWTH = 4  # Each search of a move has this many times the visits of the one before.
_LEAST_SHARE = 0.02  # A move that looks even gets this share of the visits of a decisive one.
_FOR_THE_MOVER = {Proof.WIN: Proof.LOSS, Proof.LOSS: Proof.WIN, Proof.DRAW: Proof.DRAW}


@dataclass(frozen=True)
class Solution:
    """Each legal move is in one of the lists, which are in the order of the board's points."""

    wins: list[str]  # These are proven to win for the side that plays them.
    losses: list[str]
    unknown: list[str]  # These are not proven to win or to lose. A move that draws is one.
    visits: int


class MoveProver:
    """Searches the moves of one position in turn. It uses tree 0 of the search."""

    def __init__(self, search: Search, position: Position) -> None:
        self._search, self._position = search, position
        self.proofs = dict.fromkeys(position.legal_moves(), Proof.UNKNOWN)  # For the mover
        self.visits = 0
        # A heap of (turn, move, visits of its next search). The lowest turn comes first.
        self._queue = [(0.0, move, 1) for move in self.proofs]

    @property
    def finished(self) -> bool:
        return not self._queue

    def search_next(self, most_visits: int, deadline: float) -> Iterator[None]:
        """Search the move whose turn it is. It yields a few times a second, and at its end."""
        _, move, visits = heapq.heappop(self._queue)
        search, after = self._search, self._position.play(move)
        if (outcome := after.outcome()) is not None:
            self.proofs[move] = {-1.0: Proof.WIN, 1.0: Proof.LOSS}.get(outcome, Proof.DRAW)
            return
        search.drop_tree(0)
        search.start(0, after, min(visits, most_visits), thorough=True)
        before = self.visits
        while True:
            search.advance(min(time.monotonic() + _REPORT_SECONDS, deadline))
            self.visits = before + max(int(search.forest.nodes[0, ROOT]["visits"]), 1)
            if 0 in search.idle_trees() or time.monotonic() >= deadline:
                break
            yield
        found = search.analysis()
        if found.proof != Proof.UNKNOWN:
            self.proofs[move] = _FOR_THE_MOVER[found.proof]
        else:  # The more decisive its value, the likelier a proof is, and the sooner its turn.
            share = _LEAST_SHARE + found.value**4
            heapq.heappush(self._queue, (visits / share, move, _GROWTH * visits))
        yield

    def solution(self) -> Solution:
        def named(*proofs: Proof) -> list[str]:
            size = self._position.rules.size
            return [move_name(move, size) for move, it in self.proofs.items() if it in proofs]

        unknown = named(Proof.UNKNOWN, Proof.DRAW)
        return Solution(named(Proof.WIN), named(Proof.LOSS), unknown, self.visits)


def solutions(player: Player, position: Position, budget: Budget) -> Iterator[Solution]:
    """Ever fuller solutions, a few a second. The budget is for all moves together.

    It ends early when every move is proven. A finished game has one solution, with no moves.
    """
    if not isinstance(player, NetworkPlayer) or not player.search.params.solver_nodes:
        raise UserError("only a network that searches with the solver can prove moves")
    deadline = time.monotonic() + budget.seconds
    due = time.monotonic() + _REPORT_SECONDS
    player.search.forget(0)
    player.set_leaves(budget)
    prover = MoveProver(player.search, position)
    while not prover.finished and prover.visits < budget.limit and time.monotonic() < deadline:
        for _ in prover.search_next(budget.limit - prover.visits, deadline):
            if time.monotonic() >= due:
                yield prover.solution()
                due = time.monotonic() + _REPORT_SECONDS
    yield prover.solution()
