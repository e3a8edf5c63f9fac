import json
import subprocess
import sys

import numpy as np
import pytest
import torch

from alphazero.errors import UserError
from alphazero.inference.backends import CpuBackend, make_evaluator
from alphazero.network.checkpoint import export_onnx, load_model
from alphazero.network.samples import sample_snapshots

FRESH_PROCESS = """
import sys
from alphazero.inference.backends import Backend, CpuBackend, make_evaluator
from alphazero.network.checkpoint import load_model
from alphazero.network.samples import sample_snapshots
model = load_model(sys.argv[1])
rules = model.description.rules
print(make_evaluator(model, rules, CpuBackend.INT8).evaluate(sample_snapshots(rules))[1].tolist())
assert "torch" not in sys.modules or sys.argv[1].endswith(".pt")
"""


@pytest.mark.parametrize("suffix", [".pt", ".onnx"])
def test_a_fresh_process_gets_the_same_outputs(checkpoint, suffix):
    model = load_model(checkpoint)
    export_onnx(checkpoint.with_suffix(".onnx"), model)
    path, rules = checkpoint.with_suffix(suffix), model.description.rules
    assert load_model(path).description == model.description
    _, values = make_evaluator(model, rules, CpuBackend.INT8).evaluate(sample_snapshots(rules))
    printed = subprocess.check_output([sys.executable, "-c", FRESH_PROCESS, path])
    assert json.loads(printed) == values.tolist()


@pytest.mark.parametrize("suffix", [".pt", ".onnx"])
def test_a_torn_file_is_refused(checkpoint, suffix):
    export_onnx(checkpoint.with_suffix(".onnx"), load_model(checkpoint))
    path = checkpoint.with_suffix(suffix)
    whole = path.read_bytes()
    for length in np.linspace(0, len(whole) - 1, 25).astype(int):
        path.write_bytes(whole[:length])
        with pytest.raises(UserError, match=r"damaged|does not describe"):
            load_model(path)


def test_a_changed_byte_is_noticed(checkpoint):
    data = bytearray(checkpoint.read_bytes())
    data[len(data) // 2] ^= 1
    checkpoint.write_bytes(data)
    with pytest.raises(UserError, match="damaged"):
        load_model(checkpoint)


def test_loading_runs_no_code(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    torch.save({"description": Trap()}, tmp_path / "trap.pt")
    with pytest.raises(UserError):
        load_model(tmp_path / "trap.pt")
    assert not (tmp_path / "ran").exists()


def test_a_newer_format_says_so(checkpoint):
    content = torch.load(checkpoint)
    content["description"] = json.dumps(json.loads(content["description"]) | {"version": 99})
    torch.save(content, checkpoint)
    with pytest.raises(UserError, match="format version 99"):
        load_model(checkpoint)
