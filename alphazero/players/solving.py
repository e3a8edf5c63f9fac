"""Every win and every defence: each legal move as a proven win, a proven loss or unknown.

An ordinary search stops at its first win, and never tries a move that the policy dislikes. Here
the position after each move gets a search of its own, with more visits each time.
"""

import heapq
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass

from alphazero.errors import UserError
from alphazero.game.notation import move_name
from alphazero.game.position import Position
from alphazero.game.rules import PASS
from alphazero.players.network import NetworkPlayer
from alphazero.players.player import Player
from alphazero.search.budget import Budget
from alphazero.search.search import Search
from alphazero.search.threats import NO_MOVE
from alphazero.search.timing import search_in_slices
from alphazero.search.tree import Proof

_REPORT_SECONDS = 0.3
_GROWTH = 4  # Each search of a move has this many times the visits of the one before.
_LEAST_PROMISE = 0.02  # A move that looks even gets this share of the visits of a decisive one.
_NODES_FOR_A_THREAT = 100
_MOST_NODES_FOR_A_DEFENCE = 50_000  # No clock is read in the solver, so one run must be short.
_FOR_THE_MOVER = {Proof.WIN: Proof.LOSS, Proof.LOSS: Proof.WIN}


@dataclass(frozen=True)
class Solution:
    """Each legal move is in one of the lists, which are in the order of the board's points."""

    wins: list[str]  # These are proven to win for the side that plays them.
    losses: list[str]
    unknown: list[str]  # These are not proven to win or to lose. A move that draws is one.
    visits: int


class _Prover:
    """Searches some moves of a position in turn, in tree 0, until their proofs or the budget end.

    `promise` says from a move's value, for the mover, how likely a proof is that the caller wants.
    A move's share of the visits is in proportion to it, and at 0 the move is given up.
    """

    def __init__(
        self,
        search: Search,
        position: Position,
        moves: Iterable[int],
        promise: Callable[[float], float],
    ) -> None:
        self._search, self._position, self._promise = search, position, promise
        self.proofs = dict.fromkeys(moves, Proof.UNKNOWN)  # They are for the mover.
        self.visits = 0

    def run(self, most_visits: int, deadline: float) -> Iterator[int]:
        """Yields the move in hand after each search, and a few times a second in a long one."""
        # A heap of (rank, move, the visits of its next search). The lowest rank comes first.
        queue = [(0.0, move, 1) for move in self.proofs]
        while queue and self.visits < most_visits and time.monotonic() < deadline:
            _, move, visits = heapq.heappop(queue)
            after = self._position.play(move)
            if (outcome := after.outcome()) is not None:
                self.proofs[move] = {-1.0: Proof.WIN, 1.0: Proof.LOSS}.get(outcome, Proof.DRAW)
                yield move
                continue
            self._search.drop_tree(0)
            self._search.start(0, after, min(visits, most_visits - self.visits), thorough=True)
            before = self.visits
            for _ in search_in_slices(self._search, deadline, _REPORT_SECONDS):
                self.visits = before + self._search.root_visits(0)
                yield move
            self.visits = before + max(self._search.root_visits(0), 1)
            found = self._search.analysis()
            self.proofs[move] = _FOR_THE_MOVER.get(found.proof, found.proof)
            if found.proof == Proof.UNKNOWN and (promise := self._promise(-found.value)):
                if found.value < 0 and self._refutes(after.play(found.best), visits):
                    promise *= _GROWTH
                heapq.heappush(queue, (visits / promise, move, _GROWTH * visits))
            yield move

    def _refutes(self, defended: Position, visits: int) -> bool:
        """Whether the solver beats the best defence, with nodes in proportion to `visits`.

        A win goes into its table, so the next search of the move starts with one defence fewer.
        """
        nodes = min(2 * visits * self._search.params.solver_nodes, _MOST_NODES_FOR_A_DEFENCE)
        return not defended.finished and self._search.winning_move(0, defended, nodes) != NO_MOVE

    def solution(self) -> Solution:
        def named(*proofs: Proof) -> list[str]:
            size = self._position.rules.size
            return [move_name(move, size) for move, it in self.proofs.items() if it in proofs]

        unknown = named(Proof.UNKNOWN, Proof.DRAW)
        return Solution(named(Proof.WIN), named(Proof.LOSS), unknown, self.visits)


def _promise_of_any_proof(value: float) -> float:
    return _LEAST_PROMISE + value**4


def _promise_of_a_win(value: float) -> float:
    return max(value, 0.0) ** 4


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
    prover = _Prover(player.search, position, position.legal_moves(), _promise_of_any_proof)
    for _ in prover.run(budget.limit, deadline):
        if time.monotonic() >= due:
            yield prover.solution()
            due = time.monotonic() + _REPORT_SECONDS
    yield prover.solution()


def winning_threat(
    search: Search, position: Position, excluded: Collection[int], visits: int, deadline: float
) -> int | None:
    """A move that threatens a VCF and is proven to win. Tree 0 then holds the position after it.

    The key move of a puzzle is often such a threat, and so quiet that neither the policy nor the
    solver's list of attacks has it.
    """

    def threatens_a_vcf(move: int) -> bool:
        if (after := position.play(move)).finished:
            return True
        unanswered = Position(after.rules, (*after.moves, PASS))
        return search.winning_move(0, unanswered, _NODES_FOR_A_THREAT, vcf=True) != NO_MOVE

    if time.monotonic() >= deadline:
        return None
    moves = (move for move in position.legal_moves() if move not in excluded)
    prover = _Prover(search, position, filter(threatens_a_vcf, moves), _promise_of_a_win)
    searched = prover.run(visits, deadline)
    return next((move for move in searched if prover.proofs[move] == Proof.WIN), None)
