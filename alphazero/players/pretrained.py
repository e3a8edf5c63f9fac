"""The shipped networks, as one player."""

from dataclasses import dataclass, replace
from typing import Self

from alphazero.game.rules import Rules
from alphazero.inference.backends import Backend, backend_for_play
from alphazero.network.pretrained import pretrained_model
from alphazero.network.settings import NetworkSettings
from alphazero.players.name_syntax import Name, with_options
from alphazero.players.network import (
    NetworkPlayer,
    NetworkSpec,
    PlaySettings,
    for_play,
    pairs_sharing_batches,
)
from alphazero.players.player import PlayerSpec
from alphazero.search.search import SearchSettings


@dataclass(frozen=True)
class PretrainedSpec(PlayerSpec):
    """The shipped network for whichever rule is played."""

    search: PlaySettings
    backend: Backend

    has_network = True

    @classmethod
    def parse(cls, name: Name, device: str) -> Self:
        search = with_options(for_play(SearchSettings()), name.options)
        backend = backend_for_play(device, NetworkSettings())
        return cls(name.text, name.budget, search, backend)

    def _for(self, rules: Rules) -> NetworkSpec:
        return NetworkSpec(
            self.name,
            self.budget,
            pretrained_model(rules),
            self.search,
            self.backend,
            megabytes=self.megabytes,
            alone=self.alone,
            time_control=self.time_control,
        )

    def build(self, rules: Rules) -> NetworkPlayer:
        return self._for(rules).build(rules)

    def check(self, rules: Rules) -> None:
        if rules.connect != 5:  # With five, each rule has the network that is meant for it.
            self._for(rules).check(rules)

    def content(self, rules: Rules) -> dict[str, str]:
        return self._for(rules).content(rules)

    @property
    def threads(self) -> int:
        return self.search.threads

    def with_threads(self, threads: int) -> Self:
        return replace(self, search=replace(self.search, threads=threads))

    @property
    def pairs_a_task(self) -> int:
        return pairs_sharing_batches(self.budget, self.backend)
