"""Which game is played: the board size, the row that wins and the rule."""

from dataclasses import dataclass
from enum import IntEnum

from alphazero.errors import UserError
from alphazero.settings.declaration import Settings, setting

MIN_SIZE, MAX_SIZE = 3, 22
MAX_POINTS = MAX_SIZE * MAX_SIZE
MAX_CONNECT = 7  # The pattern tables grow as 4^connect.

# What a point holds. The first two also index every array that has one entry a side.
BLACK, WHITE, EMPTY, EDGE = range(4)

PASS = -1  # A pass is never legal. It lets a set-up position give one side several stones in a row.
PAIRS_TO_WIN = 5


class Rule(IntEnum):
    FREESTYLE = 0
    STANDARD = 1
    RENJU = 2
    CARO = 3
    CARO_EXACT = 4
    CAPTURE = 5


class Result(IntEnum):
    BLACK = 0
    WHITE = 1
    DRAW = 2
    UNFINISHED = 3


RULE_NAMES = {rule.name.lower().replace("_", "-"): rule for rule in Rule}
# In Gomocup's numbers for the rules, the bit 1 means exactly five, 4 Renju and 8 Caro.
RULE_NUMBERS = {"freestyle": 0, "standard": 1, "renju": 4, "caro": 8, "caro-exact": 9}


@dataclass(frozen=True)
class Rules(Settings):
    section = "game."

    size: int = setting(
        15, "The board has this many points along each side.", least=MIN_SIZE, most=MAX_SIZE
    )
    connect: int = setting(5, "This many stones in a row win the game.", least=3, most=MAX_CONNECT)
    rule: str = setting(
        "freestyle", f"The rule is one of {', '.join(RULE_NAMES)}.", among=list(RULE_NAMES)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.connect > self.size:
            raise UserError(
                f"game.connect={self.connect} does not fit on a board of game.size={self.size}"
            )
        if self.connect != 5 and self.code not in (Rule.FREESTYLE, Rule.STANDARD):
            raise UserError(f"game.rule={self.rule} needs game.connect=5, not {self.connect}")

    @property
    def code(self) -> Rule:
        return RULE_NAMES[self.rule]

    @property
    def has_captures(self) -> bool:
        return self.code == Rule.CAPTURE

    @property
    def restricts_black(self) -> bool:
        """Whether some moves are forbidden to Black alone, so that the colours play differently."""
        return self.code == Rule.RENJU

    @property
    def points(self) -> int:
        return self.size * self.size

    def __str__(self) -> str:
        row = "" if self.connect == 5 else f", {self.connect} in a row"
        return f"{self.rule} {self.size}x{self.size}{row}"
