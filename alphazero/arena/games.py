"""The referee: plays pairs of games between two players, with colours swapped."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from alphazero.errors import UserError
from alphazero.game.board import MAX_PLIES
from alphazero.game.position import Position
from alphazero.game.rules import BLACK, WHITE, Result
from alphazero.game.swap2 import STEPS, choice_made
from alphazero.gomocup.manager import EngineFault
from alphazero.players.player import Player, PlayerSpec, Turn
from alphazero.records.record import Record
from alphazero.workers.tasks import WorkerCache

# A player for more pairs than this, as on a GPU, takes hundreds of megabytes. No worker keeps one.
_MOST_PAIRS_KEPT = 32


class Thinking(NamedTuple):
    """How long one player thought in one game."""

    seconds: float = 0.0
    moves: int = 0


@dataclass(frozen=True)
class Played:
    record: Record
    side: int  # Player A had this colour.
    # This is A's and then B's. Games with the same moves are equal however long they took.
    thinking: tuple[Thinking, ...] = field(default=(Thinking(), Thinking()), compare=False)

    @property
    def score(self) -> float:
        return self.record.score(self.side)


Pair = tuple[Played, ...]  # Both games of an opening; the last of an odd match has only one.


class Fixture(NamedTuple):
    opening: Position
    seed: tuple[int, ...]
    games: int = 2
    most_moves: int = MAX_PLIES  # A game that lasts so long is called a draw.


@dataclass
class _Game:
    position: Position
    seed: tuple[int, ...]
    black: int  # It is 0 if player A has Black, and 1 if player B has.
    most_moves: int
    loser: int | None = None  # It is set only by a forfeit.
    forfeit: str = ""
    thinking: list[Thinking] = field(default_factory=lambda: [Thinking(), Thinking()])

    @property
    def over(self) -> bool:
        too_long = len(self.position.moves) >= self.most_moves
        return self.position.finished or self.loser is not None or too_long

    @property
    def to_move(self) -> int:
        return self.black ^ self.position.mover

    def turn(self, seat: int) -> Turn:
        # The seed does not know who plays, so swapping A and B mirrors a match exactly.
        seed = np.random.SeedSequence([*self.seed, len(self.position.moves)]).generate_state(1)
        return Turn(seat, self.position, int(seed[0]))

    def play(self, player: int, moves: Sequence[int], seconds: float) -> None:
        """Play one answer, which took `seconds`. In Swap2 it may have any number of stones."""
        so_far = self.thinking[player]
        self.thinking[player] = Thinking(so_far.seconds + seconds, so_far.moves + 1)
        mover = self.position.mover
        try:
            self.position = self.position.play_all(moves)
        except UserError as error:
            self.lose(player, f"illegal move: {error}")
        if mover == BLACK and self.position.result == Result.WHITE:
            self.lose(player, "illegal move: a forbidden point")

    def lose(self, player: int, reason: str) -> None:
        self.loser, self.forfeit = player, reason

    def played(self, names: Sequence[str]) -> Played:
        position = self.position
        result = position.result if position.finished else Result.DRAW
        if self.loser is not None:
            result = Result(self.loser ^ self.black ^ 1)
        black, white = names[self.black], names[1 - self.black]
        record = Record(position.rules, position.moves, result, black, white, self.forfeit)
        return Played(record, WHITE if self.black else BLACK, tuple(self.thinking))


def _negotiate_swap2(game: _Game, players: Sequence[Player], seat: int) -> None:
    """The player who would be Black proposes. Settles the opening and who plays which colour."""
    chooser = game.black
    while not game.over and len(game.position.moves) in STEPS:
        player, turn = players[chooser], game.turn(seat)
        started = player.thinking_clock()
        try:
            stones = player.swap2(turn)
        except EngineFault as fault:
            return game.lose(chooser, str(fault))
        if (choice := choice_made(len(game.position.moves), len(stones))) is None:
            return game.lose(chooser, f"illegal move: {len(stones)} stones in Swap2")
        game.play(chooser, stones, player.thinking_clock() - started)
        if choice.colour is not None:
            game.black = chooser if choice.colour == BLACK else 1 - chooser
            return None
        chooser = 1 - chooser


def _play_together(
    games: Sequence[_Game], players: Sequence[Player], swap2: bool, heartbeat: Callable[[], None]
) -> None:
    """Each player moves in all of its games at once, so that they share network batches."""
    try:
        for seat, game in enumerate(games if swap2 else []):
            _negotiate_swap2(game, players, seat)
        while not all(game.over for game in games):
            for index, player in enumerate(players):
                heartbeat()
                due = [s for s, game in enumerate(games) if not game.over and game.to_move == index]
                if not due:
                    continue
                turns = [games[seat].turn(seat) for seat in due]
                started = player.thinking_clock()
                try:
                    moves = player.moves(turns)
                except EngineFault as fault:  # An engine has a single seat.
                    games[due[0]].lose(index, str(fault))
                    continue
                seconds_each = (player.thinking_clock() - started) / len(due)
                for seat, move in zip(due, moves, strict=True):
                    games[seat].play(index, [move], seconds_each)
    finally:
        for player in players:
            for seat in range(len(games)):
                player.end_game(seat)


@dataclass(frozen=True)
class PairsTask:
    specs: tuple[PlayerSpec, PlayerSpec]
    fixtures: tuple[Fixture, ...]
    swap2: bool = False

    def __call__(self, cache: WorkerCache) -> list[Pair]:
        rules = self.fixtures[0].opening.rules
        players = [
            spec.build(rules)
            if spec.pairs_a_task > _MOST_PAIRS_KEPT
            else cache.keep(f"player {index}", (spec.key, rules), partial(spec.build, rules))
            for index, spec in enumerate(self.specs)
        ]
        pairs = [
            [_Game(each.opening, each.seed, black, each.most_moves) for black in range(each.games)]
            for each in self.fixtures
        ]
        games, seats = [game for pair in pairs for game in pair], min(p.seats for p in players)
        for start in range(0, len(games), seats):
            _play_together(games[start : start + seats], players, self.swap2, cache.heartbeat)
        names = [spec.name for spec in self.specs]
        return [tuple(game.played(names) for game in pair) for pair in pairs]
