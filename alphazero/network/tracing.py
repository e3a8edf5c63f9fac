"""From a PyTorch module to a Model, which plays without it.

PyTorch's exporter traces the module once, with its weights left as inputs of the graph. After that
a new generation costs only a copy of the weights, and the module's answers to a few positions.
"""

import copy
import io
import warnings
from collections.abc import Mapping

import onnx
import torch
from torch import Tensor, nn

from alphazero.errors import UserError
from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.network.model import Answers, Description, Model
from alphazero.network.modules import as_input, blaming, input_for, weights_of
from alphazero.network.planes import encode
from alphazero.network.samples import sample_positions, sample_snapshots, snapshots_of

OUTPUT_NAMES = ("logits", "values")
_ANSWERS = 8
_TRACED_POSITIONS = 3  # It differs from _ANSWERS, so that a graph for one batch size is noticed.
_PREFIX = "network."


class _Exported(nn.Module):
    """The inputs and outputs of an exported model, around the network's own."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        logits, values, *_ = self.network(as_input(None, planes))
        # A bare `squeeze()` in the network would drop the axis of a batch of one.
        return logits.reshape(planes.shape[0], -1), values.reshape(-1).tanh()


def _outputs(network: nn.Module, about: Description, positions: list[Position]) -> list[Tensor]:
    """The module's logits and values, once they are known to have the right form."""
    size, count = positions[0].rules.size, len(positions)
    planes = input_for(network, snapshots_of(positions), size, about.network.planes)
    with blaming(about.network, f"fails on an input of shape {list(planes.shape)}"):
        outputs = network(planes)
    parts = list(outputs) if isinstance(outputs, tuple | list) else [outputs]
    if len(parts) == 3 and isinstance(parts[2], Mapping):  # Only training sees further outputs.
        names = list(parts.pop())
        if not all(isinstance(name, str) and name not in OUTPUT_NAMES for name in names):
            raise UserError(
                f"network.module={about.network.module} must give its further outputs names, "
                "other than logits and values"
            )
    found = [list(each.shape) if torch.is_tensor(each) else type(each).__name__ for each in parts]
    if found != [[count, size * size], [count]]:
        raise UserError(
            f"network.module={about.network.module} must return logits {[count, size * size]} "
            f"and values {[count]} for {count} positions, not {' and '.join(map(str, found))}"
            + ("; further outputs go in one dictionary" if len(parts) > 2 else "")
        )
    if not all(each.dtype == torch.float32 and each.isfinite().all() for each in parts):
        raise UserError(f"network.module={about.network.module} must return finite float32 numbers")
    return parts


@torch.no_grad()
def answers_of(network: nn.Module, about: Description, rules: Rules) -> Answers:
    """What a module in evaluation mode says of a few positions under `rules`."""
    positions = sample_positions(rules)[:_ANSWERS]
    logits, values = _outputs(network, about, positions)
    return Answers([list(each.moves) for each in positions], logits.numpy(), values.tanh().numpy())


def _trace(network: nn.Module, about: Description, any_size: bool) -> bytes:
    snapshots = sample_snapshots(about.rules)[:_TRACED_POSITIONS]
    planes = torch.from_numpy(encode(snapshots, about.rules.size, about.network.planes))
    axes = {name: {0: "positions"} for name in ("planes", "logits", "values")}
    if any_size:
        axes["planes"] |= {1: "size", 2: "size"}
        axes["logits"] |= {1: "points"}
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"), blaming(about.network, "cannot be exported"):
        torch.onnx.export(
            _Exported(network).eval(),
            (planes,),
            buffer,  # type: ignore[arg-type]
            input_names=["planes"],
            output_names=["logits", "values"],
            dynamic_axes=axes,
            opset_version=17,
            dynamo=False,  # The tracer takes a tenth of a second, and torch.export several.
            # Otherwise weights would be folded together, or merged because they are equal now.
            export_params=False,
            do_constant_folding=False,
            keep_initializers_as_inputs=True,
        )
    traced = onnx.load_model_from_string(buffer.getvalue())
    weights = {each.name: each.name.removeprefix(_PREFIX) for each in traced.graph.input[1:]}
    for each in traced.graph.input[1:]:
        each.name = weights[each.name]
    for node in traced.graph.node:
        node.input[:] = [weights.get(name, name) for name in node.input]
    return traced.SerializeToString()


def copy_for_play(network: nn.Module, about: Description) -> nn.Module:
    with blaming(about.network, "cannot be copied"):
        return copy.deepcopy(network).cpu().eval()


def check_trainable(network: nn.Module, about: Description) -> None:
    """A module may behave otherwise in training mode, so try that before any work depends on it."""
    logits, values = _outputs(
        copy_for_play(network, about).train(), about, sample_positions(about.rules)[:_ANSWERS]
    )
    with blaming(about.network, "cannot be trained"):
        (logits.sum() + values.sum()).backward()


def unchecked_model(network: nn.Module, about: Description, any_size: bool = True) -> Model:
    """The module as it is now. `inference/conversion.py` checks that its graph agrees with it."""
    network = copy_for_play(network, about)
    answers = answers_of(network, about, about.rules)
    graph = _trace(network, about, any_size)
    return Model(about, weights_of(network), graph, answers, trusted=True)


def with_weights_of(network: nn.Module, about: Description, earlier: Model) -> Model:
    """Like `unchecked_model`, but it uses the graph of an `earlier` model of the same module."""
    network = copy_for_play(network, about)
    answers = answers_of(network, about, about.rules)
    return Model(about, weights_of(network), earlier.graph, answers, trusted=True)
