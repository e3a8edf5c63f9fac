"""The ResNet as an ONNX graph, in float32 or in int8.

Self-play needs a new graph every few seconds. Writing it directly takes milliseconds and no
PyTorch, where the stock exporter and quantiser take a second. A test holds it equal to `resnet.py`.
"""

import numpy as np
from onnx import ModelProto, NodeProto, TensorProto, helper, numpy_helper

from alphazero.network.model import Model

Ranges = dict[str, tuple[float, float]]  # Activation -> its lowest and highest value


class _Builder:
    """With `ranges`, wraps the convolutions in quantise-dequantise pairs that the runtime fuses."""

    def __init__(self, model: Model, ranges: Ranges | None, weight_limit: int) -> None:
        self.weights, self.ranges, self.weight_limit = model.weights, ranges, weight_limit
        self.nodes: list[NodeProto] = []
        self.constants: list[TensorProto] = []
        self.scales: dict[str, float] = {}  # Of every activation that int8 would round

    def node(self, kind: str, *inputs: str | np.ndarray, name: str = "", **options: object) -> str:
        name = name or f"{kind}_{len(self.nodes)}"
        names = [
            each if isinstance(each, str) else self.constant(f"{name}.{index}", each)
            for index, each in enumerate(inputs)
        ]
        self.nodes.append(helper.make_node(kind, names, [name], **options))  # type: ignore[arg-type]
        return name

    def constant(self, name: str, value: np.ndarray) -> str:
        self.constants.append(numpy_helper.from_array(value, name))
        return name

    def parameters(self, layer: str) -> list[str]:
        return [self.constant(n, self.weights[n]) for n in (f"{layer}.weight", f"{layer}.bias")]

    def input(self) -> str:
        x = self.node("Transpose", "planes", perm=[0, 3, 1, 2])
        if self.ranges is None:
            return self.node("Cast", x, to=TensorProto.FLOAT)
        x = self.node("DequantizeLinear", x, np.array(1, np.float32), np.array(0, np.uint8))
        self.scales[x] = 1.0
        return x

    def activation(self, x: str, name: str, relu: bool) -> str:
        if self.ranges is None:
            self.scales[name] = 1.0
            return self.node("Relu" if relu else "Identity", x, name=name)
        low, high = min(self.ranges[name][0], 0.0), max(self.ranges[name][1], 1e-3)
        self.scales[name] = scale = (high - low) / 255
        # After a ReLU the range starts at zero, so rounding into it is the ReLU.
        grid = np.array(scale, np.float32), np.array(round(-low / scale), np.uint8)
        return self.node(
            "DequantizeLinear", self.node("QuantizeLinear", x, *grid), *grid, name=name
        )

    def _rounded(self, values: np.ndarray, scales: np.ndarray, kind: type) -> str:
        steps = np.rint(values.T / scales).T.clip(-(2**30), 2**30).astype(kind)
        return self.node("DequantizeLinear", steps, scales, np.zeros(len(scales), kind), axis=0)

    def conv(self, x: str, layer: str, relu: bool = True) -> str:
        weight, bias = self.weights[f"{layer}.weight"], self.weights[f"{layer}.bias"]
        if self.ranges is None:
            parameters = self.parameters(layer)
        else:
            scales = np.abs(weight).max(axis=(1, 2, 3)).clip(1e-4) / np.float32(self.weight_limit)
            parameters = [
                self._rounded(weight, scales, np.int8),
                self._rounded(bias, scales * np.float32(self.scales[x]), np.int32),
            ]
        x = self.node("Conv", x, *parameters, pads=[weight.shape[-1] // 2] * 4)
        return self.activation(x, layer, relu)

    def linear(self, x: str, layer: str) -> str:
        return self.node("Gemm", x, *self.parameters(layer), transB=1)


def build_graph(
    model: Model, ranges: Ranges | None = None, weight_limit: int = 127, probed: bool = False
) -> ModelProto:
    """`planes` -> `logits`, `values`. A `probed` graph also outputs what `ranges` must cover."""
    settings = model.description.network
    graph = _Builder(model, ranges, weight_limit)
    x = graph.conv(graph.input(), "stem")
    for block in (f"blocks.{index}" for index in range(settings.blocks)):
        change = graph.conv(graph.conv(x, f"{block}.first"), f"{block}.second", relu=False)
        x = graph.activation(graph.node("Add", x, change), block, relu=True)
    graph.node("Flatten", graph.conv(x, "policy", relu=False), name="logits")
    pooled = graph.node("GlobalAveragePool", graph.conv(x, "value_features"))
    pooled = graph.node("Flatten", graph.activation(pooled, "pooled", relu=True))
    value = graph.linear(graph.node("Relu", graph.linear(pooled, "value_hidden")), "value_out")
    graph.node("Reshape", graph.node("Tanh", value), np.array([-1]), name="values")

    describe = helper.make_tensor_value_info
    planes = describe("planes", TensorProto.UINT8, ["positions", "size", "size", settings.planes])
    outputs = [
        describe("logits", TensorProto.FLOAT, ["positions", "points"]),
        describe("values", TensorProto.FLOAT, ["positions"]),
        *(describe(name, TensorProto.FLOAT, None) for name in graph.scales if probed),
    ]
    return helper.make_model(
        helper.make_graph(graph.nodes, "alphazero", [planes], outputs, graph.constants),
        opset_imports=[helper.make_opsetid("", 17)],
        ir_version=8,
    )
