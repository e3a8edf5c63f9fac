"""The shipped networks, as one player."""

from dataclasses import dataclass, replace
from typing import Self

from alphazero.game.rules import Rules
from alphazero.inference.backends import Backend, backend_for_play
from alphazero.network.pretrained import former_model, pretrained_model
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

# A tournament's journal that names `pretrained` with no fingerprint was played by these networks.
# They describe stored files, so they must stay as they are when another network is shipped.
_IMPLIED_FINGERPRINTS = {
    "freestyle": "d5c7807000c704637cb75ff8cec9523426c3912129224c5496e9fa19e5429275",
    "standard": "1ae2e48ec4b0926d13cfa21cfde902d8b393dae50fd7f79bf18b13d413a315f5",
    "renju": "423edbe19142c6b4b5adbf2fea2fbd44c22e116606e669a28d9fc66cc3a592ee",
    "caro": "4edb0e8c45dc816030954dad69f5c3677d1427ee08cf30755b596b8bed1b8328",
    "capture": "f4e258e6cb00ab2cf36e0b3d365561f20b410b4b5c0c49b37f749041cc0cc6a4",
}
_IMPLIED_FINGERPRINTS["caro-exact"] = _IMPLIED_FINGERPRINTS["caro"]


@dataclass(frozen=True)
class PretrainedSpec(PlayerSpec):
    """The shipped network for whichever rule is played."""

    search: PlaySettings
    backend: Backend
    release: str | None = None  # It plays a former release's networks.

    has_network = True

    @classmethod
    def parse(cls, name: Name, device: str) -> Self:
        search = with_options(for_play(SearchSettings()), name.options)
        backend = backend_for_play(device, NetworkSettings(module="lines"))
        return cls(name.text, name.budget, search, backend)

    def _for(self, rules: Rules) -> NetworkSpec:
        model = former_model(rules, self.release) if self.release else pretrained_model(rules)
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

    def identity(self, rules: Rules) -> str:
        spec = self._for(rules)
        implied = spec.model.fingerprint == _IMPLIED_FINGERPRINTS.get(rules.rule)
        return self.name if implied else spec.identity(rules)

    def as_in_release(self, release: str) -> Self:
        return replace(self, release=release)

    @property
    def threads(self) -> int:
        return self.search.threads

    def with_threads(self, threads: int) -> Self:
        return replace(self, search=replace(self.search, threads=threads))

    @property
    def pairs_a_task(self) -> int:
        return pairs_sharing_batches(self.budget, self.backend)
