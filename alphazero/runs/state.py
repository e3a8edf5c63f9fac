"""What a run needs to go on, beside its generations and games. It is stored as `state.pt`."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Self, TypeAlias

from alphazero.errors import Damaged
from alphazero.network.checkpoint import load_torch_file, save_torch_file
from alphazero.system.files import check_version

FORMAT_VERSION = 2  # It is the version of the whole folder.

Row: TypeAlias = dict[str, float]  # A line of metrics.jsonl; reporting/metrics.py names its keys.


@dataclass
class RunState:
    iteration: int = 0
    games: int = 0
    positions: int = 0
    seconds: float = 0.0
    samples_due: float = 0.0  # What the replay ratio still allows the learner
    elo: float = 0.0  # The incumbent's, by the gate's count
    incumbent: int = 0  # Its generation
    init: str | None = None  # The fingerprint of generation 0, if `init=` gave its weights
    learner: dict[str, object] = field(default_factory=dict)  # See `Learner.state`.
    metrics: Row = field(default_factory=dict)  # The iteration's line, in case a crash tears it

    def save(self, path: Path) -> None:
        save_torch_file(path, {"version": FORMAT_VERSION, **vars(self)})

    @classmethod
    def load(cls, path: Path) -> Self:
        stored = load_torch_file(path)
        check_version(path, stored.get("version"), FORMAT_VERSION)
        try:
            return cls(**{item.name: stored[item.name] for item in fields(cls)})
        except KeyError as error:
            raise Damaged(f"{path} is damaged: it lacks {error}") from error
