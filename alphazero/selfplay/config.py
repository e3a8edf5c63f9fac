"""The settings of self-play and of its pool."""

from dataclasses import dataclass

from alphazero.errors import UserError
from alphazero.inference.backends import DEVICES
from alphazero.inference.shared.device import DEFAULT_BATCH
from alphazero.settings.declaration import Settings, setting

ROOTS = ("puct", "gumbel")


@dataclass(frozen=True)
class SelfPlaySettings(Settings):
    section = "selfplay."

    player: str = setting(
        "newest",
        "The newest network plays, as in AlphaZero, or only the incumbent, as in AlphaGo Zero.",
        among=("newest", "incumbent"),
    )
    workers: int | None = setting(
        None,
        "There are this many workers. With null there is one for each core.",
        least=1,
        most=1024,
    )
    pool: str = setting(
        "local", "Workers are local processes or ray actors.", among=("local", "ray")
    )
    address: str | None = setting(
        None, "The Ray cluster is at HOST:PORT, or auto. With null, Ray is started here."
    )
    device: str | None = setting(
        None,
        "Self-play uses this device. With null it follows device, or under Ray it is the cpu.",
        among=DEVICES,
    )
    batch: int = setting(
        DEFAULT_BATCH, "A GPU evaluates up to this many positions at once.", least=1, most=65536
    )
    hang_seconds: int = setting(60, "A worker with no progress for so long is replaced.", least=1)
    games: int = setting(32, "Each worker plays this many games at once.", least=1, most=4096)
    root: str = setting(
        "puct", "The root uses puct, or gumbel with its own noise, move and target.", among=ROOTS
    )
    visits: int = setting(
        8, "A move gets this many simulations. AlphaZero has 800.", least=2, most=100_000
    )
    dirichlet_alpha: float = setting(
        0.08, "This is the root noise's alpha. AlphaZero's is 0.03 for Go.", above=0
    )
    noise_share: float = setting(
        0.25, "The noise takes this share of the root's priors: epsilon.", least=0, most=1
    )
    temperature: float = setting(1.0, "Early moves are drawn by visits^(1/temperature).", least=0)
    temperature_moves: int = setting(12, "From this move on, the most visited is played.", least=0)
    draw_moves: int | None = setting(
        80, "From this move on, an even game is called a draw. With null, none is.", least=1
    )
    restart_share: float = setting(
        0.5, "This share of games start again from where an earlier one was lost.", least=0, most=1
    )
    starts: str | None = setting(
        None, "Other games start from this file's openings, or from any position of its games."
    )
    opening_stones: int = setting(6, "Or they start from up to this many random stones.", least=0)
    opening_choices: int = setting(
        8, "Of this many openings, the one that the network finds most even is played.", least=1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.address is not None and self.pool != "ray":
            raise UserError("selfplay.address needs selfplay.pool=ray")
