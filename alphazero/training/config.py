"""Every setting of a training run, with its default. The presets in `configs/` override a few."""

from dataclasses import dataclass, field
from pathlib import Path

from alphazero.errors import UserError
from alphazero.files import typed_path
from alphazero.game.rules import Rules
from alphazero.network.backends import CPU_PRECISIONS, DEVICES
from alphazero.network.model import NetworkSettings
from alphazero.search.search import SearchSettings
from alphazero.selfplay.config import SelfPlaySettings
from alphazero.settings import Settings, setting


@dataclass(frozen=True)
class TrainSettings(Settings):
    section = "train."

    minutes: float = setting(10.0, "how long to train", above=0)
    iterations: int | None = setting(None, "train this many instead; repeatable", least=1)
    positions: int = setting(1500, "new self-play positions an iteration", least=1)
    samples_per_position: float = setting(3.0, "training samples for each new position", above=0)
    batch: int = setting(128, "samples a step (AlphaZero: 4096)", least=1, most=65536)
    learning_rate: float = setting(0.012, "its peak; it falls over the last part", above=0)
    weight_decay: float = setting(0.05, "decoupled, as in AdamW", least=0)
    averaging_steps: int = setting(
        96, "candidates are a moving average of about this many steps' weights", least=1
    )
    advantage_weight: float | None = setting(
        14.0, "the policy target shifts logits by this·advantage; null: it is the visits", above=0
    )
    search_value_share: float = setting(
        0.3, "share of the search's value mixed into the result at each ply", least=0, most=1
    )
    window: int = setting(3000, "the replay holds at least this many recent positions", least=1)
    window_growth: float = setting(0.15, "plus this share of all so far", least=0, most=1)
    window_limit: int = setting(1_000_000, "but never more than this", least=1)
    overlap: bool | None = setting(
        None, "self-play goes on while the rest works; null: with a GPU or 6 workers, on the clock"
    )
    backlog: float = setting(2.0, "overlap: workers pause when so many iterations wait", above=0)
    staleness: int = setting(
        8, "overlap: a game is dropped if it began more promotions ago than this", least=0
    )
    keep_megabytes: float | None = setting(
        None, "old games and generations are deleted beyond this; null: never", above=0
    )


@dataclass(frozen=True)
class GateSettings(Settings):
    section = "gate."

    visits: int = setting(16, "simulations a move", least=1, most=100_000)
    games: int = setting(300, "a candidate that has not passed by then has failed", least=2)
    elo: float = setting(80.0, "the test weighs this gain against none", above=0, most=1000)
    alpha: float = setting(0.1, "chance that an equal network passes", above=0, most=0.49)
    beta: float = setting(0.1, "chance that one with the full gain fails", above=0, most=0.49)
    share: float = setting(0.1, "the most of the budget that the gate may use", above=0, most=0.9)


@dataclass(frozen=True)
class AnchorSettings(Settings):
    section = "anchors."

    players: tuple[str, ...] = setting((), "fixed opponents to chart against: [alphabeta@4,...]")
    every: int = setting(10, "iterations between these matches", least=1)
    games: int = setting(40, "games against each", least=2)
    visits: int = setting(200, "the incumbent's simulations a move", least=1, most=100_000)


@dataclass(frozen=True)
class RunSettings(Settings):
    run: str = setting("quick", "the run's folder under checkpoints/; the preset's name")
    run_dir: str | None = setting(None, "or any other folder")
    init: str | None = setting(None, "a checkpoint, or pretrained, whose weights start a new run")
    seed: int = setting(0, "of all that is random", least=0, most=2**63 - 1)
    device: str = setting("auto", ", ".join(DEVICES), among=DEVICES)
    cpu_precision: str = setting("auto", ", ".join(CPU_PRECISIONS), among=CPU_PRECISIONS)
    game: Rules = field(default_factory=Rules)
    network: NetworkSettings = field(default_factory=NetworkSettings)
    search: SearchSettings = field(default_factory=SearchSettings)
    selfplay: SelfPlaySettings = field(default_factory=SelfPlaySettings)
    train: TrainSettings = field(default_factory=TrainSettings)
    gate: GateSettings = field(default_factory=GateSettings)
    anchors: AnchorSettings = field(default_factory=AnchorSettings)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.run or self.run_dir == "":
            raise UserError("run and run_dir cannot be empty")

    @property
    def folder(self) -> Path:
        return typed_path(self.run_dir) if self.run_dir else Path("checkpoints", self.run)
