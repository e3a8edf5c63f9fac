import pytest

from alphazero.game.rules import RULE_NAMES, Rules
from alphazero.inference.backends import CpuBackend, backend_in_use
from alphazero.network.pretrained import pretrained_model
from alphazero.players.names import parse_player


@pytest.mark.parametrize("rule", RULE_NAMES)
def test_every_rule_has_a_network_that_plays_it_in_the_kernels_with_no_warning(rule, caplog):
    rules = Rules(rule=rule)
    parse_player("pretrained@2").check(rules)
    assert backend_in_use(pretrained_model(rules), CpuBackend.FLOAT32) == "Numba float32"
    assert not caplog.text
