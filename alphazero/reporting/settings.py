"""The settings of the matches that draw a run's strength curves."""

from dataclasses import dataclass

from alphazero.settings.declaration import Settings, setting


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
