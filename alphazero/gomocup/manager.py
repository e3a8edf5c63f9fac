"""The manager's end of the Gomocup protocol: one outside engine, for one game."""

import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress

import psutil

from alphazero.errors import UserError
from alphazero.game.position import Position
from alphazero.game.rules import PASS, RULE_NUMBERS, Rules
from alphazero.gomocup.protocol import (
    NO_TIME_LIMIT,
    OPPOSING_STONE,
    OWN_STONE,
    format_point,
    parse_points,
)
from alphazero.search.budget import UNLIMITED, Budget
from alphazero.system.clock import awake_seconds

START_SECONDS = 30.0  # Engines load their networks first, perhaps past a virus scanner.
GRACE_SECONDS = 5.0  # An engine counts as hung this long after its time for a move.
_UNTIMED_SECONDS = 10.0  # The least time that an engine with a node budget is told that it has.
_SLOWEST_NODES_A_SECOND = 20_000
_KNOCKS, _KNOCK_SECONDS = 20, 0.05
_SUGGEST = "SUGGEST"
_CHATTER = ("MESSAGE", "DEBUG", "INFO")


class EngineFault(UserError):
    """The engine crashed, hung or broke the protocol, and so loses its game."""


def check_rules(rules: Rules) -> None:
    if rules.rule not in RULE_NUMBERS or rules.connect != 5:
        raise UserError(f"the Gomocup protocol cannot describe {rules} to an outside engine")


