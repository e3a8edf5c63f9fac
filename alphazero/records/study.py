"""A study: a game with all its variations and notes, as a tree.

| To | Call |
| --- | --- |
| Read a file's bytes | `reading.parse_studies(data, name, choice, home, warn)` |
| Read pasted moves, a link or a record | `reading.parse_typed_studies(text, choice, home, warn)` |
| Read a file, a study at a time | `reading.stream_studies(path, choice, home)` |
| Write to bytes | `contents, left_out = writing.format_studies(studies, ".sgf")` |
| Write to a file | `paths, left_out = writing.write_studies(path, studies)` |
| Make one of a game | `Study.of(record)` |
| Get a game | `study.main_line()`, or `study.line(node)` for the game up to any node |
| Hand it to the page and back | `study.to_json()` and `Study.from_json(data)` |

`left_out` is a list of sentences, each of which names something that the format cannot hold.

The tree is a flat list of nodes, so nothing about it is recursive. Node 0 is the root, and has no
move. Every other node names its parent, which comes before it. A node's children are in the order
of the list, and the main line always goes on with the first. So appending a node adds a variation.

A node has a move, or set-up stones, or neither: then it only holds notes. A move is a point,
y × size + x, or -1 for a pass. Colours are not stored, because they take turns. `set_up` is the
whole position at its node, in the form of `Record.moves`: Black's and White's stones in turn, with
passes to make up the turns. So the game at a node is the nearest `set_up` at or above it, if there
is one, followed by the moves below that.

In JSON, a node leaves out the fields that it does not use:

    {"version": 1, "size": 15, "connect": 5, "rule": "renju", "black": "Ann", "white": "Bo",
     "result": "unfinished", "forfeit": "", "details": {"DT": "2026-05-01", "EV": "Club cup"},
     "nodes": [{"parent": -1, "comment": "A study"},
               {"parent": 0, "move": 112, "labels": [[96, "A"]], "marks": [[112, "triangle"]]},
               {"parent": 1, "move": 127, "properties": [["N", ["Direct"]]]},
               {"parent": 0, "set_up": [0, -1, 1]}]}

The result is "black", "white", "draw" or "unfinished". `from_json` needs only `nodes`. It checks
every field and plays every move, and raises UserError for the first fault.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple, Self

from alphazero.game.board import MAX_PLIES
from alphazero.game.rules import Result, Rules
from alphazero.records.record import Record

JSON_VERSION = 1
MAX_NODES = 200_000  # Where studies are held together, as on the page, they have this many in all.
MAX_DEPTH = 2 * MAX_PLIES  # A line has at most this many nodes, with or without moves.
SET_UP_WEIGHT = 100  # A set-up position takes about as long to check as this many moves.

Shape = Literal["triangle", "square", "circle", "cross", "selected"]


class Node(NamedTuple):
    parent: int  # The root has -1.
    move: int | None = None
    set_up: tuple[int, ...] | None = None
    comment: str = ""
    labels: tuple[tuple[int, str], ...] = ()  # Each is a point and the text shown on it.
    marks: tuple[tuple[int, Shape], ...] = ()
    properties: tuple[tuple[str, tuple[str, ...]], ...] = ()  # All other SGF names, with values


bare_node = lru_cache(2**16)(Node)  # Most nodes are only a parent and a move, and can be shared.


def path_to(nodes: Sequence[Node], index: int) -> list[Node]:
    """The nodes from the nearest set-up position, or else from the root, down to this one."""
    path = [node := nodes[index]]
    while node.set_up is None and node.parent >= 0:
        path.append(node := nodes[node.parent])
    return path[::-1]


@dataclass(frozen=True)
class Study:
    rules: Rules
    nodes: tuple[Node, ...] = (Node(-1),)
    result: Result = Result.UNFINISHED  # It is the main line's. A result on the board overrules it.
    black: str = ""
    white: str = ""
    forfeit: str = ""  # It says why the loser lost, if not on the board.
    details: dict[str, str] = field(default_factory=dict)  # By their SGF names: DT is the date.

    @classmethod
    def of(cls, record: Record, details: dict[str, str] | None = None) -> Self:
        placed, played = record.moves[: record.set_up], record.moves[record.set_up :]
        nodes = [Node(-1, set_up=placed or None), *map(bare_node, range(len(played)), played)]
        for plies, text in record.comments:
            if 0 <= (index := plies - len(placed)) < len(nodes):
                nodes[index] = nodes[index]._replace(comment=text)
        names = record.black, record.white
        return cls(record.rules, tuple(nodes), record.result, *names, record.forfeit, details or {})

    def main_line_end(self) -> int:
        """The index of the main line's last node."""
        end = -1
        for index, node in enumerate(self.nodes):
            if node.parent == end:
                end = index
        return end

    def main_line(self) -> Record:
        return self._main_line

    @cached_property
    def _main_line(self) -> Record:
        return self._record(self.main_line_end(), self.result, self.forfeit)

    def with_main_line(self, record: Record) -> Self:
        """For a reader that has just checked that line. It saves playing it all again."""
        vars(self)["_main_line"] = record
        return self

    def line(self, index: int) -> Record:
        """The game up to a node. Only the board decides its result."""
        return self._record(index, Result.UNFINISHED, "")

    def _record(self, index: int, result: Result, forfeit: str) -> Record:
        path = path_to(self.nodes, index)
        placed = path[0].set_up or ()
        moves, comments = list(placed), dict[int, str]()
        for node in path:
            if node.move is not None:
                moves.append(node.move)
            if node.comment and (text := node.comment.strip()):
                comments.setdefault(len(moves), text)
        names, notes = (self.black, self.white), tuple(comments.items())
        return Record(
            self.rules, tuple(moves), result, *names, forfeit, len(placed), notes
        ).checked()

    def to_json(self) -> dict[str, Any]:
        return {
            "version": JSON_VERSION,
            **asdict(self.rules),
            "black": self.black,
            "white": self.white,
            "result": self.result.name.lower(),
            "forfeit": self.forfeit,
            "details": dict(self.details),
            "nodes": list(map(_node_to_json, self.nodes)),
        }

    @classmethod
    def from_json(cls, data: object) -> Self:
        from alphazero.records.study_json import checked_fields  # pydantic is slow to load.

        return cls(**checked_fields(data))


def _node_to_json(node: Node) -> dict[str, Any]:
    fields: dict[str, Any] = {"parent": node.parent}
    if node.move is not None:
        fields["move"] = node.move
    if node.set_up is not None:
        fields["set_up"] = list(node.set_up)
    if node.comment:
        fields["comment"] = node.comment
    if node.labels:
        fields["labels"] = list(map(list, node.labels))
    if node.marks:
        fields["marks"] = list(map(list, node.marks))
    if node.properties:
        fields["properties"] = [[name, list(values)] for name, values in node.properties]
    return fields
