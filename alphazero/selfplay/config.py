"""The settings of self-play and of its pool."""

from dataclasses import dataclass

from alphazero.errors import UserError
from alphazero.network.backends import DEVICES
from alphazero.settings import Settings, setting

ROOTS = ("puct", "gumbel")


@dataclass(frozen=True)
class SelfPlaySettings(Settings):
    section = "selfplay."

    workers: int | None = setting(None, "how many; null: one a usable core", least=1, most=1024)
    pool: str = setting("local", "local processes, or ray actors", among=("local", "ray"))
    address: str | None = setting(None, "of a Ray cluster: HOST:PORT or auto; null: start Ray here")
    device: str | None = setting(
        None, "of the workers; null: the learner's, or under Ray the cpu", among=DEVICES
    )
    hang_seconds: int = setting(60, "a worker with no progress for so long is replaced", least=1)
    games: int = setting(32, "games that each worker plays at once", least=1, most=4096)
    root: str = setting(
        "puct", "puct; or gumbel, with its own noise, move choice and policy target", among=ROOTS
    )
    visits: int = setting(20, "simulations a move (AlphaZero: 800)", least=2, most=100_000)
    dirichlet_alpha: float = setting(0.08, "α of the root noise (AlphaZero, Go: 0.03)", above=0)
    noise_share: float = setting(0.25, "ε: the noise's share of the root priors", least=0, most=1)
    temperature: float = setting(1.0, "τ: early moves are drawn by N^(1/τ)", least=0)
    temperature_moves: int = setting(12, "then, from this move on, the most visited", least=0)
    draw_moves: int | None = setting(
        80, "from this move on, a game that the search finds even is a draw; null: never", least=1
    )
    opening_stones: int = setting(6, "games start from up to this many random stones", least=0)
    opening_choices: int = setting(
        8, "of this many openings, the one that the network finds most even is played", least=1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.address is not None and self.pool != "ray":
            raise UserError("selfplay.address needs selfplay.pool=ray")