class OutsideEngine:
    def __init__(self, command: Sequence[str], rules: Rules, budget: Budget) -> None:
        self._rules, self._budget = rules, budget
        self._known: tuple[int, ...] | None = None  # The moves that the engine has on its board.
        self._started = False
        self.thinking_seconds = 0.0  # This sums the times from each question to its answer.
        self._about: str | None = None  # This is its answer to ABOUT, or empty if it gives none.
        self._lines: queue.Queue[str | None] = queue.Queue(maxsize=1000)
        by_nodes = max(_UNTIMED_SECONDS, budget.limit / _SLOWEST_NODES_A_SECOND)
        self._seconds = budget.seconds if budget.timed else by_nodes
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
                errors="replace",
                start_new_session=True,  # So that its own children can be stopped with it.
            )
        except OSError as error:
            raise UserError(f"cannot start the engine {command[0]}: {error.strerror}") from error
        threading.Thread(target=self._listen, daemon=True).start()

    def move(self, position: Position) -> int:
        """The engine's answer, which may be an illegal move."""
        size = self._rules.size
        if position.moves and position.moves[:-1] == self._known and position.moves[-1] != PASS:
            lines = [f"TURN {format_point(position.moves[-1], size)}"]
        elif position.moves:
            owners = [OPPOSING_STONE, OPPOSING_STONE]
            owners[position.mover] = OWN_STONE
            stones = [(ply, move) for ply, move in enumerate(position.moves) if move != PASS]
            lines = [
                "BOARD",
                *(f"{format_point(m, size)},{owners[i % 2]}" for i, m in stones),
                "DONE",
            ]
        else:
            lines = ["BEGIN"]
        answer = self._ask(lines)
        if is_suggestion := answer.upper().startswith(_SUGGEST):
            answer = answer[len(_SUGGEST) :]
        moves = self._points(answer)
        if len(moves) != 1:
            raise EngineFault(f"illegal move: {answer[:40]!r} is not one point")
        if is_suggestion:  # The engine places its stone only when it is told to, and then says so.
            self._send(f"PLAY {format_point(moves[0], size)}")
            self._reply(awake_seconds() + GRACE_SECONDS, skip_unknown=False)
        self._known = (*position.moves, *moves)
        return moves[0]

    def swap2(self, position: Position) -> list[int]:
        """The stones that the engine adds. None at all means that it swaps."""
        stones = [format_point(move, self._rules.size) for move in position.moves]
        answer = self._ask(["SWAP2BOARD", *stones, "DONE"], turns=3)
        self._known = None
        return [] if answer.upper() == "SWAP" else self._points(answer)

    def close(self) -> None:
        """Ask the engine to end, then end it and all that it started."""
        family = []
        with suppress(psutil.Error):
            family = psutil.Process(self._process.pid).children(recursive=True)
        with suppress(EngineFault, subprocess.TimeoutExpired):
            self._send("END")
            self._process.wait(0.2)
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        for process in (self._process, *family):
            with suppress(OSError, psutil.Error):
                process.kill()
        self._process.wait()
        with suppress(OSError):
            assert self._process.stdin is not None
            self._process.stdin.close()

    def _start(self) -> None:
        self._send(f"START {self._rules.size}")
        if not (answer := self._answer(awake_seconds() + START_SECONDS)).upper().startswith("OK"):
            raise EngineFault(f"refusal: {answer[:80]}")
        settings = {
            "rule": RULE_NUMBERS[self._rules.rule],
            "timeout_match": 0,
            "timeout_turn": round(1000 * self._seconds),
            "thread_num": 1,
        }
        if self._budget.limit != UNLIMITED:
            settings["max_node"] = self._budget.limit
        self._send(*(f"INFO {key} {value}" for key, value in settings.items()))
        self._started = True

    def _wait_until_listening(self) -> None:
        """Rapfi drops input for a moment after it prints a move, and for long on a busy machine.

        So ask ABOUT, which changes nothing, until it answers.
        """
        for _ in range(0 if self._about == "" else _KNOCKS):
            self._send("ABOUT")
            with suppress(queue.Empty):
                self._about = self._next_line(_KNOCK_SECONDS)
                return
        self._about = self._about or ""

    def _ask(self, lines: list[str], turns: int = 1) -> str:
        if self._started:
            self._wait_until_listening()
        else:
            self._start()
        asked_at = awake_seconds()
        self._send(f"INFO time_left {NO_TIME_LIMIT}", *lines)
        deadline = awake_seconds() + turns * self._seconds + GRACE_SECONDS
        # Some engines answer UNKNOWN to an INFO. Only an optional command can really get it.
        answer = self._reply(deadline, skip_unknown=lines[0] != "SWAP2BOARD")
        self.thinking_seconds += awake_seconds() - asked_at
        if answer.upper().startswith(("ERROR", "UNKNOWN")):
            raise EngineFault(f"refusal: {answer[:80]}")
        return answer

    def _reply(self, deadline: float, skip_unknown: bool) -> str:
        """The next answer that is not a late one to ABOUT."""
        answer = self._answer(deadline)
        while answer == self._about or (skip_unknown and answer.upper().startswith("UNKNOWN")):
            answer = self._answer(deadline)
        return answer

    def _points(self, answer: str) -> list[int]:
        try:
            return parse_points(answer, self._rules.size)
        except UserError as error:
            raise EngineFault(f"illegal move: {error}") from error

    def _send(self, *lines: str) -> None:
        assert self._process.stdin is not None
        try:
            self._process.stdin.write("".join(f"{line}\n" for line in lines))
            self._process.stdin.flush()
        except OSError as error:
            raise EngineFault("crash: the engine has ended") from error

    def _answer(self, deadline: float) -> str:
        """Time in which the machine sleeps does not bring the deadline nearer."""
        while True:
            with suppress(queue.Empty):
                return self._next_line(max(deadline - awake_seconds(), 0))
            if awake_seconds() >= deadline:
                raise EngineFault("hang: no answer in time")

    def _next_line(self, seconds: float) -> str:
        if (line := self._lines.get(timeout=seconds)) is None:
            raise EngineFault("crash: the engine has ended")
        return line

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as output, suppress(queue.Full):
            while line := output.readline(65536):
                if line.strip() and not line.lstrip().upper().startswith(_CHATTER):
                    self._lines.put_nowait(line.strip())
            self._lines.put_nowait(None)
