"""Links that hold their game: to our own page, and to gomocalc. Nothing is fetched."""

import io
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import parse_qsl, unquote

from alphazero.errors import UserError
from alphazero.records.draft import Draft
from alphazero.records.move_lists import parse_move_list
from alphazero.records.sgf_games import parse_sgf
from alphazero.records.sgf_syntax import GAME_START
from alphazero.records.source import Source

# Browsers show an address without its scheme, and mail puts it in angle brackets.
LINK = re.compile(
    r"""[<"']?(?:https?://|(?:localhost|[\w-]++(?=[.:]))[\w.:-]*+/[^\s#]*+#)""", re.IGNORECASE
)


def _rules_in(fields: dict[str, str], place: str) -> dict[str, Any]:
    rules: dict[str, Any] = {"rule": fields["rule"].lower()} if "rule" in fields else {}
    for name in sorted(fields.keys() & {"size", "connect"}):
        if not re.fullmatch(r"\d{1,4}", fields[name]):
            raise UserError(f"{place}: the link's {name}, {fields[name][:12]!r}, is not a number")
        rules[name] = int(fields[name])
    return rules


def _drafts(link: str, place: str, max_nodes: int | None) -> Iterator[Draft]:
    fragment = link.strip("<>\"'").partition("#")[2]
    if fragment.startswith("/"):  # As in gomocalc.com/#/h8i9, which names no size and no rule
        yield parse_move_list(unquote(fragment[1:].partition("?")[0]), place)
        return
    fields = {name.lower(): text for name, text in parse_qsl(fragment, keep_blank_values=True)}
    if "moves" not in fields:
        raise UserError(f"{place}: the link holds no moves; those of gomocalc and of our page do")
    rules, moves = _rules_in(fields, place), fields["moves"].strip()
    source = Source(io.BytesIO(moves.encode(errors="replace")), "", max_nodes)
    for draft in parse_sgf(source) if GAME_START.match(moves) else [parse_move_list(moves, place)]:
        draft.place, draft.stated = place, rules | draft.stated
        yield draft


def parse_links(source: Source) -> Iterator[Draft]:
    """A link a line. Move lists may stand between them."""
    for number, line in source.lines():
        if LINK.match(line):
            yield from _drafts(line, f"line {number}", source.max_nodes)
        elif (draft := parse_move_list(line.partition("#")[0], f"line {number}")).moves:
            yield draft
