"""The settings of a match, and those that it shares with a tournament."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import repeat

from alphazero.arena.openings import match_openings
from alphazero.arena.statistics import Sprt
from alphazero.errors import UserError
from alphazero.files import typed_path
from alphazero.game.choice import GameChoice
from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.network.inference.backends import DEVICES
from alphazero.players.player import PlayerSpec
from alphazero.settings import Settings, setting
from alphazero.workers.local import local_pool, usable_cores
from alphazero.workers.pool import WorkerPool
from alphazero.workers.warm_up import compile_kernels


@dataclass(frozen=True)
class PlayingSettings(Settings):
    seed: int = setting(0, "of the openings and of random players", least=0)
    openings: str | None = setting(None, "a file of them; null: our book, or random ones")
    swap2: bool = setting(False, "the players make the opening themselves, by Swap2")
    workers: int | None = setting(None, "processes; null: one a usable core", least=1, most=1024)
    device: str = setting("cpu", f"of the networks: {', '.join(DEVICES)}", among=DEVICES)
    json: bool = setting(False, "print the result as one JSON object")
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

    def openings_for(self, rules: Rules) -> Iterator[Position]:
        if self.swap2:
            return repeat(Position(rules))
        path = None if self.openings is None else typed_path(self.openings)
        return match_openings(rules, self.seed, path)

    def pool_for(self, specs: Sequence[PlayerSpec]) -> WorkerPool:
        """Kernels are compiled here first, so that the workers find them in the cache."""
        compile_kernels(specs)
        return local_pool(self.workers or max(usable_cores() // max(s.threads for s in specs), 1))


@dataclass(frozen=True)
class SprtSettings(Settings):
    section = "sprt."

    elo0: float = setting(0.0, "the lead of A that should fail", least=-1000, most=1000)
    elo1: float | None = setting(
        None, "the lead that should pass; giving it stops the match on a verdict", most=1000
    )
    alpha: float = setting(0.05, "chance of passing at elo0", above=0, most=0.49)
    beta: float = setting(0.05, "chance of failing at elo1", above=0, most=0.49)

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
        100, "how many, or at most; each opening is played from both sides", least=1
    )
    sgf: str | None = setting(None, "where the games go; null: a new file in results/")
    sprt: SprtSettings = field(default_factory=SprtSettings)
