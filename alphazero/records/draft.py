"""A game as a file states it, and the checks that make a Record of it."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from alphazero.errors import UserError
from alphazero.game.choice import GameChoice
from alphazero.game.notation import OffBoard, Point, on_board
from alphazero.game.position import MAX_PASSES, Position
from alphazero.game.rules import BLACK, EMPTY, MAX_SIZE, PASS, RULE_NAMES, WHITE, Result, Rules
from alphazero.records.record import Record


@dataclass
class Draft:
    place: str  # Where it starts in its file: "line 3"
    stated: dict[str, Any] = field(default_factory=dict)  # Those fields of Rules that it gives
    usual_size: int | None = None  # Of its format, for when nothing else gives one
    moves: list[Point | None] = field(default_factory=list)  # None is a pass.
    from_centre: bool = False  # The moves are offsets from floor(size / 2).
    stones: tuple[list[Point], list[Point]] = field(default_factory=lambda: ([], []))  # Set up
    first: int | None = None  # The colour of the first of `moves`, if the file says
    names: tuple[str, str] = ("", "")
    result: Result = Result.UNFINISHED
    forfeit: str = ""
    comments: dict[int, str] = field(default_factory=dict)  # By the number of moves before each


def _set_up(draft: Draft, rules: Rules) -> Position:
    black, white = ([on_board(p, rules.size, "set-up") for p in each] for each in draft.stones)
    mover = int(len(black) > len(white)) if draft.first is None else draft.first
    if not black and not white and mover == BLACK:
        return Position(rules)
    if abs(len(black) - len(white)) >= MAX_PASSES:
        raise UserError(f"set-up: one colour may have at most {MAX_PASSES} more stones")
    position = Position.set_up(rules, black, white, mover)
    if (position.stones() != EMPTY).sum() < len(black) + len(white):
        raise UserError("set-up: some of these stones would capture others")
    for side, own in ((BLACK, black), (WHITE, white)):  # A winning row must be what comes last.
        for stone in own if len(own) >= rules.connect else []:
            rest = ([each for each in colour if each != stone] for colour in (black, white))
            before = Position.set_up(rules, next(rest), next(rest), side)
            if (won := Position.unchecked(rules, (*before.moves, stone))).result == side:
                return won
    return position


def _played(draft: Draft, rules: Rules) -> Record:
    shift = rules.size // 2 if draft.from_centre else 0
    moves = [
        PASS if at is None else on_board((at[0] + shift, at[1] + shift), rules.size, f"move {ply}")
        for ply, at in enumerate(draft.moves, 1)
    ]
    start = _set_up(draft, rules).moves
    comments = tuple((len(start) + ply, text) for ply, text in draft.comments.items())
    return Record(
        rules, (*start, *moves), draft.result, *draft.names, draft.forfeit, len(start), comments
    ).checked()


def _advice(draft: Draft, rules: Rules, error: UserError) -> str:
    """The setting under which the moves would fit, among those that the file leaves open."""
    if not isinstance(error, OffBoard):
        for rule in [] if "rule" in draft.stated else RULE_NAMES:
            with suppress(UserError):
                _played(draft, replace(rules, rule=rule))
                return f"; the game fits game.rule={rule}"
        return ""
    points = [point for each in (draft.moves, *draft.stones) for point in each if point]
    needed = max(max(2 * x + 1, -2 * x) if draft.from_centre else x + 1 for p in points for x in p)
    possible = needed <= MAX_SIZE and (draft.from_centre or min(map(min, points)) >= 0)
    open_size = "size" not in draft.stated
    return f"; give the right game.size, {needed} or more" if possible and open_size else ""


def checked(draft: Draft, choice: GameChoice, home: Rules | None = None) -> Record:
    """The rules come from the file, then from `choice`, then from `home`."""
    given: dict[str, Any] = asdict(choice) | {"size": choice.size or draft.usual_size}
    if (draft.stated.get("rule"), choice.rule) == ("caro", "caro-exact"):  # Files name both alike.
        draft.stated["rule"] = choice.rule
    try:
        rules = GameChoice(**given | draft.stated).rules([home] if home else [])
    except UserError as error:
        raise UserError(f"{draft.place}: {error}") from error
    try:
        return _played(draft, rules)
    except UserError as error:
        raise UserError(f"{draft.place}, {error}{_advice(draft, rules, error)}") from error
