"""Models on disk: PyTorch checkpoints (.pt) and exported models (.onnx). Neither can run code."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

import onnx
from google.protobuf.message import DecodeError

from alphazero.errors import Damaged
from alphazero.files import read_bytes, write_bytes
from alphazero.network.graph import build_graph
from alphazero.network.model import Description, Model

_ONNX_KEY = "alphazero"


def save_torch_file(path: Path, content: dict[str, Any]) -> None:
    import torch

    buffer = io.BytesIO()  # PyTorch would report a full disk as an internal error.
    torch.save(content, buffer)
    write_bytes(path, buffer.getvalue())


def load_torch_file(path: Path) -> dict[str, Any]:
    data = io.BytesIO(read_bytes(path))
    import torch

    try:
        with zipfile.ZipFile(data) as archive:  # PyTorch does not look at the checksums.
            if archive.testzip() is not None:
                raise zipfile.BadZipFile
        data.seek(0)
        with warnings.catch_warnings(action="ignore"):
            return dict(torch.load(data, map_location="cpu", weights_only=True))
    except Exception as error:  # What a torn file raises depends on where it is torn.
        raise Damaged(f"{path} is damaged or is not a checkpoint") from error


def save_checkpoint(path: Path, model: Model) -> None:
    import torch

    weights = {name: torch.tensor(each) for name, each in model.weights.items()}
    save_torch_file(path, {"description": model.description.to_json(), "weights": weights})


def export_onnx(path: Path, model: Model) -> None:
    """The float graph, for any ONNX runtime. `load_model` reads the weights back out of it."""
    graph = build_graph(model)
    onnx.helper.set_model_props(graph, {_ONNX_KEY: model.description.to_json()})
    write_bytes(path, graph.SerializeToString())


def _load_checkpoint(path: Path) -> Model:
    content = load_torch_file(path)
    description = Description.from_json(content.get("description", ""), path)
    try:
        return Model(description, {name: w.numpy() for name, w in content["weights"].items()})
    except (AttributeError, KeyError, RuntimeError, TypeError) as error:
        raise Damaged(f"{path} is damaged: it holds no weights") from error


def _load_onnx(path: Path) -> Model:
    try:
        graph = onnx.load_model_from_string(read_bytes(path))
    except DecodeError as error:
        raise Damaged(f"{path} is damaged or is not an ONNX model") from error
    properties = {each.key: each.value for each in graph.metadata_props}
    description = Description.from_json(properties.get(_ONNX_KEY, ""), path)
    shapes = description.network.shapes()
    stored = [each for each in graph.graph.initializer if each.name in shapes and each.raw_data]
    try:
        return Model(description, {each.name: onnx.numpy_helper.to_array(each) for each in stored})
    except (TypeError, ValueError) as error:
        raise Damaged(f"{path} is damaged: its weights cannot be read") from error


def load_model(path: Path | str) -> Model:
    """Read a checkpoint, or an exported model, which needs no PyTorch."""
    path = Path(path)
    load = _load_onnx if path.suffix.lower() == ".onnx" else _load_checkpoint
    return load(path).checked(path)
