"""SGF's grammar: from text to the nodes on the main line of each game."""

import re
from collections.abc import Iterator

from alphazero.errors import UserError
from alphazero.records.source import Source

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


class _Fault(Exception):
    def __init__(self, at: int, cause: str, needs_more: bool = False) -> None:
        self.at, self.cause, self.needs_more = at, cause, needs_more


def _unescaped(value: str) -> str:
    return re.sub(r"\\(?:\n|(.))", r"\1", value, flags=re.DOTALL) if "\\" in value else value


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


def _add_value(nodes: list[Node], word: str, name: str, value: str) -> None:
    """A second move in a node starts the next, since some programs write no semicolons."""
    last = nodes[-1]
    if PLAIN_MOVES in last or (word and name in ("B", "W") and ("B" in last or "W" in last)):
        nodes.append({})
    nodes[-1].setdefault(name, []).append(_unescaped(value))


def _simple_node(text: str) -> Node:
    node: Node = {}
    for name, value in _SIMPLE_PROPERTY.findall(text):
        node.setdefault(name, []).append(value)
    return node


def _game(text: str, start: int) -> tuple[list[Node], int]:
    """The main line, which is all that comes before the first `)`, and where the game ends."""
    nodes: list[Node] = []
    at, depth, on_main_line, name, length = start, 0, True, "", 0
    while token := _TOKEN.match(text, at):
        at, (moves, properties, mark, word, value) = token.end(), token.groups()
        if on_main_line:
            length += _RUN_LENGTH if moves else 1
            if length > MAX_MAIN_LINE:
                raise _Fault(at, "the main line is longer than any game")
        if value is not None:
            if word.isupper():
                name = word
            elif word:  # Old files spell names out: AddBlack is AB.
                name = word.upper() if word.islower() else re.sub("[a-z]", "", word)
            elif not name:
                raise _Fault(at, "a value in brackets has no property before it")
            # Some programs do not escape the brackets in a name such as Rapfi [2024].
            if "[" in value and (rest := _REST_OF_VALUE.match(text, at)):
                value, at = f"{value}]{rest[0][:-1]}", rest.end()
            if on_main_line:
                _add_value(nodes, word, name, value)
            continue
        name = ""
        if on_main_line and mark not in ("(", ")"):
            nodes.append({PLAIN_MOVES: [moves]} if moves else _simple_node(properties or ""))
        elif mark == "(":
            depth += 1
            if depth > MAX_NESTING:
                raise _Fault(at, f"variations nest beyond the limit of {MAX_NESTING:,}")
        elif mark == ")":
            depth, on_main_line = depth - 1, False
            if depth == 0:
                return nodes, at
    raise _fault(text, at)


def _next_game(text: str, at: int) -> tuple[int, list[Node], int]:
    """Where it starts, its nodes, and where it ends. With no game left, there are no nodes."""
    found = GAME_START.search(text, at)
    start = found.start() if found else len(text)
    if stray := _STRAY_MOVE.search(text, at, start):
        raise _Fault(stray.start(), "a move stands outside any game")
    return (start, *_game(text, start)) if found else (start, [], start)


def main_lines(source: Source) -> Iterator[tuple[int, list[Node]]]:
    """Each game with the line on which it starts. Text between the games is passed over."""
    text = source.text.read(_PIECE)
    if MOVE.match(text.lstrip()) and len(text) < _PIECE and "(" not in text:  # Only the moves
        text = f"(;{text})"
    at, line = 0, 1  # This is the line on which `at` lies.
    while True:
        try:
            start, nodes, end = _next_game(text, at)
        except _Fault as fault:
            may_be_cut = fault.needs_more or fault.at > len(text) - _MARGIN
            if not (may_be_cut and (more := source.text.read(max(_PIECE, len(text) - at)))):
                line += text.count("\n", at, fault.at)
                raise UserError(f"line {line}: {fault.cause}") from None
            text, at = text[at:] + more, 0
            continue
        if nodes:
            yield line + text.count("\n", at, start), nodes
            at, line = end, line + text.count("\n", at, end)
        elif more := source.text.read(_PIECE):
            kept = max(at, len(text) - _MARGIN)
            text, at, line = text[kept:] + more, 0, line + text.count("\n", at, kept)
        else:
            return
