"""The engine's end of the Gomocup protocol. It imports nothing slow, to answer START at once."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol

from alphazero.errors import UserError
from alphazero.game.rules import BLACK, MAX_SIZE, RULE_NUMBERS, WHITE, Rules
from alphazero.gomocup.clock import Clock
from alphazero.gomocup.protocol import (
    OPPOSING_STONE,
    OWN_STONE,
    format_point,
    parse_point,
)

_RULES_BY_NUMBER = {number: name for name, number in RULE_NUMBERS.items()} | {5: "renju"}


class Question(NamedTuple):
    rules: Rules
    black: list[int]
    white: list[int]
    mover: int
    nodes: int  # 0: no limit
    deadline: float  # By time.monotonic()
    spare_seconds: float | None  # See Clock.spare_seconds.


class Brain(Protocol):
    def prepare(self, rules: Rules, max_memory: int, threads: int) -> None:
        """A game is about to start. Returns at once. A limit of 0 was not given."""

    def move(self, question: Question) -> int: ...

    def swap2(self, question: Question) -> list[int]: ...


class Engine:
    def __init__(self, brain: Brain, about: str, say: Callable[[str], None]) -> None:
        self._brain, self._about, self._say = brain, about, say
        self._clock = Clock()
        self._info = {"rule": 0, "max_node": 0, "max_memory": 0, "thread_num": 0}
        self._size = 0
        self._stones: dict[int, int] = {}  # Point -> OWN_STONE or OPPOSING_STONE, oldest first
        self._asked_at = 0.0

    def serve(self, source: Iterable[str]) -> None:
        """Until END or the end of the input."""
        lines = filter(None, (line.lstrip("\ufeff").strip() for line in source))
        handlers: dict[str, Callable[[str], str | None]] = {
            "ABOUT": lambda _: self._about,
            "INFO": self._take_info,
            "START": self._start,
            "RECTSTART": self._start_rectangle,
            "RESTART": lambda _: self._start(str(self._rules().size)),
            "BEGIN": lambda _: self._answer({}),
            "TURN": lambda text: self._answer(self._with_stone(self._stones, text, OPPOSING_STONE)),
            "BOARD": lambda _: self._board(_until_done(lines)),
            "SWAP2BOARD": lambda _: self._swap2(_until_done(lines)),
            "TAKEBACK": self._take_back,
        }
        for line in lines:
            self._asked_at = time.monotonic()
            word, *rest = line.split(maxsplit=1)
            if word.upper() == "END":
                return
            handler = handlers.get(word.upper())
            try:
                answer = handler("".join(rest)) if handler else f"UNKNOWN command {word[:40]!a}"
            except UserError as error:
                answer = f"ERROR {error}"
            except EOFError:
                return
            if answer is not None:
                self._say(answer)

    def _take_info(self, text: str) -> None:
        """Never answered: a rule that we cannot play is refused at the next command."""
        key, value, *_ = *text.lower().split(), "", ""
        try:
            number = max(min(int(value), 2**62), -(2**62))
        except ValueError:
            return
        if key in ("timeout_turn", "timeout_match", "time_left"):
            setattr(self._clock, key, number)
        elif key in self._info and number != self._info[key]:
            self._info[key] = number
            if key != "max_node" and self._size and self._info["rule"] in _RULES_BY_NUMBER:
                self._prepare()

    def _prepare(self) -> None:
        self._brain.prepare(self._rules(), self._info["max_memory"], self._info["thread_num"])

    def _rules(self) -> Rules:
        if not self._size:
            raise UserError("there is no board yet: send START first")
        if (number := self._info["rule"]) not in _RULES_BY_NUMBER:
            known = ", ".join(f"{each} ({name})" for name, each in RULE_NUMBERS.items())
            raise UserError(f"rule {number} is not supported, only {known}")
        return Rules(self._size, 5, _RULES_BY_NUMBER[number])

    def _start(self, text: str) -> str:
        if not (text.isdecimal() and len(text) < 9 and 5 <= int(text) <= MAX_SIZE):
            raise UserError(f"board size {text[:20]!r} is not supported, only 5 to {MAX_SIZE}")
        self._size, self._stones = int(text), {}
        self._clock.new_game()
        self._prepare()
        return "OK"

    def _start_rectangle(self, text: str) -> str:
        width, _, height = text.replace(" ", "").partition(",")
        if width != height:
            raise UserError("only square boards are supported")
        return self._start(width)

    def _with_stone(self, stones: dict[int, int], text: str, owner: int) -> dict[int, int]:
        if (point := parse_point(text, self._rules().size)) in stones:
            raise UserError(f"{format_point(point, self._size)} is already occupied")
        return stones | {point: owner}

    def _board(self, lines: list[str]) -> str:
        stones: dict[int, int] = {}
        for line in lines:
            point, _, owner = line.rpartition(",")
            if owner.strip() not in (str(OWN_STONE), str(OPPOSING_STONE)):
                raise UserError(f"{line[:40]!r} is not X,Y,1 or X,Y,2")
            stones = self._with_stone(stones, point, int(owner))
        return self._answer(stones)

    def _take_back(self, text: str) -> str:
        if self._stones.pop(parse_point(text, self._rules().size), None) is None:
            raise UserError(f"there is no stone on {text}")
        return "OK"

    def _question(self, stones: dict[int, int]) -> Question:
        """Only Renju promises the order of the stones; elsewhere their numbers tell the colours."""
        rules = self._rules()
        own = [point for point, owner in stones.items() if owner == OWN_STONE]
        opposing = [point for point, owner in stones.items() if owner != OWN_STONE]
        are_black = len(own) >= len(opposing)
        if rules.restricts_black and len(opposing) - len(own) not in (0, 1):
            are_black = next(iter(stones.values())) == OWN_STONE
        sides = (own, opposing, BLACK) if are_black else (opposing, own, WHITE)
        deadline = self._asked_at + self._clock.seconds_for_move()
        nodes = max(self._info["max_node"], 0)
        return Question(rules, *sides, nodes, deadline, self._clock.spare_seconds())

    def _answer(self, stones: dict[int, int]) -> str:
        move = self._brain.move(self._question(stones))
        self._stones = stones | {move: OWN_STONE}
        self._clock.spend(time.monotonic() - self._asked_at)
        return format_point(move, self._size)

    def _swap2(self, lines: list[str]) -> str:
        if len(lines) not in (0, 3, 5):
            raise UserError(f"SWAP2BOARD takes 0, 3 or 5 stones, not {len(lines)}")
        stones: dict[int, int] = {}
        for index, line in enumerate(lines):  # The side to move is White.
            stones = self._with_stone(stones, line, OWN_STONE if index % 2 else OPPOSING_STONE)
        added = self._brain.swap2(self._question(stones))
        if len(added) == 1:
            self._stones = stones | {added[0]: OWN_STONE}
        else:  # As Black, in case the manager goes on with TURN and not with BOARD.
            owners = (OWN_STONE, OPPOSING_STONE)
            self._stones = {point: owners[i % 2] for i, point in enumerate([*stones, *added])}
        return " ".join(format_point(point, self._size) for point in added) or "SWAP"


def _until_done(lines: Iterator[str]) -> list[str]:
    block: list[str] = []
    for line in lines:
        if line.upper() == "DONE":
            return block
        if line.upper() == "END":
            break
        block.append(line)
    raise EOFError
