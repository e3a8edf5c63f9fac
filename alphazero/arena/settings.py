"""The settings of a match, and those that it shares with a tournament."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import repeat

from alphazero.arena.openings import generated_openings, match_openings
from alphazero.arena.statistics import Sprt
from alphazero.errors import UserError
from alphazero.game.choice import GameChoice
from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.inference.backends import DEVICES
from alphazero.players.player import PlayerSpec
from alphazero.settings.declaration import Settings, setting
from alphazero.system.cores import usable_cores
from alphazero.system.files import typed_path
from alphazero.workers.local import local_pool
from alphazero.workers.pool import WorkerPool
from alphazero.workers.warm_up import compile_kernels


@dataclass(frozen=True)
class PlayingSettings(Settings):
    seed: int = setting(
        0, "This seeds the order of the openings and the players' random choices.", least=0
    )
    openings: str | None = setting(
        None, "Openings come from this file; null means the shipped book, or random ones."
    )
    swap2: bool = setting(False, "The players make the opening themselves, by Swap2.")
    workers: int | None = setting(
        None,
        "This many processes play the games; null means one for each usable core.",
        least=1,
        most=1024,
    )
    device: str = setting(
        "cpu", f"The networks run on this device, one of {', '.join(DEVICES)}.", among=DEVICES
    )
    json: bool = setting(False, "The result is printed as one JSON object.")
    game: GameChoice = field(default_factory=GameChoice)

    def rules_for(self, specs: Sequence[PlayerSpec]) -> Rules:
        rules = self.game.rules([spec.home_rules for spec in specs if spec.home_rules])
        if self.swap2 and (self.openings or rules.connect < 5):
            raise UserError(
                "swap2=true takes no openings file, and needs game.connect of 5 or more"
            )
        for spec in {spec.name: spec for spec in specs}.values():
            spec.check(rules)
        return rules

    def openings_for(self, rules: Rules, *, use_book: bool = True) -> Iterator[Position]:
        """Games that began from random openings go on with them, by turning `use_book` off."""
        if self.swap2:
            return repeat(Position(rules))
        if self.openings is not None:
            return match_openings(rules, self.seed, typed_path(self.openings))
        return (match_openings if use_book else generated_openings)(rules, self.seed)

    def pool_for(self, specs: Sequence[PlayerSpec]) -> WorkerPool:
        """Kernels are compiled here first, so that the workers find them in the cache."""
        compile_kernels(specs)
        return local_pool(self.workers or max(usable_cores() // max(s.threads for s in specs), 1))


@dataclass(frozen=True)
class SprtSettings(Settings):
    section = "sprt."

    elo0: float = setting(
        0.0,
        "The sequential test (SPRT) should fail if A leads by only this many Elo.",
        least=-1000,
        most=1000,
    )
    elo1: float | None = setting(
        None,
        "The test should pass if A leads by this many Elo; giving it stops the match on a verdict.",
        most=1000,
    )
    alpha: float = setting(
        0.05,
        "This is the chance that the test passes although the lead is elo0.",
        above=0,
        most=0.49,
    )
    beta: float = setting(
        0.05,
        "This is the chance that the test fails although the lead is elo1.",
        above=0,
        most=0.49,
    )

    def test(self) -> Sprt | None:
        if self.elo1 is None:
            if self != SprtSettings():
                raise UserError("the sequential test needs sprt.elo1")
            return None
        if self.elo1 <= self.elo0:
            raise UserError("sprt.elo1 must be above sprt.elo0")
        return Sprt(self.elo0, self.elo1, self.alpha, self.beta)


@dataclass(frozen=True)
class MatchSettings(PlayingSettings):
    games: int = setting(
        100,
        "The match has at most this many games, and each opening is played from both sides.",
        least=1,
    )
    sgf: str | None = setting(
        None, "The games are saved in this file; null means a new file in results/."
    )
    sprt: SprtSettings = field(default_factory=SprtSettings)
