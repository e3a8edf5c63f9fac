"""`pbrain-alphazero [PLAYER]`: a player as a Gomocup engine."""

import logging.handlers
import os
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from importlib.metadata import version
from typing import NoReturn

from alphazero.errors import UserError
from alphazero.game.rules import Rules
from alphazero.gomocup.engine import Brain, Engine, Question
from alphazero.players.name_syntax import PLAYER_FORMS, PRETRAINED, split_name

_LATE_SECONDS = 0.5
USAGE = f"""usage: pbrain-alphazero [PLAYER]

Speaks the Gomocup protocol on standard input and output. PLAYER is
{PLAYER_FORMS}.
Without one it is {PRETRAINED}. That and exported .onnx models start fastest."""


def _say(line: str) -> None:
    sys.stdout.write(f"{line}\n")
    sys.stdout.flush()


def _leave(code: int, error: object = None) -> NoReturn:
    """At once, even if the player is still loading."""
    if error:
        print(f"error: {error}", file=sys.stderr, flush=True)
    os._exit(code)


def _load(name: str) -> Brain:
    from alphazero.players.brain import PlayerBrain

    return PlayerBrain(name)


class _BackgroundBrain:
    """Loads and prepares the real brain on another thread while the manager talks."""

    def __init__(self, name: str) -> None:
        self._messages = logging.handlers.BufferingHandler(capacity=100)
        logging.getLogger("alphazero").addHandler(self._messages)
        logging.getLogger("alphazero").setLevel(logging.INFO)
        self._thread = ThreadPoolExecutor(1)
        self._loading = self._thread.submit(_load, name)
        self._preparing: Future[None] | None = None

    def prepare(self, rules: Rules, max_memory: int, threads: int) -> None:
        if self._preparing:
            self._preparing.cancel()
        self._preparing = self._thread.submit(
            lambda: self._loading.result().prepare(rules, max_memory, threads)
        )

    def move(self, question: Question) -> int:
        move = self._ready().move(question)
        # Start-up can make the first move late. Some managers forgive that only if the move is
        # the first line that they read.
        if time.monotonic() < question.deadline + _LATE_SECONDS:
            for record in self._messages.buffer:
                _say(f"MESSAGE {record.getMessage()}")
            self._messages.flush()
        return move

    def swap2(self, question: Question) -> list[int]:
        return self._ready().swap2(question)

    def _ready(self) -> Brain:
        if isinstance(error := self._loading.exception(), UserError):
            _say(f"ERROR {error}")
            _leave(2, error)
        if self._preparing:
            self._preparing.result()
        return self._loading.result()


def main() -> None:
    arguments = sys.argv[1:]
    if "-h" in arguments or "--help" in arguments:
        print(USAGE)
        return
    if len(arguments) > 1:
        _leave(2, f"pbrain-alphazero takes one player, not {len(arguments)}")
    name = arguments[0] if arguments else PRETRAINED
    try:
        split_name(name)
    except UserError as error:
        _leave(2, f"player {name}: {error}")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # An engine is allowed one core.
    sys.stdin.reconfigure(encoding="utf-8", errors="replace", newline=None)  # type: ignore[union-attr]
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    about = f'name="alphazero", version="{version("alphazero-gomoku")}"'
    try:
        Engine(_BackgroundBrain(name), about, _say).serve(sys.stdin)
    except (KeyboardInterrupt, BrokenPipeError):
        _leave(130)
    _leave(0)
