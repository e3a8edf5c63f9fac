"""The shipped networks, as one player."""

from dataclasses import dataclass
from typing import Self

from alphazero.game.rules import Rules
from alphazero.network.backends import Backend, choose_backend
from alphazero.network.pretrained import pretrained_model
from alphazero.players.name_syntax import Name, with_options
from alphazero.players.network import NetworkPlayer, NetworkSpec, for_play, pairs_sharing_batches
from alphazero.players.player import PlayerSpec
from alphazero.search.search import SearchSettings


@dataclass(frozen=True)
class PretrainedSpec(PlayerSpec):
    """The shipped network for whichever rule is played."""

    search: SearchSettings
    backend: Backend

    has_network = True

    @classmethod
    def parse(cls, name: Name, device: str) -> Self:
        search = with_options(for_play(SearchSettings()), name.options)
        return cls(name.text, name.budget, search, choose_backend(device))

    def _for(self, rules: Rules) -> NetworkSpec:
        model = pretrained_model(rules)
        return NetworkSpec(
            self.name,
            self.budget,
            model,
            self.search,
            self.backend,
            megabytes=self.megabytes,
            alone=self.alone,
        )

    def build(self, rules: Rules) -> NetworkPlayer:
        return self._for(rules).build(rules)

    def check(self, rules: Rules) -> None:
        self._for(rules).check(rules)

    @property
    def pairs_a_task(self) -> int:
        return pairs_sharing_batches(self.budget)
