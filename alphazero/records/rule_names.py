"""A rule as game records name it."""

import re
from functools import lru_cache
from typing import Any

from alphazero.game.rules import RULE_NAMES, RULE_NUMBERS, Rules
from alphazero.records.draft import Draft
from alphazero.records.source import plain

_KNOWN = (
    {name: name for name in RULE_NAMES}
    | {str(number): name for name, number in RULE_NUMBERS.items()}
    | {"free-style": "freestyle", "fastgame": "freestyle", "无禁手": "freestyle"}
)
# Renju's opening rules say how the first five moves are chosen. The game after them is the same.
_RENJU = re.compile(
    r"renju|\brif\b|soos[oyõ]rv|taraguchi|yamaguchi|tarannikov|sakata|jonsson"
    r"|рэндзю|[连連]珠|有禁手|索索夫|山口|塔拉"
)
_RULE_IN_TITLE = re.compile(r"([^\W\d_][\w-]*+)(?: \d+)?(?: opening)?\s*+rules?\b")
_KATAGOMO = re.compile(r"basicrule(freestyle|standard|renju)(.*)")
_KATAGOMO_AS_USUAL = re.compile(r"(?:vcnrulenovc|firstpasswin\d|maxmoves\d+)*")


def format_rule(rules: Rules) -> str:
    return rules.rule + ("" if rules.connect == 5 else f", {rules.connect} in a row")


@lru_cache(256)
def _parse(text: str) -> tuple[dict[str, Any], bool]:
    """The fields of Rules that the name settles, and whether all of it is understood."""
    if found := _KATAGOMO.match(text):
        return {"rule": found[1], "connect": 5}, bool(_KATAGOMO_AS_USUAL.fullmatch(found[2]))
    if _RENJU.search(text):
        return {"rule": "renju", "connect": 5}, True
    found = re.match(r"(\d+|[^\W\d_]+(?:-[a-z]+)?)(?:, (\d) in a row)?", text)
    if not found or found[1] not in _KNOWN:
        return {}, not text
    return {"rule": _KNOWN[found[1]], "connect": int(found[2] or 5)}, True


def names_rule(text: str, rules: Rules) -> bool:
    """Whether a reader would take the text for these rules, with no doubt."""
    fields = {"rule": rules.rule, "connect": rules.connect}
    return _parse(plain(text[:200]).strip().lower()) == (fields, True)


def read_rule_in_title(text: str, draft: Draft) -> None:
    """Renju's servers give the rule only in a game's name, as in `Ann-Bo(B) : RIF rule`."""
    for found in _RULE_IN_TITLE.finditer(plain(text[:200]).lower()):
        fields, _ = _parse(found[1])
        draft.usual |= fields


def read_rule(text: str, draft: Draft) -> None:
    fields, is_known = _parse(plain(text[:200]).strip().lower())
    draft.stated |= fields
    draft.unknown_rule = "" if is_known else text[:200].strip()
