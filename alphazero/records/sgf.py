"""Studies and games written in the Smart Game Format."""

from collections.abc import Iterable

from alphazero.game.rules import EMPTY, PASS
from alphazero.records.record import Record
from alphazero.records.rule_names import format_rule, names_rule
from alphazero.records.sgf_properties import COLOURS, SHAPES, format_result, letters_of, read_result
from alphazero.records.study import Node, Study

_SHAPE_NAMES = {shape: name for name, shape in SHAPES.items()}


def _property(name: str, *values: str) -> str:
    escaped = [value.replace("\\", "\\\\").replace("]", "\\]") for value in values]
    return name + "".join(f"[{value}]" for value in escaped) if values else ""


def header_of(study: Study) -> dict[str, str]:
    """The file's own words for the rule and the result are kept while they still hold."""
    rule, result = format_rule(study.rules), format_result(study.result, study.forfeit)
    if said := study.details.get("RU"):
        rule = next((it for it in (said, f"{rule} ({said})") if names_rule(it, study.rules)), rule)
    if (said := study.details.get("RE")) and read_result(said) == read_result(result):
        result = said
    header = {
        "FF": "4",
        "GM": "4",
        "CA": "UTF-8",
        "SZ": str(study.rules.size),
        "RU": rule,
        "PB": study.black,
        "PW": study.white,
        "RE": result,
        "GC": "\n".join(filter(None, (study.forfeit, study.details.get("GC")))),
    }
    return header | {name: text for name, text in study.details.items() if name not in header}


def _set_up(study: Study, node: Node, placed: tuple[int, ...]) -> str:
    """SGF gives the changes to the position before."""
    letters, before = letters_of(study.rules.size), {}
    if node.parent >= 0:
        stones = study.line(node.parent).position.stones().tolist()
        before = {point: side for point, side in enumerate(stones) if side != EMPTY}
    text = _property("AE", *(letters[point] for point in sorted(before.keys() - set(placed))))
    for name, side in COLOURS.items():
        added = (point for point in placed[side::2] if point != PASS and before.get(point) != side)
        text += _property(f"A{name}", *map(letters.__getitem__, added))
    return text + _property("PL", "BW"[len(placed) % 2])


def _notes(node: Node, letters: dict[int, str]) -> str:
    values: dict[str, list[str]] = {"C": [node.comment] if node.comment else []}
    values["LB"] = [f"{letters[point]}:{text}" for point, text in node.labels]
    for point, shape in node.marks:
        values.setdefault(_SHAPE_NAMES[shape], []).append(letters[point])
    for name, others in node.properties:
        values.setdefault(name, []).extend(others)
    return "".join(_property(name, *each) for name, each in values.items())


def format_study(study: Study) -> bytes:
    nodes, letters = study.nodes, letters_of(study.rules.size)
    first_child, next_sibling = [0] * len(nodes), [0] * len(nodes)  # 0 stands for none.
    for index in range(len(nodes) - 1, 0, -1):
        parent = nodes[index].parent
        next_sibling[index], first_child[parent] = first_child[parent], index
    header = "".join(_property(name, text) for name, text in header_of(study).items() if text)
    parts: list[str] = []
    # Each variation that is open waits here, with the colour to move at its next sibling.
    waiting, index, mover = [(0, 0)], 0, 0
    while waiting:
        node = nodes[index]
        if node.move is not None:
            parts.append(f";{'BW'[mover]}[{letters[node.move]}]")
            mover = 1 - mover
        else:
            parts.append(";" if index else f"(;{header}")
        if node.set_up is not None:
            parts.append(_set_up(study, node, node.set_up))
            mover = len(node.set_up) % 2
        if node.comment or node.labels or node.marks or node.properties:
            parts.append(_notes(node, letters))
        if not index:
            parts.append("\n")
        if (index := first_child[index]) and not next_sibling[index]:
            continue
        while not index and waiting:
            parts.append(")")
            index, mover = waiting.pop()
        if index:
            parts.append("(" if parts[-1] == "\n" else "\n(")
            waiting.append((next_sibling[index], mover))
    return f"{''.join(parts)}\n".encode(errors="replace")


def format_sgf(records: Iterable[Record]) -> bytes:
    return b"".join(format_study(Study.of(record)) for record in records)
