"""The RenjuNet database (.rif): one XML file, which lists rules and players and then the games."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from alphazero.errors import UserError
from alphazero.game.notation import parse_points
from alphazero.game.rules import Result
from alphazero.records.draft import Draft, Skipping
from alphazero.records.source import MAX_LINE, Source

XML_START = re.compile(r"<(?:\?xml|!--|!doctype|database)", re.IGNORECASE)
_RESULTS = {"1": Result.BLACK, "0": Result.WHITE, "0.5": Result.DRAW}
_RULES_BY_CATEGORY = {"1": "renju", "2": "standard"}
_PIECE = 2**16
_MOST_NESTING = 100


class _Database:
    """Turns the parser's events into drafts."""

    def __init__(self, lines_before: int) -> None:
        self.parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._open, self._close
        parser.CharacterDataHandler = self._add_text
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        self.drafts: list[Draft] = []
        self._lines_before = lines_before
        self._names: dict[str, str] = {}
        self._rules: dict[str, tuple[str, str]] = {}  # Each has its category and its name.
        self._events: dict[str, dict[str, str]] = {}  # Each has details of its games.
        self._remarks: list[str] = []
        self._game: Draft | None = None
        self._moves, self._open_tags, self._games = "", [""], 0

    @property
    def line(self) -> int:
        return self._lines_before + self.parser.CurrentLineNumber

    def _refuse_entity(self, *_: object) -> None:
        raise UserError(f"line {self.line}: XML entities are not read")

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        self._open_tags.append(tag)
        if len(self._open_tags) == 2 and tag != "database":
            raise UserError(f"line {self.line}: this XML is not the RenjuNet database")
        if len(self._open_tags) > _MOST_NESTING:
            raise UserError(f"line {self.line}: elements nest beyond the limit of {_MOST_NESTING}")
        get = attributes.get
        if tag == "game":
            self._games += 1
            self._moves, self._remarks, self._game = "", [], self._new_game(attributes)
        elif tag == "player":
            self._names[get("id", "")] = f"{get('name', '')} {get('surname', '')}".strip()
        elif tag == "tournament":
            self._events[get("id", "")] = {"EV": get("name", ""), "DT": get("start", "")}
        elif tag == "rule":
            name = get("name", "")
            category = get("category") or ("2" if "gomoku" in name.lower() else "1")
            self._rules[get("id", "")] = category, name or category

    def _new_game(self, attributes: dict[str, str]) -> Draft:
        get = attributes.get
        category, name = self._rules.get(get("rule", ""), ("1", ""))
        rule = _RULES_BY_CATEGORY.get(category)
        details = self._events.get(get("tournament", ""), {}) | {"RO": get("round", "")}
        return Draft(
            f"game {self._games} (line {self.line})",
            stated={"size": 15, "rule": rule} if rule else {"size": 15},
            unknown_rule="" if rule else name,
            names=(self._names.get(get("black", ""), ""), self._names.get(get("white", ""), "")),
            result=_RESULTS.get(get("bresult", ""), Result.UNFINISHED),
            details={name: text for name, text in details.items() if text},
            skipping=Skipping.IF_ANY_IS_WHOLE,
        )

    def _add_text(self, text: str) -> None:
        if self._open_tags[-1] == "move" and len(self._moves) < MAX_LINE:
            self._moves += text
        elif self._open_tags[-1] == "info":
            self._remarks.append(text)

    def _close(self, tag: str) -> None:
        self._open_tags.pop()
        if tag == "game" and (game := self._game):
            try:
                game.moves += parse_points(self._moves.replace("\n", " "))
            except UserError as error:
                game.fault = str(error)
            if not (game.moves or game.fault):
                game.fault = "it has no moves"
            if remark := "".join(self._remarks).strip():
                game.details["GC"] = remark
            self.drafts.append(game)
            self._game = None


def parse_rif(source: Source) -> Iterator[Draft]:
    text = source.text.read(_PIECE)
    start = max(text.find("<"), 0)  # XML allows nothing before its declaration.
    database, text = _Database(text.count("\n", 0, start)), text[start:]
    while True:
        try:
            database.parser.Parse(text, not text)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise UserError(f"line {database.line}: the XML is broken: {cause}") from None
        yield from database.drafts
        database.drafts.clear()
        if not text:
            return
        text = source.text.read(_PIECE)
