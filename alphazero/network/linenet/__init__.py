"""The line networks: their PyTorch modules, and kernels that compute the same faster on a CPU.

| File                           | Its job                                                      |
| ------------------------------ | ------------------------------------------------------------ |
| `module.py`, `directional.py`  | The two definitions. Read them first, in this order          |
| `windows.py`, `lookup.py`      | How a line through a point becomes a row of the table        |
| `table.py`, `stem.py`,         | One layer each: its weights as arrays, its `forward` kernel, |
| `messages.py`, `block.py`,     | and its `backward` kernel                                    |
| `heads.py`                     |                                                              |
| `block_int16.py`               | A block's forward kernel in 16-bit integers, for play        |
| `passes.py`                    | The layers in their order, there and back                    |
| `evaluator.py`, `gradient.py`  | What the search calls, and what the learner calls            |
| `workspace.py`, `vectors.py`   | The points, memory and arithmetic that all layers share      |

To add a kind of layer, put it in a module. The network then trains and plays, slowly. For speed,
write a file like `block.py`, and add the layer to `passes.py`. `tests/network/linenet/
test_gradient.py` holds its kernels to autograd as it stands, and names each weight that differs.
"""

import importlib
from typing import Any


def __getattr__(name: str) -> Any:
    """The module is imported on first use, since the kernels play without PyTorch."""
    if name not in ("LineNet", "Block", "Table", "activation", "pooled"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.module"), name)
