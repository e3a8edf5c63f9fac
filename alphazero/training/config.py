"""Every setting of a training run, with its default. The presets in `configs/` override a few.

These suit ten minutes on two cores. `configs/preset/quick.yaml` scales them for more.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from alphazero.errors import UserError
from alphazero.game.rules import Rules
from alphazero.inference.backends import CPU_PRECISIONS, DEVICES
from alphazero.network.settings import NetworkSettings
from alphazero.search.search import SearchSettings
from alphazero.selfplay.config import SelfPlaySettings
from alphazero.settings.declaration import Settings, arguments, setting
from alphazero.system.files import typed_path
from alphazero.system.user_code import is_dotted_name

_VISITS_A_SAMPLE = 4  # Training on a sample costs about as much as this many visits.


@dataclass(frozen=True)
class TrainSettings(Settings):
    section = "train."

    minutes: float = setting(10.0, "Training lasts this long.", above=0)
    iterations: int | None = setting(
        None, "Or it lasts this many iterations, and can then be repeated exactly.", least=1
    )
    new_budget: bool | None = setting(
        None, "A stopped run starts its budget again. With null it does if the budget has changed."
    )
    positions: int = setting(2000, "Self-play adds this many positions in an iteration.", least=1)
    samples_per_position: float = setting(
        3.0, "The learner takes this many samples for each new position: the replay ratio.", above=0
    )
    batch: int = setting(
        128, "A step takes this many samples. AlphaZero's take 4096.", least=1, most=65536
    )
    learning_rate: float = setting(0.012, "This is the peak learning rate.", above=0)
    schedule: str = setting(
        "linear",
        "After a short warm-up the learning rate falls as linear or cosine, or stays constant.",
        among=("linear", "cosine", "constant"),
    )
    weight_decay: float = setting(
        0.05, "The built-in optimiser's weight decay is decoupled, as in AdamW.", least=0
    )
    averaging_steps: int = setting(
        96, "A candidate is the moving average (EMA) of about this many steps' weights.", least=1
    )
    advantage_weight: float | None = setting(
        14.0,
        "The policy target shifts logits by this times the advantage. With null it is the visits.",
        above=0,
    )
    search_value_share: float = setting(
        0.2,
        "The value target is TD(lambda), and this is 1 - lambda. At 0 it is the result.",
        least=0,
        most=1,
    )
    window: int = setting(3000, "The replay holds at least this many recent positions.", least=1)
    window_growth: float = setting(0.1, "It also holds this share of all so far.", least=0, most=1)
    window_limit: int = setting(1_000_000, "It never holds more than this.", least=1)
    overlap: bool | None = setting(
        None, "Self-play goes on during learning. With null it does given a GPU or 3 workers."
    )
    backlog: float = setting(
        2.0, "With overlap, workers pause when this many iterations' games wait.", above=0
    )
    staleness: int | None = setting(
        None, "With overlap, games that began more networks ago than this are dropped.", least=0
    )
    keep_megabytes: float | None = setting(
        None,
        "Old games, generations and curves are thinned to keep the folder within this.",
        above=0,
    )


def _check_own_code(section: str, module: str | None, args: dict[str, Any], example: str) -> None:
    if module is None and args:
        raise UserError(f"{section}args needs {section}module, such as {example}")
    if module is not None and not is_dotted_name(module):
        raise UserError(f"{section}module must be a name such as {example}, not {module!r}")


@dataclass(frozen=True)
class LossSettings(Settings):
    section = "loss."

    policy_weight: float = setting(1.0, "The policy's cross-entropy has this weight.", least=0)
    value_weight: float = setting(3.0, "The value's cross-entropy has this weight.", least=0)
    module: str | None = setting(None, "Your own function is the loss, as in my.loss.")
    args: dict[str, Any] = arguments("It is given these arguments, as in loss.args.weight=0.2.")
    future_weight: float = setting(
        0.6, "The line network also learns where the next stones go, with this weight.", least=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_own_code(self.section, self.module, self.args, "my.loss")


@dataclass(frozen=True)
class OptimiserSettings(Settings):
    section = "optimiser."

    module: str | None = setting(
        None, "This class, such as torch.optim.SGD, takes the place of Muon and Adam."
    )
    args: dict[str, Any] = arguments("It is given these, as in optimiser.args.momentum=0.9.")

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_own_code(self.section, self.module, self.args, "torch.optim.SGD")


@dataclass(frozen=True)
class GateSettings(Settings):
    section = "gate."

    visits: int | None = setting(
        None, "A move gets this many simulations, or with null self-play's.", least=1, most=100_000
    )
    games: int = setting(160, "A match has at most this many games.", least=2)
    elo: float = setting(30.0, "A candidate that gains this much should pass.", least=0, most=1000)
    margin: float = setting(30.0, "One that is this much worse should fail.", least=0, most=1000)
    alpha: float = setting(0.05, "The worse one passes with about this chance.", above=0, most=0.49)
    beta: float = setting(0.05, "The better one fails with about this chance.", above=0, most=0.49)
    share: float = setting(
        0.05, "The gate may use this share of the work. At 0 all pass.", least=0, most=0.9
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.elo == self.margin == 0:
            raise UserError("gate.elo or gate.margin must be above 0")


@dataclass(frozen=True)
class AnchorSettings(Settings):
    section = "anchors."

    pretrained_games: int = setting(
        64, "Each point of the strength curve takes this many quick games.", least=0
    )
    players: tuple[str, ...] = setting(
        (), "These opponents are charted too, as in [alphabeta@4,uct]."
    )
    every: int = setting(10, "This many iterations pass between matches against them.", least=1)
    games: int = setting(40, "Each of them gets this many games.", least=2)
    visits: int = setting(
        200, "Against them the incumbent has this many visits.", least=1, most=100_000
    )


@dataclass(frozen=True)
class RunSettings(Settings):
    preset: str = setting("quick", "A preset changes a few of these defaults.")
    run: str = setting("quick", "The run's folder under checkpoints/ is named after the preset.")
    run_dir: str | None = setting(None, "Or the run lives in this folder.")
    init: str | None = setting(None, "A new run starts from this checkpoint, or from pretrained.")
    seed: int = setting(0, "It seeds all that is random.", least=0, most=2**63 - 1)
    device: str = setting("auto", f"The device is one of {', '.join(DEVICES)}.", among=DEVICES)
    needs_gpu: bool = setting(
        False, "A new run is refused without a GPU, and its games are fitted to the memory."
    )
    cpu_precision: str = setting(
        "auto",
        f"On a CPU, self-play uses one of {', '.join(CPU_PRECISIONS)}.",
        among=CPU_PRECISIONS,
    )
    game: Rules = field(default_factory=Rules)
    network: NetworkSettings = field(default_factory=NetworkSettings)
    search: SearchSettings = field(default_factory=SearchSettings)
    selfplay: SelfPlaySettings = field(default_factory=SelfPlaySettings)
    train: TrainSettings = field(default_factory=TrainSettings)
    loss: LossSettings = field(default_factory=LossSettings)
    optimiser: OptimiserSettings = field(default_factory=OptimiserSettings)
    gate: GateSettings = field(default_factory=GateSettings)
    anchors: AnchorSettings = field(default_factory=AnchorSettings)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.run or self.run_dir == "":
            raise UserError("run and run_dir cannot be empty")

    @property
    def gate_visits(self) -> int:
        return self.gate.visits or self.selfplay.visits

    def gate_credit(self, positions: int) -> float:
        """The gate's share of the work of searching these and learning from them, in visits."""
        work = self.selfplay.visits + _VISITS_A_SAMPLE * self.train.samples_per_position
        return self.gate.share * positions * work

    @property
    def folder(self) -> Path:
        return folder_of(self.run, self.run_dir)


def folder_of(run: str, run_dir: str | None) -> Path:
    return typed_path(run_dir) if run_dir else Path("checkpoints", run)
