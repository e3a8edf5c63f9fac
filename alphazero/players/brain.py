"""Any player, answering for our Gomocup engine."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace

import psutil

from alphazero.errors import UserError
from alphazero.game.notation import parse_moves
from alphazero.game.position import Position
from alphazero.game.rules import BLACK, Rules
from alphazero.gomocup.questions import Progress, Question, Resources
from alphazero.players.analyst import opinion_of
from alphazero.players.name_syntax import split_name
from alphazero.players.names import parse_player
from alphazero.players.network import MOST_THREADS, NetworkPlayer
from alphazero.players.player import Player, Turn
from alphazero.search.budget import UNLIMITED, Budget
from alphazero.search.search import Search
from alphazero.system.cores import usable_cores

_LEAST_MEGABYTES = 4
_MOST_MEGABYTES = 1024
_SECONDS_WITH_NO_LIMIT = 5.0
_LATE_SECONDS = 0.3
_SECONDS_BETWEEN_REPORTS = 0.2

log = logging.getLogger(__name__)


def _watcher(search: Search, question: Question) -> Callable[[], bool]:
    """Reports the search's progress if the manager wants that, and says whether to stop."""
    due = 0.0

    def is_stopped() -> bool:
        nonlocal due
        if question.show and time.monotonic() >= due:
            due, opinion = time.monotonic() + _SECONDS_BETWEEN_REPORTS, opinion_of(search, 1)
            line = parse_moves("".join(opinion.line), question.rules.size)
            question.show(Progress(line, opinion.value or 0.0, opinion.visits))
        return question.wants_stop()

    return is_stopped


class PlayerBrain:
    """A budget in the player's name caps what the manager allows."""

    def __init__(self, name: str) -> None:
        self._spec = parse_player(name)
        self._cap = split_name(name).given_budget or Budget()
        # The kernels, which are not loaded yet, add about 80 MB.
        self._base_megabytes = psutil.Process().memory_info().rss / 2**20 + 80
        self._prepared: tuple[Rules, Resources] | None = None
        self._player: Player | None = None
        self._checked: set[Rules] = set()

    def _megabytes(self, resources: Resources) -> float:
        limits = [resources.hash_size / 1024] if resources.hash_size else []
        if resources.max_memory:
            limits.append(0.7 * (resources.max_memory / 2**20 - self._base_megabytes))
            if limits[-1] < 0:
                log.warning("max_memory is below the %.0f MB that we need", self._base_megabytes)
        megabytes = min(limits, default=self._spec.megabytes)
        return min(max(megabytes, _LEAST_MEGABYTES), _MOST_MEGABYTES)

    def forget(self) -> None:
        if self._player:
            self._player.end_game(0)

    def prepare(self, rules: Rules | None, resources: Resources) -> None:
        rules = rules or self._spec.home_rules or Rules()
        if (rules, resources) == self._prepared:
            return
        self.forget()
        self._prepared = self._player = None
        megabytes = self._megabytes(resources)
        spec = replace(self._spec, budget=Budget(1, seconds=1.0), megabytes=megabytes, alone=True)
        if resources.threads:  # With more threads than cores, they would wait for each other.
            spec = spec.with_threads(min(resources.threads, usable_cores(), MOST_THREADS))
        self._player = spec.build(rules)
        self._player.move(Turn(0, Position(rules).play(0), 0))  # Load the kernels.
        self._player.end_game(0)
        self._prepared = rules, resources

    def move(self, question: Question) -> int:
        player, turn = self._turn(question)
        move = player.move(turn)
        # Some managers forgive a late move only if it is the first line that they read.
        latest = question.deadline + (question.spare_seconds or 0.0) + _LATE_SECONDS
        if time.monotonic() < latest and (remark := player.remark(0)):
            log.info(remark)
        return move

    def forbidden(self, rules: Rules, black: list[int], white: list[int]) -> list[int]:
        return Position.set_up(rules, black, white, BLACK).forbidden()

    def swap2(self, question: Question) -> list[int]:
        player, turn = self._turn(question)
        return player.swap2(turn)

    def _turn(self, question: Question) -> tuple[Player, Turn]:
        rules = question.rules
        assert self._player is not None and self._player.rules == rules
        if rules not in self._checked:
            self._checked.add(rules)
            self._spec.check(rules)
        position = Position.set_up(rules, question.black, question.white, question.mover)
        if position.finished:
            raise UserError("the game is over")
        self._player.budget = self._budget(question)
        if isinstance(self._player, NetworkPlayer):
            self._player.is_stopped = _watcher(self._player.search, question)
        return self._player, Turn(0, position, time.time_ns() % 2**32)

    def _budget(self, question: Question) -> Budget:
        limit = min(question.nodes or UNLIMITED, self._cap.limit)
        seconds = min(max(question.deadline - time.monotonic(), 0.0), self._cap.seconds)
        if limit == UNLIMITED and seconds == math.inf:
            return Budget(seconds=_SECONDS_WITH_NO_LIMIT)
        spare = question.spare_seconds
        return Budget(limit, seconds, spare and min(spare, self._cap.seconds - seconds))
