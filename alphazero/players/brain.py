"""Any player, answering for our Gomocup engine."""

import logging
import time
from dataclasses import replace

import psutil

from alphazero.cores import usable_cores
from alphazero.errors import UserError
from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.gomocup.engine import Question
from alphazero.players.name_syntax import split_name
from alphazero.players.names import parse_player
from alphazero.players.network import MOST_THREADS
from alphazero.players.player import Player, Turn
from alphazero.search.budget import UNLIMITED, Budget

_LEAST_MEGABYTES = 4
_MOST_MEGABYTES = 1024

log = logging.getLogger(__name__)


class PlayerBrain:
    """A budget in the player's name caps what the manager allows."""

    def __init__(self, name: str) -> None:
        self._spec = parse_player(name)
        self._cap = split_name(name).given_budget or Budget()
        # The kernels, which are not loaded yet, add about 80 MB.
        self._base_megabytes = psutil.Process().memory_info().rss / 2**20 + 80
        self._rules: Rules | None = None
        self._limits = (0, 0)  # The manager's, on memory and on threads
        self._player: Player | None = None
        self._checked: set[Rules] = set()

    def prepare(self, rules: Rules, max_memory: int, threads: int) -> None:
        if self._player:
            self._player.end_game(0)
        if (rules, (max_memory, threads)) == (self._rules, self._limits):
            return
        self._rules, self._limits, self._player = rules, (max_memory, threads), None
        megabytes = self._spec.megabytes
        if max_memory > 0:
            spare = 0.7 * (max_memory / 2**20 - self._base_megabytes)
            megabytes = min(max(spare, _LEAST_MEGABYTES), _MOST_MEGABYTES)
            if spare < 0:
                log.warning("max_memory is below the %.0f MB that we need", self._base_megabytes)
        spec = replace(self._spec, budget=Budget(1, seconds=1.0), megabytes=megabytes, alone=True)
        if threads > 0:  # With more threads than cores, they would wait for each other's lock.
            spec = spec.with_threads(min(threads, usable_cores(), MOST_THREADS))
        self._player = spec.build(rules)
        self._player.move(Turn(0, Position(rules).play(0), 0))  # Load the kernels.
        self._player.end_game(0)

    def move(self, question: Question) -> int:
        player, turn = self._turn(question)
        move = player.move(turn)
        if remark := player.remark(0):
            log.info(remark)
        return move

    def swap2(self, question: Question) -> list[int]:
        player, turn = self._turn(question)
        return player.swap2(turn)

    def _turn(self, question: Question) -> tuple[Player, Turn]:
        rules = question.rules
        assert self._player is not None and rules == self._rules
        if rules not in self._checked:
            self._checked.add(rules)
            self._spec.check(rules)
        position = Position.set_up(rules, question.black, question.white, question.mover)
        if position.finished:
            raise UserError("the game is over")
        seconds = max(question.deadline - time.monotonic(), 0.0)
        limit = min(question.nodes or UNLIMITED, self._cap.limit)
        seconds, spare = min(seconds, self._cap.seconds), question.spare_seconds
        if spare is not None:
            spare = min(spare, self._cap.seconds - seconds)
        self._player.budget = Budget(limit, seconds, spare)
        return self._player, Turn(0, position, time.time_ns() % 2**32)
