"""Settings are frozen dataclasses whose fields carry their own help text and limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from alphazero.errors import UserError


def setting(
    default: Any,
    text: str,
    *,
    least: float | None = None,
    above: float | None = None,
    most: float | None = None,
    among: Sequence[str] | None = None,
) -> Any:
    """Declare a field with the text that `--help` prints and the values that it may take."""
    limits = {"least": least, "above": above, "most": most, "among": among}
    return field(default=default, metadata={"help": text, **limits})


@dataclass(frozen=True)
class Settings:
    """Checks every field against its limits, so that a bad value never reaches any work."""

    section: ClassVar[str] = ""  # What the fields are called on the command line: "game.", ...

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if value is not None and item.metadata and (need := _unmet(value, item.metadata)):
                raise UserError(f"{self.section}{item.name} must be {need}, not {value!r}")


def _unmet(value: Any, limits: Any) -> str | None:
    if isinstance(value, float) and not math.isfinite(value):
        return "a finite number"
    if limits["among"] is not None and value not in limits["among"]:
        return "one of " + ", ".join(limits["among"])
    if limits["least"] is not None and value < limits["least"]:
        return f"at least {limits['least']}"
    if limits["above"] is not None and value <= limits["above"]:
        return f"above {limits['above']}"
    if limits["most"] is not None and value > limits["most"]:
        return f"at most {limits['most']}"
    return None
