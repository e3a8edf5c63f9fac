"""The `game.*` settings where one can take the rules from elsewhere."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Self

from alphazero.errors import UserError
from alphazero.game.rules import RULE_NAMES, Rules
from alphazero.settings.declaration import Settings, setting

CAPTURE_SIZE = 19


@dataclass(frozen=True)
class GameChoice(Settings):
    """Rules of which any part may be left open."""

    section = "game."

    size: int | None = setting(
        None,
        "The board has this many points a side; null means the checkpoints' size, or 15 (19 under "
        "capture).",
    )
    connect: int | None = setting(
        None, "This many stones in a row win; null means the checkpoints' number, or 5."
    )
    rule: str | None = setting(
        None, f"Choose {', '.join(RULE_NAMES)}; null means the checkpoints' rule, or freestyle."
    )

    @classmethod
    def of(cls, rules: Rules) -> Self:
        return cls(**asdict(rules))

    def rules(self, homes: Sequence[Rules] = ()) -> Rules:
        chosen = {}
        for name, value in asdict(self).items():
            options = {getattr(home, name) for home in homes} if value is None else {value}
            if len(options) > 1:
                found = " and ".join(map(str, sorted(options)))
                raise UserError(f"the checkpoints were trained with {found}: give game.{name}")
            if options:
                chosen[name] = options.pop()
        if chosen.get("rule") == "capture":
            chosen.setdefault("size", CAPTURE_SIZE)
        return Rules(**chosen)
