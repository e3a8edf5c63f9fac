"""Writing the nodes of an ONNX graph by hand."""

from typing import Any

import numpy as np
from onnx import NodeProto, TensorProto, helper, numpy_helper


class GraphBuilder:
    def __init__(self, prefix: str) -> None:
        """The names that it makes up start with `prefix`."""
        self.nodes: list[NodeProto] = []
        self.constants: dict[str, np.ndarray] = {}
        self._prefix = prefix

    def add(self, kind: str, *inputs: str | np.ndarray, output: str = "", **options: Any) -> str:
        """Add a node, and return the name of its output. An array becomes a constant."""
        output, names = output or f"{self._prefix}/{len(self.nodes)}", []
        for index, each in enumerate(inputs):
            names.append(each if isinstance(each, str) else f"{output}/input {index}")
            if not isinstance(each, str):
                self.constants[names[-1]] = each
        self.nodes.append(helper.make_node(kind, names, [output], **options))
        return output

    def initializers(self) -> list[TensorProto]:
        """The constants that some node reads."""
        used = {name for node in self.nodes for name in node.input}
        return [numpy_helper.from_array(v, k) for k, v in self.constants.items() if k in used]
