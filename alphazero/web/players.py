"""Players for requests. Each request has one to itself, so tabs never share a tree."""

import threading
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from alphazero.errors import UserError
from alphazero.game.rules import Rules
from alphazero.players.analyst import Analyst
from alphazero.players.names import checkpoint_player, parse_player
from alphazero.players.network import NetworkPlayer
from alphazero.players.player import Player, PlayerSpec
from alphazero.players.registry import is_built_in
from alphazero.web.library import Library

GIVEN = "given"  # This stands for the player named on the command line.
_MOST_BUSY, _MOST_IDLE = 12, 4


class Busy(UserError):
    """The same request may succeed in a moment."""


class Players:
    def __init__(self, library: Library, given: PlayerSpec | None) -> None:
        self._library, self._given = library, given
        self._idle: list[tuple[Hashable, Analyst]] = []  # The most recently used comes last.
        self._lock, self._room = threading.Lock(), threading.Semaphore(_MOST_BUSY)

    def _take(self, name: str, rules: Rules, threads: int) -> tuple[Hashable, Analyst]:
        """A name here is a built-in word or a file. It is never parsed, so it starts no engine."""
        spec = self._given if name == GIVEN else None
        path = None if spec or is_built_in(name) else self._library.checkpoint(name)
        key = name, rules, threads, path and path.stat().st_mtime_ns  # Training replaces best.pt.
        with self._lock:
            for index, (idle_key, _) in enumerate(self._idle):
                if idle_key == key:
                    return self._idle.pop(index)
        spec = checkpoint_player(name, path) if path else spec or parse_player(name)
        return key, Analyst(spec.with_threads(threads) if spec.threads == 1 else spec)

    @contextmanager
    def lent(self, name: str, rules: Rules, threads: int = 1) -> Iterator[Player]:
        if not self._room.acquire(blocking=False):
            raise Busy(f"{_MOST_BUSY} searches are already running.")
        try:
            key, analyst = self._take(name, rules, threads)
            player = analyst.player(rules)
            player.budget = analyst.spec.budget
            try:
                yield player
            finally:
                player.end_game(0)
                with self._lock:
                    self._idle = [*self._idle, (key, analyst)][-_MOST_IDLE:]
        finally:
            self._room.release()

    @contextmanager
    def network(self, name: str, rules: Rules, threads: int = 1) -> Iterator[NetworkPlayer]:
        with self.lent(name, rules, threads) as player:
            if not isinstance(player, NetworkPlayer):
                raise UserError(f"this needs a network, which {name} is not")
            yield player
