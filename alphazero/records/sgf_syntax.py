"""SGF's grammar: from text to the nodes on the main line of each game."""

import re
from collections.abc import Iterator

from alphazero.errors import UserError

MAX_NESTING = 10_000

Node = dict[str, list[str]]  # Property -> its values

GAME_START = re.compile(r"\(\s*+;")
_TOKEN = re.compile(
    r"[\s,]*+(?:(?P<mark>[();])|(?P<name>[A-Za-z0-9]++)|\[(?P<value>(?:[^\\\]]++|\\.)*+)\])",
    re.DOTALL,
)
_REST_OF_VALUE = re.compile(r"[^\[\]();]*+\]")


def _unescaped(value: str) -> str:
    return re.sub(r"\\(?:\n|(.))", r"\1", value, flags=re.DOTALL) if "\\" in value else value


def _refusal(text: str, at: int, cause: str) -> UserError:
    line = text.count("\n", 0, at) + 1
    return UserError(f"line {line}: {cause}")


def _game(text: str, start: int) -> tuple[list[Node], int]:
    """The main line, which is all that comes before the first `)`, and where the game ends."""
    nodes: list[Node] = []
    at, depth, on_main_line, name = start, 0, True, ""
    while token := _TOKEN.match(text, at):
        at = token.end()
        if (value := token["value"]) is not None:
            if not name:
                raise _refusal(text, at, "a value in brackets has no property before it")
            # Some programs do not escape the brackets in a name such as Rapfi [2024].
            if "[" in value and (rest := _REST_OF_VALUE.match(text, at)):
                value, at = f"{value}]{rest[0][:-1]}", rest.end()
            if on_main_line:
                nodes[-1].setdefault(name, []).append(_unescaped(value))
        elif word := token["name"]:  # Old files spell names out: AddBlack is AB.
            name = word.upper() if word.islower() else re.sub("[a-z]", "", word)
            if not re.match(r"\s*\[", text[at : at + 100]):
                raise _refusal(text, at, f"the property {word[:12]} has no value in brackets")
        else:
            name = ""
            if token["mark"] == ";" and on_main_line:
                nodes.append({})
            depth += {"(": 1, ")": -1, ";": 0}[token["mark"]]
            on_main_line &= token["mark"] != ")"
            if depth > MAX_NESTING:
                raise _refusal(text, at, f"variations nest beyond the limit of {MAX_NESTING:,}")
            if depth == 0:
                return nodes, at
    at = len(text) - len(text[at:].lstrip())
    if at == len(text):
        raise _refusal(text, at - 1, "the file ends inside a game: a ) is missing")
    cause = "a [ is never closed" if text[at] == "[" else f"{text[at : at + 12]!r} is not SGF"
    raise _refusal(text, at, cause)


def main_lines(text: str) -> Iterator[tuple[int, list[Node]]]:
    """Each game with the line on which it starts. Text between the games is passed over."""
    at, line, counted = 0, 1, 0
    while True:
        found = GAME_START.search(text, at)
        end = found.start() if found else len(text)
        if stray := re.search(r";\s*[BW]\[[A-Za-z]{2}\]", text[at:end]):
            raise _refusal(text, at + stray.start(), "a move stands outside any game")
        if not found:
            return
        line, counted = line + text.count("\n", counted, end), end
        nodes, at = _game(text, end)
        yield line, nodes
