"""Why this PyTorch cannot use a GPU that the machine has, and what to do about it."""

import os
import platform
import re
import subprocess
from functools import cache

import torch

_BUILDS = "https://pytorch.org/get-started/locally"


@cache
def _nvidia_card() -> list[str]:
    """The first card's name, its driver's version and its compute capability, or an empty list."""
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):  # The user has hidden the cards.
        return []
    query = ["nvidia-smi", "--query-gpu=name,driver_version,compute_cap", "--format=csv,noheader"]
    try:
        text = subprocess.check_output(
            query, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, text=True, timeout=10
        )
    except (OSError, subprocess.SubprocessError):
        return []
    fields = [each.strip() for each in text.partition("\n")[0].rsplit(",", 2)]
    return fields if len(fields) == 3 else []


def _is_too_old(capability: str) -> bool:
    """A build has kernels for some compute capabilities, and they also serve later cards."""
    built_for = [int(each) for each in re.findall(r"\d+", " ".join(torch.cuda.get_arch_list()))]
    number = capability.replace(".", "")
    return number.isdigit() and int(number) < min(built_for, default=0)


def unusable_gpu() -> str | None:
    """One line with the cause and the remedy, or None if there is no such GPU."""
    if platform.system() == "Darwin":
        if torch.backends.mps.is_available():
            return None
        return "PyTorch cannot use this Mac's GPU: it needs Apple silicon and macOS 14 or later"
    if not (card := _nvidia_card()):
        return None
    (name, driver, capability), ours = card, f"PyTorch {torch.__version__}"
    if torch.version.cuda is None:
        return f"{ours} has no CUDA for the {name}: install a CUDA build from {_BUILDS}"
    older_build = f"install a build for an older CUDA from {_BUILDS}"
    if not torch.cuda.is_available():
        return (
            f"{ours} needs CUDA {torch.version.cuda}, and cannot use the {name} with its driver "
            f"{driver}: update the driver, or {older_build}"
        )
    if _is_too_old(capability):
        return f"{ours} has no kernels for the {name}: {older_build}"
    return None
