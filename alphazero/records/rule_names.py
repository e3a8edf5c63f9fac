"""A rule as SGF and .psq files name it."""

import re
from typing import Any

from alphazero.game.rules import RULE_NAMES, RULE_NUMBERS, Rules

_KNOWN = (
    {name: name for name in RULE_NAMES}
    | {str(number): name for name, number in RULE_NUMBERS.items()}
    | {"rif": "renju", "free-style": "freestyle", "fastgame": "freestyle"}
)


def format_rule(rules: Rules) -> str:
    return rules.rule + ("" if rules.connect == 5 else f", {rules.connect} in a row")


def parse_rule(text: str) -> dict[str, Any]:
    """The fields of Rules that it settles. A name that we do not know settles none."""
    found = re.match(r"\s*(\d+|[a-z-]+)(?:, (\d) in a row)?", text.lower())
    if not found or found[1] not in _KNOWN:
        return {}
    return {"rule": _KNOWN[found[1]], "connect": int(found[2] or 5)}
