import numpy as np
import pytest

from alphazero.errors import UserError
from alphazero.game.rules import Rules
from alphazero.game.symmetry import symmetries
from alphazero.network.planes import ALL_PLANES, encode
from alphazero.runs.replay_files import load_games, save_games
from alphazero.training.config import TrainSettings
from alphazero.training.replay import Replay
from tests.helpers import self_play

RULES = Rules(9, rule="capture")


@pytest.fixture(scope="module")
def games():
    return self_play(RULES, 500)


def test_planes_and_targets_turn_together(games):
    replay = Replay(RULES, TrainSettings(), tactics=True)
    replay.add(games, 0)
    every = np.arange(replay.positions)
    plain = replay.samples(every, 0 * every)
    assert np.array_equal(
        plain.values,
        np.concatenate([game.value_targets(TrainSettings.search_value_share) for game in games]),
    )
    assert not plain.allowed[plain.snapshots["stones"][:, :81] < 2].any()
    assert plain.advantages.any() and not plain.advantages[~plain.allowed].any()
    planes = encode(plain.snapshots, 9, ALL_PLANES).reshape(len(every), 81, -1)
    for turn, turned in enumerate(symmetries(9)):
        other = replay.samples(every, 0 * every + turn)
        assert np.array_equal(other.policies[:, turned], plain.policies)
        assert np.array_equal(other.advantages[:, turned], plain.advantages)
        assert np.array_equal(other.allowed[:, turned], plain.allowed)
        assert np.array_equal(other.values, plain.values)
        other_planes = encode(other.snapshots, 9, ALL_PLANES).reshape(planes.shape)
        assert np.array_equal(other_planes[:, turned], planes)


def test_the_window_grows_with_the_run_and_keeps_the_newest(games):
    longest = max(len(game.plies) for game in games)
    for so_far, window in ((0, 50), (200, 150), (9999, 200)):
        replay = Replay(RULES, TrainSettings(window=50, window_growth=0.5, window_limit=200), True)
        replay.add(games, so_far)
        assert window <= replay.positions < window + longest


def test_games_come_back_from_disk_as_they_were(games, tmp_path):
    path = tmp_path / "games.npz"
    for some in ([], games):
        save_games(path, some)
        for ours, theirs in zip(load_games(path), some, strict=True):
            assert all(np.array_equal(value, getattr(theirs, k)) for k, value in vars(ours).items())
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(UserError, match="damaged"):
        load_games(path)
