"""Settings are frozen dataclasses whose fields carry their own help text and limits."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import Field, dataclass, field, fields, is_dataclass
from typing import Any, ClassVar, TypeAlias, get_type_hints

from alphazero.errors import UserError

Values: TypeAlias = dict[str, object]  # Settings under their dotted names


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


def arguments(text: str) -> Any:
    """Declare a section's `args`: the keyword arguments of the code that its `module` names."""
    return field(default_factory=dict, hash=False, metadata={"help": text})


def is_argument(key: str) -> bool:
    """Whether a dotted name lies inside a section's `args`, as `loss.args.weight` does."""
    return key.split(".")[1:2] == ["args"] and key.count(".") > 1


@dataclass(frozen=True)
class Settings:
    """Checks every field against its limits, so that a bad value never reaches any work."""

    section: ClassVar[str] = ""  # What the fields are called on the command line: "game.", ...

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if isinstance(value, list):  # OmegaConf has no tuples.
                object.__setattr__(self, item.name, value := tuple(value))
            if value is not None and (need := _unmet(value, item.metadata)):
                raise UserError(f"{self.section}{item.name} must be {need}, not {value!r}")


def _unmet(value: Any, limits: Mapping[str, Any]) -> str | None:
    if isinstance(value, float) and not math.isfinite(value):
        return "a finite number"
    if isinstance(value, dict):
        try:
            json.dumps(value)
        except TypeError:
            return "plain numbers, text or lists"
    if (among := limits.get("among")) is not None and value not in among:
        return "one of " + ", ".join(among)
    if (least := limits.get("least")) is not None and value < least:
        return f"at least {least}"
    if (above := limits.get("above")) is not None and value <= above:
        return f"above {above}"
    if (most := limits.get("most")) is not None and value > most:
        return f"at most {most}"
    return None


def settings_of(schema: type, prefix: str = "") -> Iterator[tuple[str, Field[object]]]:
    """Every setting of the schema, by its dotted name."""
    kinds = get_type_hints(schema)
    for item in fields(schema):
        if is_dataclass(kinds[item.name]):
            yield from settings_of(kinds[item.name], f"{prefix}{item.name}.")
        else:
            yield prefix + item.name, item


def flattened(values: Mapping[str, object], prefix: str = "") -> dict[str, object]:
    """`{"game": {"size": 9}}` as `{"game.size": 9}`."""
    flat: dict[str, object] = {}
    for name, value in values.items():
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = value
    return flat
