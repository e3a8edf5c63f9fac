"""What the page sends and gets. Every request brings its whole game: the server keeps none."""

from dataclasses import asdict
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field

from alphazero.errors import UserError
from alphazero.game.board import MAX_PLIES
from alphazero.game.choice import GameChoice
from alphazero.game.position import MAX_PASSES, Position
from alphazero.game.rules import MAX_POINTS, PASS, Result, Rules
from alphazero.records.draft import Draft, checked
from alphazero.records.record import Record
from alphazero.search.inspection import Option
from alphazero.search.trace import Simulation

MAX_BUDGET = 1_000_000
MAX_SIMULATION = 5000
MAX_MOVE_SECONDS = 30.0

Stones = Annotated[list[int], Field(max_length=MAX_POINTS)]


class Game(BaseModel):
    size: int = 15
    connect: int = 5
    rule: str = "freestyle"
    moves: list[Annotated[int, Field(ge=PASS, lt=MAX_POINTS)]] = Field([], max_length=MAX_PLIES)
    set_up: int = Field(0, ge=0)
    result: Literal["black", "white", "draw", "unfinished"] = "unfinished"
    black: str = ""
    white: str = ""
    forfeit: str = ""
    comments: dict[int, str] = {}

    @classmethod
    def of(cls, record: Record) -> Self:
        changed = {"result": record.result.name.lower(), "comments": dict(record.comments)}
        return cls.model_validate(vars(record) | asdict(record.rules) | changed)

    def record(self) -> Record:
        rules, placed = Rules(self.size, self.connect, self.rule), self.moves[: self.set_up]
        stones = [move for move in placed if move != PASS]
        if len(set(stones)) < len(stones) or max(stones, default=0) >= rules.points:
            raise UserError("set-up stones must stand on the board, each on a point of its own")
        if self.moves.count(PASS) > MAX_PASSES:
            raise UserError(f"a game may have at most {MAX_PASSES} passes")
        result, names = Result[self.result.upper()], (self.black, self.white, self.forfeit)
        comments = tuple(self.comments.items())
        return Record(rules, tuple(self.moves), result, *names, len(placed), comments).checked()

    def unfinished(self) -> Position:
        if (position := self.record().position).finished:
            raise UserError("the game is over")
        return position


class Games(BaseModel):
    games: list[Game]
    warnings: list[str]  # What may have been misread


class SetUp(BaseModel):
    """Stones in no order."""

    size: int
    connect: int
    rule: str
    black: Stones
    white: Stones
    mover: Literal[0, 1]

    def record(self) -> Record:
        choice = GameChoice.of(Rules(self.size, self.connect, self.rule))
        black, white = (
            [(point % self.size, point // self.size) for point in stones]
            for stones in (self.black, self.white)
        )
        return checked(Draft("the position", stones=(black, white), first=self.mover), choice)


class Question(BaseModel):
    game: Game
    player: str = Field(max_length=1000)
    budget: int | None = Field(None, ge=1, le=MAX_BUDGET)  # Visits, simulations, depth or level
    seconds: float | None = Field(None, gt=0, le=MAX_MOVE_SECONDS)


class SimulationQuestion(Question):
    number: int = Field(ge=1, le=MAX_SIMULATION)


def describe_position(position: Position) -> dict[str, Any]:
    return {
        "stones": position.stones().tolist(),
        "mover": position.mover,
        "result": position.result.name.lower(),
        "forbidden": position.forbidden(),
        "has_captures": position.rules.has_captures,
        "captured_pairs": position.captured_pairs(),
        "winning_row": position.winning_row(),
    }


def describe_simulation(simulation: Simulation) -> dict[str, Any]:
    def rows(options: list[Option]) -> list[dict[str, Any]]:
        return [each._asdict() | {"proof": each.proof.name.lower()} for each in options]

    path = [
        step._asdict() | {"before": rows(step.before), "after": rows(step.after)}
        for step in simulation.path
    ]
    return simulation._asdict() | {"path": path, "proof": simulation.proof.name.lower()}
