"""An exported model for other programs, which takes the stones and computes its own input planes.

The graph finds the line patterns as the board does (see `game/board.py`). A convolution reads the
points along each ray as one number, and the rule's tables turn two opposite rays into a Pattern.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
from onnx import TensorProto, helper

from alphazero.errors import UserError
from alphazero.game.board import RAYS
from alphazero.game.patterns import Pattern, pattern_tables
from alphazero.game.rules import BLACK, EDGE, EMPTY, WHITE, Rules
from alphazero.inference.agreement import is_same
from alphazero.inference.graph_builder import GraphBuilder
from alphazero.inference.onnx_runtime import float_evaluator, run_once
from alphazero.network.checkpoint import STONES_KEY
from alphazero.network.model import Model
from alphazero.network.planes import ALL_PLANES, STONE_PLANES
from alphazero.network.samples import sample_snapshots
from alphazero.system.files import write_bytes

# Under the rules that it takes, the colours play alike. So the mover may as well be Black.
_MOVER, _OPPONENT = BLACK, WHITE


def _ray_codes(
    graph: GraphBuilder, cells: str, rays: tuple[tuple[int, int], ...], reach: int
) -> str:
    """[position, y, x] -> [position, ray, y, x], with two bits a point and the nearest lowest."""
    kernels = np.zeros((len(rays), 1, 2 * reach + 1, 2 * reach + 1), np.float32)
    for ray, (dx, dy) in enumerate(rays):
        for distance in range(1, reach + 1):
            kernels[ray, 0, reach + distance * dy, reach + distance * dx] = 4 ** (distance - 1)
    image = graph.add(
        "Cast", graph.add("Unsqueeze", cells, np.array([1], "i8")), to=TensorProto.FLOAT
    )
    padded = graph.add("Pad", image, np.array([0, 0, reach, reach] * 2, "i8"), np.array(EDGE, "f4"))
    codes = graph.add("Round", graph.add("Conv", padded, kernels))
    return graph.add("Cast", codes, to=TensorProto.INT32)


def _pattern_planes(graph: GraphBuilder, cells: str, rules: Rules) -> list[str]:
    """For each side, [position, y, x, Pattern] -> the lines in which its stone would make that."""
    reach, half_ids, tables = pattern_tables(rules.code, rules.connect)
    one_way, other_way = (_ray_codes(graph, cells, RAYS[first::2], reach) for first in (0, 1))
    is_empty = graph.add("Gather", np.eye(4, dtype=np.float32)[:, [EMPTY]], cells)
    one_hot = np.eye(Pattern.FIVE + 1, dtype=np.float32)
    one_hot[Pattern.NONE] = 0  # That plane counts captures instead, and there are none.
    planes = []
    for side in (_MOVER, _OPPONENT):
        halves, table = half_ids[side].astype(np.int32), tables[side].astype(np.int32)
        rows = graph.add("Gather", halves * np.int32(len(table)), one_way)
        places = graph.add("Add", rows, graph.add("Gather", halves, other_way))
        patterns = graph.add("Gather", one_hot, graph.add("Gather", table.ravel(), places))
        counts = graph.add("ReduceSum", patterns, np.array([1], "i8"), keepdims=0)
        planes.append(graph.add("Mul", counts, is_empty))
    return planes


def _planes_from_stones(rules: Rules, planes: int) -> GraphBuilder:
    """Nodes that compute `planes` from `stones`."""
    graph = GraphBuilder("stones")
    from_zero = graph.add(
        "Add", graph.add("Cast", "stones", to=TensorProto.INT32), np.array(1, "i4")
    )
    cells = graph.add("Gather", np.array([_OPPONENT, EMPTY, _MOVER], "i4"), from_zero)
    of_cell = np.zeros((3, STONE_PLANES), np.float32)
    of_cell[_MOVER, 0] = of_cell[_OPPONENT, 1] = of_cell[:, 2] = 1
    parts = [graph.add("Gather", of_cell, cells)]
    parts += _pattern_planes(graph, cells, rules) if planes == ALL_PLANES else []
    graph.add("Cast", graph.add("Concat", *parts, axis=3), output="planes", to=TensorProto.UINT8)
    return graph


def with_stones_input(model: Model, rules: Rules) -> onnx.ModelProto:
    """Its input is int8 [position, y, x], with 1 for the mover and -1 for the opponent."""
    if rules.restricts_black or rules.has_captures:
        lacking = "the captured pairs" if rules.has_captures else "which side is Black"
        raise UserError(
            f"input=stones cannot serve game.rule={rules.rule}: the network also needs {lacking} "
            "and the forbidden points, so use input=planes"
        )
    whole, front = model.to_onnx(), _planes_from_stones(rules, model.description.network.planes)
    nodes = [*front.nodes, *whole.graph.node]
    del whole.graph.node[:]
    whole.graph.node.extend(nodes)
    whole.graph.initializer.extend(front.initializers())
    stones = whole.graph.input[0]
    stones.name, stones.type.tensor_type.elem_type = "stones", TensorProto.INT8
    del stones.type.tensor_type.shape.dim[3]
    return whole


def export_with_stones(path: Path, model: Model, rules: Rules) -> None:
    """The graph is first compared with the one that takes the real planes."""
    whole, snapshots = with_stones_input(model, rules), sample_snapshots(rules)
    expected = float_evaluator(model, rules).evaluate(snapshots)
    cells, movers = snapshots["stones"][:, : rules.points], snapshots["mover"][:, None]
    stones = (cells == movers).astype(np.int8) - (cells == 1 - movers)
    logits, values = run_once(whole, {"stones": stones.reshape(-1, rules.size, rules.size)})
    if not is_same((logits, values), expected):
        raise UserError("input=stones gives other answers than the planes do: use input=planes")
    description = replace(model.description, rules=rules).to_json()
    helper.set_model_props(whole, {STONES_KEY: description})
    write_bytes(path, whole.SerializeToString())
