"""A run's `settings.json`, from which a resume takes every setting that it is not given."""

import json
from collections.abc import Mapping
from pathlib import Path

from alphazero.errors import Damaged
from alphazero.runs.state import FORMAT_VERSION
from alphazero.settings.declaration import flattened
from alphazero.system.files import check_version, read_bytes, write_bytes

# Settings that a version did not have, with the values that keep its runs as they were.
_UNLESS_STORED: dict[str, object] = {"loss.future_weight": 0.0}
_SINCE_VERSION_2 = {"selfplay.restart_share": 0.0}
_SINCE_VERSION_1 = {"network.module": "resnet", "selfplay.player": "incumbent", "gate.margin": 0.0}


def save_settings(path: Path, sections: Mapping[str, object]) -> None:
    text = json.dumps({"version": FORMAT_VERSION, **sections}, indent=2)
    write_bytes(path, f"{text}\n".encode())


def load_settings(path: Path) -> dict[str, object]:
    """They come back under their dotted names, such as `game.size`."""
    data = read_bytes(path)
    try:
        sections = dict(json.loads(data))
    except (TypeError, ValueError) as error:
        raise Damaged(f"{path} is damaged") from error
    check_version(path, version := sections.pop("version", None), FORMAT_VERSION)
    values = _UNLESS_STORED | flattened(sections) | (_SINCE_VERSION_2 if version <= 2 else {})
    if version == 1:  # A run was named after its preset, unless it was given a name.
        return values | _SINCE_VERSION_1 | {"preset": sections.get("run", "quick")}
    return values
