"""`alphazero export`."""

from collections.abc import Sequence
from pathlib import Path

from alphazero.cli.arguments import split_arguments
from alphazero.errors import UserError
from alphazero.network.checkpoint import export_onnx, load_model
from alphazero.settings.declaration import Settings
from alphazero.settings.overrides import parse_settings

Options = Settings
USAGE = """alphazero export CHECKPOINT OUT.onnx

The model describes itself, plays without PyTorch and is accepted wherever a checkpoint is."""


def run(arguments: Sequence[str]) -> None:
    paths, overrides = split_arguments(arguments)
    parse_settings(Options, overrides)
    if len(paths) != 2 or Path(paths[1]).suffix.lower() != ".onnx":
        raise UserError("export takes a checkpoint, then a file name that ends in .onnx")
    model = load_model(paths[0])
    export_onnx(Path(paths[1]), model)
    about = model.description
    print(f"{paths[1]}: network {about.network}, generation {about.generation}, {about.rules}")
