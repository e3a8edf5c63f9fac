"""What a player thinks of a position: its best moves, their values and their lines."""

import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from alphazero.errors import UserError
from alphazero.game.notation import move_name
from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.players.network import NetworkPlayer
from alphazero.players.player import Player, PlayerSpec, Turn
from alphazero.players.solving import winning_threat
from alphazero.search.budget import Budget
from alphazero.search.inspection import line_from, options, view
from alphazero.search.search import Search
from alphazero.search.tree import NO_NODE, ROOT, Proof

PROOF_NAMES = {Proof.WIN: "win", Proof.LOSS: "loss"}
_VISITS_TO_FOLLOW_A_PROOF = 2000  # The tree and the solver's table have most answers at once.
_VISITS_FOR_A_LOST_MOVE = 16
_MOST_VISITS_FOR_THREATS = 3000
_FIRST_REPORT_SECONDS, _REPORT_SECONDS = 0.05, 0.3


@dataclass(frozen=True)
class Candidate:
    move: str
    visits: int
    prior: float | None  # It is None if the solver found the move without asking the network.
    value: float | None  # It is for the side that plays the move, and None without a visit.
    proven: str | None
    line: list[str]  # It starts with `move`.


@dataclass(frozen=True)
class Opinion:
    best: str | None  # It is None when the game is over.
    value: float | None  # It runs from -1 to 1, for the mover. Only a network has one.
    proven: str | None  # A proof is "win" or "loss", for the mover.
    visits: int
    line: list[str]
    candidates: list[Candidate]  # The best comes first.


def _names(moves: list[int], rules: Rules) -> list[str]:
    return [move_name(move, rules.size) for move in moves]


def opinion_of(search: Search, most: int) -> Opinion:
    """What the search thinks so far, with at `most` so many candidates."""
    tree, found, size = view(search.forest), search.analysis(), search.rules.size
    best, proven = move_name(found.best, size), PROOF_NAMES.get(found.proof)
    ranked = sorted(
        options(tree, ROOT, search.params, most),
        key=lambda it: (it.move != found.best, it.proof == Proof.LOSS, -it.visits, -it.prior),
    )
    candidates = []
    for each in ranked[:most]:
        below = [] if each.node == NO_NODE else line_from(tree, each.node, search.params)
        line = _names([each.move, *below], search.rules)
        value = {Proof.WIN: 1.0, Proof.LOSS: -1.0}.get(each.proof, each.q) if each.visits else None
        proof = PROOF_NAMES.get(each.proof)
        candidates.append(Candidate(line[0], each.visits, each.prior, value, proof, line))
    if not candidates or candidates[0].move != best:
        candidates = [Candidate(best, 0, None, found.value, proven, [best]), *candidates][:most]
    if proven:
        candidates[0] = replace(candidates[0], value=found.value, proven=proven)
    visits = int(tree.nodes[ROOT]["visits"])
    return Opinion(best, float(found.value), proven, visits, candidates[0].line, candidates)


def _proven_line(
    search: Search, position: Position, mover_wins: bool, excluded: Collection[int] = ()
) -> list[int]:
    """A proof keeps only the first move of a win, so ask again after each move, to the five."""
    line: list[int] = []
    while not position.finished:
        is_winners_turn = mover_wins == (len(line) % 2 == 0)
        visits = _VISITS_TO_FOLLOW_A_PROOF if is_winners_turn else _VISITS_FOR_A_LOST_MOVE
        left_out = () if line else excluded
        search.start(0, position, visits, extra=True, thorough=True, excluded=left_out)
        search.run()
        found = search.analysis()
        if is_winners_turn and found.proof != Proof.WIN:
            break
        line.append(found.best)
        position = position.play(found.best)
    return line


def _with_line(opinion: Opinion, line: list[str]) -> Opinion:
    best, *others = opinion.candidates
    return replace(opinion, line=line, candidates=[replace(best, line=line), *others])


def _with_win(opinion: Opinion, line: list[str], most: int) -> Opinion:
    """The opinion, corrected by a winning line that its search had missed."""
    move = line[0]
    seen = (each for each in opinion.candidates if each.move == move)
    win = next(seen, Candidate(move, 0, None, None, None, line))
    others = [each for each in opinion.candidates if each.move != move]
    candidates = [replace(win, value=1.0, proven="win", line=line), *others][:most]
    return Opinion(move, 1.0, "win", opinion.visits, line, candidates)


def opinions(
    player: Player, position: Position, budget: Budget, most: int, excluded: Collection[int] = ()
) -> Iterator[Opinion]:
    """Ever deeper opinions, a few a second, each with at `most` so many candidates.

    The mover may not play the `excluded` points on this turn, so the value and any proof hold for
    its other moves alone. Only a network can leave out moves.

    If the visits end with no proof and time is left, the moves that threaten a VCF get as many
    visits again. This changes the opinion only if one of them is proven to win.
    """
    if (outcome := position.outcome()) is not None:
        yield Opinion(None, outcome, {1.0: "win", -1.0: "loss"}.get(outcome), 0, [], [])
        return
    legal = set(position.legal_moves())
    excluded = legal.intersection(excluded)
    if excluded == legal:
        raise UserError("every legal move is left out, so there is nothing to analyse")
    if not isinstance(player, NetworkPlayer):
        if excluded:
            raise UserError("only a network can leave out moves")
        player.budget = budget
        line = _names([player.move(Turn(0, position, 0))], position.rules)
        yield Opinion(line[0], None, None, 0, line, [])
        return
    search, deadline = player.search, time.monotonic() + budget.seconds
    search.forget(0)
    player.set_leaves(budget)
    search.start(0, position, budget.limit, thorough=True, excluded=excluded)
    search.advance(min(time.monotonic() + _FIRST_REPORT_SECONDS, deadline))
    while 0 not in search.idle_trees() and time.monotonic() < deadline:
        yield opinion_of(search, most)
        search.advance(min(time.monotonic() + _REPORT_SECONDS, deadline))
    opinion = opinion_of(search, most)
    if opinion.proven:
        moves = _proven_line(search, position, opinion.proven == "win", excluded)
        opinion = _with_line(opinion, _names(moves, position.rules))
    elif search.params.solver_threes and search.params.solver_nodes:
        visits = min(budget.limit, _MOST_VISITS_FOR_THREATS)
        if (threat := winning_threat(search, position, excluded, visits, deadline)) is not None:
            moves = [threat, *_proven_line(search, position.play(threat), mover_wins=False)]
            opinion = _with_win(opinion, _names(moves, position.rules), most)
    yield opinion


class Analyst:
    """A player that takes positions of any rules, one at a time."""

    def __init__(self, spec: PlayerSpec) -> None:
        self.spec = replace(spec, alone=True)
        self._player: Player | None = None
        self._checked: set[Rules] = set()

    def player(self, rules: Rules) -> Player:
        if rules not in self._checked:
            self.spec.check(rules)
            self._checked.add(rules)
        if self._player is None or self._player.rules != rules:
            self._player = self.spec.build(rules)
        return self._player

    def analyse(self, position: Position, most: int, excluded: Collection[int] = ()) -> Opinion:
        player = self.player(position.rules)
        try:
            *_, last = opinions(player, position, self.spec.budget, most, excluded)
        finally:
            player.end_game(0)
        return last
