"""SGF's grammar: from text to the nodes of each game."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from alphazero.errors import UserError
from alphazero.records.source import Source, TooLarge

MAX_NESTING = 10_000
MAX_MAIN_LINE = 200_000  # Nodes and values. The longest game has under a thousand moves.

Node = dict[str, list[str]]  # Property -> its values

# Most nodes hold a move and at most a simple comment. For speed, a run of them stays one piece of
# text, which stands among the nodes as the value of this property.
PLAIN_MOVES = "plain moves"
PLAIN_MOVE = re.compile(r";([BW])\[(..)\](?:C\[([^\]]*)\])?")
_RUN_LENGTH = 100

GAME_START = re.compile(r"\(\s*+;")
MOVE = re.compile(r";?\s*[BW]\[[A-Za-z]{2}\]")
_STRAY_MOVE = re.compile(r";\s*[BW]\[[A-Za-z]{2}\]")
_HEADED_GAME = re.compile(r"\(\s*+;\s*+(?:FF|GM|SZ|CA|AP|GN|EV|PB|PW)\s*+\[")
_MOST_BROKEN = 10  # An unclosed game is read to the end of the file, so few can be passed over.
_TOKEN = re.compile(
    r"[\s,]*+(?:"
    rf"((?:;[BW]\[[a-z]{{2}}\](?:C\[[^\\\[\]]*+\])?\s*+(?=[;()])){{1,{_RUN_LENGTH}}}+)"
    r"|;((?:(?![BW]\[)[A-Z]++\[[^\\\[\]]*+\]\s*+)++)(?=[;()])"  # A whole node of simple properties
    r"|([();])"
    r"|([A-Za-z0-9]*+)\s*+\[((?:[^\\\]]++|\\.)*+)\])",
    re.DOTALL,
)
_SIMPLE_PROPERTY = re.compile(r"([A-Z]+)\[([^\]]*)\]")
_REST_OF_VALUE = re.compile(r"[^\[\]();]*+\]")
_PROPERTY_NAME = re.compile(r"[\s,]*+([A-Za-z0-9]*+)\s*+")
_PIECE = 2**20  # Characters are read so many at a time.
_MARGIN = 1000  # A fault this near the end of a piece may be only where the piece was cut.


@dataclass
class Game:
    """Its nodes stand in the order of the file, so the main line comes first."""

    line: int = 0  # It starts on this line of the file.
    nodes: list[Node] = field(default_factory=list)
    parents: list[int] = field(default_factory=list)
    main_line: int = 0  # This many of the nodes are on it.
    size: int = 0  # This counts the nodes and the values.
    fault: str = ""  # It says why the game has no nodes.


class _Fault(Exception):
    def __init__(self, at: int, cause: str, needs_more: bool = False) -> None:
        self.at, self.cause, self.needs_more = at, cause, needs_more


def _unescaped(value: str) -> str:
    """A backslash makes the next character plain, and removes a line break."""
    if "\\" not in value:
        return value
    return "\\".join(each.replace("\\\n", "").replace("\\", "") for each in value.split("\\\\"))


def _fault(text: str, at: int) -> _Fault:
    """Why no token starts here."""
    found = _PROPERTY_NAME.match(text, at)
    assert found is not None
    at, needs_more = found.end(), found.end() == len(text)
    if text.startswith("[", at):
        return _Fault(at, "a [ is never closed", needs_more=True)
    if found[1]:
        return _Fault(at, f"the property {found[1][:12]} has no value in brackets", needs_more)
    if needs_more:
        return _Fault(at - 1, "the file ends inside a game: a ) is missing", needs_more)
    return _Fault(at, f"{text[at : at + 12]!r} is not SGF")


def _starts_a_node(last: Node, word: str, name: str) -> bool:
    """A second move in a node starts the next, since some programs write no semicolons."""
    return PLAIN_MOVES in last or (
        bool(word) and name in ("B", "W") and ("B" in last or "W" in last)
    )


def _simple_node(text: str) -> Node:
    node: Node = {}
    for name, value in _SIMPLE_PROPERTY.findall(text):
        node.setdefault(name, []).append(value)
    return node


def _game(text: str, start: int, max_size: int | None) -> tuple[Game, int]:
    """The game, and where it ends. With no `max_size`, only the main line is kept."""
    game = Game()
    nodes, parents = game.nodes, game.parents
    forks: list[int] = []  # For each variation that is open, the node from which it starts
    at, name, size, variations = start, "", 0, 0
    last, is_kept, is_in_node = -1, True, False
    while token := _TOKEN.match(text, at):
        at, (moves, properties, mark, word, value) = token.end(), token.groups()
        if mark == "(":
            forks.append(last)
            name, is_in_node, variations = "", False, variations + 1
            if max_size is not None and variations > max_size:
                raise TooLarge(max_size)
            if len(forks) > MAX_NESTING:
                raise _Fault(at, f"variations nest beyond the limit of {MAX_NESTING:,}")
            continue
        if mark == ")":
            last, name, is_in_node = forks.pop(), "", False
            game.main_line, is_kept = game.main_line or len(nodes), max_size is not None
            if not forks:
                game.size = size
                return game, at
            continue
        if value is None:
            name = ""
        else:
            if word.isupper():
                name = word
            elif word:  # Old files spell names out: AddBlack is AB.
                name = word.upper() if word.islower() else re.sub("[a-z]", "", word)
            elif not name:
                raise _Fault(at, "a value in brackets has no property before it")
            # Some programs do not escape the brackets in a name such as Rapfi [2024].
            if "[" in value and (rest := _REST_OF_VALUE.match(text, at)):
                value, at = f"{value}]{rest[0][:-1]}", rest.end()
        if not is_kept:
            continue
        size += moves.count(";") if moves else properties.count("[") if properties else 1
        if size > MAX_MAIN_LINE and not game.main_line:
            raise _Fault(at, "the main line is longer than any game")
        if max_size is not None and size > max_size:
            raise TooLarge(max_size)
        if value is None or not is_in_node or _starts_a_node(nodes[-1], word, name):
            parents.append(last)
            last, is_in_node = len(nodes), True
            nodes.append({PLAIN_MOVES: [moves]} if moves else _simple_node(properties or ""))
        if value is not None:
            nodes[-1].setdefault(name, []).append(_unescaped(value))
    raise _fault(text, at)


def games(source: Source) -> Iterator[Game]:
    """Text between the games is passed over, and so is a broken game if others can be found."""
    text = source.text.read(_PIECE)
    if MOVE.match(text.lstrip()) and len(text) < _PIECE and "(" not in text:  # Only the moves
        text = f"(;{text})"
    at, line, broken = 0, 1, 0  # `at` lies on this line.
    while True:
        found = GAME_START.search(text, at)
        start = found.start() if found else len(text)
        if stray := _STRAY_MOVE.search(text, at, start):
            line += text.count("\n", at, stray.start())
            raise UserError(f"line {line}: a move stands outside any game")
        if not found:
            if not (more := source.text.read(_PIECE)):
                return
            kept = max(at, len(text) - _MARGIN)
            text, at, line = text[kept:] + more, 0, line + text.count("\n", at, kept)
            continue
        at, line = start, line + text.count("\n", at, start)
        try:
            game, end = _game(text, start, source.max_nodes)
        except _Fault as fault:
            following = _HEADED_GAME.search(text, start + 1)
            may_be_cut = fault.needs_more or fault.at > len(text) - _MARGIN or not following
            if may_be_cut and (more := source.text.read(max(_PIECE, len(text) - at))):
                text, at = text[at:] + more, 0
                continue
            end, broken = following.start() if following else len(text), broken + 1
            lines = text.count("\n", at, min(fault.at, end))
            game = Game(fault=f"line {line + lines}: {fault.cause}")
            if broken > _MOST_BROKEN or GAME_START.search(text, fault.at, end):
                raise UserError(game.fault) from None  # What follows may be games or variations.
        game.line = line
        yield game
        at, line = end, line + text.count("\n", at, end)
