"""A review of one game: each position's value, the mistakes, and the move that decided it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from alphazero.game.notation import move_name
from alphazero.game.position import Position
from alphazero.game.rules import BLACK, WHITE, Result
from alphazero.players.analyst import opinions
from alphazero.players.player import Player
from alphazero.search.budget import Budget

MISTAKE = 0.4  # A move that loses this much value, which is 20 points of win rate, is marked.
LOST = -0.8  # At this value, a win rate of 10%, a side counts as lost.
_SECOND_LOOK = 10  # A position next to a proof gets this many times the visits.


@dataclass(frozen=True)
class Verdict:
    """What is known of one position."""

    ply: int
    value: float  # This and the proof are for the side to move.
    proven: str | None  # "win" or "loss"
    best: str | None  # It is None when the game is over.


@dataclass(frozen=True)
class Mark:
    """A move that the review points out."""

    ply: int  # The number of moves up to and including this one
    before: float  # Both values are for the side that played it.
    after: float
    better: str | None  # It is None if the judge would have played the same move.
    decisive: bool  # After it the loser was lost for good.


def _judge(
    player: Player, position: Position, budget: Budget, losing: Sequence[int] = ()
) -> Verdict:
    """Moves that are known to be `losing` are left out, unless there is no other."""
    excluded = losing if losing and len(position.legal_moves()) > len(losing) else ()
    *_, opinion = opinions(player, position, budget, 1, excluded)
    return Verdict(len(position.moves), opinion.value or 0.0, opinion.proven, opinion.best)


def _move_into(position: Position) -> str:
    return move_name(position.moves[-1], position.rules.size)


def carry_proofs(verdicts: Sequence[Verdict], positions: Sequence[Position]) -> list[Verdict]:
    """Add what each proof implies for the positions before and after it."""
    carried = list(verdicts)
    for index in range(1, len(carried)):
        before, after = carried[index - 1], carried[index]
        if after.proven or positions[index].finished:
            continue
        if before.proven == "loss":  # Every move loses, so the one that was played does.
            carried[index] = replace(after, value=1.0, proven="win")
        elif before.proven == "win" and before.best == _move_into(positions[index]):
            carried[index] = replace(after, value=-1.0, proven="loss")
    for index in range(len(carried) - 1, 0, -1):
        before, after = carried[index - 1], carried[index]
        if after.proven == "loss" and not before.proven:  # The move that was played wins.
            carried[index - 1] = Verdict(before.ply, 1.0, "win", _move_into(positions[index]))
    return carried


def review(
    player: Player, positions: Sequence[Position], budget: Budget
) -> Iterator[list[Verdict]]:
    """The verdicts so far, after each search. The last list has one for every position.

    A short search often misses a proof that its neighbour found. So each unproven position next to
    a proof is searched again for longer, and the proof spreads until such a search fails.
    """
    verdicts: list[Verdict] = []
    for position in positions:
        verdicts = carry_proofs([*verdicts, _judge(player, position, budget)], positions)
        yield verdicts
    longer = budget._replace(limit=_SECOND_LOOK * budget.limit)
    searched_again: set[int] = set()
    while doubtful := _next_to_a_proof(verdicts) - searched_again:
        searched_again.add(index := max(doubtful))
        verdicts = [*verdicts]
        is_refuted = index + 1 < len(verdicts) and verdicts[index + 1].proven == "win"
        losing = positions[index + 1].moves[-1:] if is_refuted else ()
        verdicts[index] = _judge(player, positions[index], longer, losing)
        verdicts = carry_proofs(verdicts, positions)
        yield verdicts


def _next_to_a_proof(verdicts: Sequence[Verdict]) -> set[int]:
    proven = {index for index, each in enumerate(verdicts) if each.proven}
    neighbours = {index + step for index in proven for step in (-1, 1)}
    return neighbours.intersection(range(len(verdicts))) - proven


def _value_for(side: int, verdict: Verdict) -> float:
    return verdict.value if verdict.ply % 2 == side else -verdict.value


def loser(verdicts: Sequence[Verdict], result: Result) -> int | None:
    """The side that is lost in the last position, unless the game's `result` says otherwise."""
    for side in (BLACK, WHITE):
        if _value_for(side, verdicts[-1]) <= LOST and result in (1 - side, Result.UNFINISHED):
            return side
    return None


def _decisive_ply(verdicts: Sequence[Verdict], side: int) -> int | None:
    """The last move that `side` made while it was not yet lost."""
    playable = [each.ply for each in verdicts if each.ply % 2 == side and each.value > LOST]
    return playable[-1] + 1 if playable else None


def marks(verdicts: Sequence[Verdict], positions: Sequence[Position], result: Result) -> list[Mark]:
    side = loser(verdicts, result)
    decisive = None if side is None else _decisive_ply(verdicts, side)
    found = []
    for (before, after), position in zip(pairwise(verdicts), positions[1:], strict=True):
        better = before.best if before.best != _move_into(position) else None
        is_mistake = better is not None and before.value + after.value >= MISTAKE
        if is_mistake or after.ply == decisive:
            found.append(Mark(after.ply, before.value, -after.value, better, after.ply == decisive))
    return found
