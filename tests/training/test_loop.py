import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.hparams.metadata import parse_session_start_info_plugin_data

from alphazero.errors import UserError
from alphazero.game.position import Position
from alphazero.inference.backends import CpuBackend, make_evaluator
from alphazero.launch.compose import run_settings
from alphazero.network.checkpoint import load_model
from alphazero.network.pretrained import pretrained_model
from alphazero.players.names import parse_player
from alphazero.players.player import Turn
from alphazero.runs.folder import RunFolder
from alphazero.system.files import locked
from alphazero.training.config import TrainSettings
from alphazero.training.first_generation import starting_model
from alphazero.training.run import Run
from tests.helpers import TICTACTOE, smoke, stones, stored_games, train, written_steps

QUIET = "train.positions=60", "gate.games=2", "anchors.pretrained_games=0"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_run_has_its_files_and_its_weights_change_each_iteration(run):
    assert len({load_model(path).fingerprint for path in run.generations()}) == 4
    rows = run.read_metrics()
    assert [row["iteration"] for row in rows] == [1, 2, 3]
    assert run.best.read_bytes() == run.generation(rows[-1]["incumbent"]).read_bytes()
    assert rows[-1]["samples_per_position"] == pytest.approx(
        TrainSettings.samples_per_position, 0.1
    )
    assert all(row["mean_batch"] > 4 for row in rows)
    assert all((row["incumbent"] == row["iteration"]) == row.get("promoted", False) for row in rows)
    assert json.loads((run.path / "settings.json").read_text())["game"]["size"] == 6


def test_tensorboard_reads_the_curves_and_pictures(run):
    events = EventAccumulator(str(run.tensorboard)).Reload()
    losses = [row["policy_loss"] for row in run.read_metrics()]
    assert [each.value for each in events.Scalars("2_loss/policy_loss")] == pytest.approx(losses)
    assert events.Images("7_pictures/policy")[0].encoded_image_string.startswith(b"\x89PNG")


def test_three_workers_overlap_and_train_a_whole_run(cli):
    command = "train", "preset=smoke", "selfplay.workers=3", "train.minutes=0.03"
    assert cli.run(*command) == 0, cli.err
    assert "3 local workers, overlapped" in cli.err and "Finished after" in cli.out
    run = RunFolder(Path("checkpoints/smoke"))
    rows, games = run.read_metrics(), stored_games(run)
    assert [row["iteration"] for row in rows] == written_steps(run.tensorboard)
    assert len({load_model(path).fingerprint for path in run.generations()}) == len(rows) + 1 > 2
    assert sum(len(game.plies) for game in games) == rows[-1]["positions"]
    assert max(row["backlog"] for row in rows) > 0, "the workers played while the learner trained"
    assert not any(row["stale_games"] for row in rows)
    assert rows[-1]["rated_generation"] == len(rows) and not run.load_state().spent
    assert load_model(run.best).description.generation == rows[-1]["incumbent"] > 0


def test_the_same_seed_gives_the_same_weights(finished, tmp_path):
    train(smoke(tmp_path, "selfplay.workers=2"))
    ours, theirs = (load_model(RunFolder(each).generation(3)) for each in (finished, tmp_path))
    assert ours.fingerprint == theirs.fingerprint


def test_a_resume_carries_on_the_optimiser_replay_and_curves(run):
    settings, last = smoke(run.path, *QUIET, "train.iterations=1"), run.read_metrics()[-1]
    resumed = Run(settings, "cpu", 1)
    assert (resumed.learner.steps, resumed.replay.positions) == (last["steps"], last["window"])
    means = resumed.learner.state()["optimiser"]["means"]
    assert [mean.numel() for mean in means if not mean.any()] == [1]  # The policy's bias is fixed.
    assert resumed.newest.fingerprint == load_model(run.generation(3)).fingerprint
    row = train(settings)
    assert row["iteration"] == 4 and row["seconds"] > last["seconds"]
    assert row["positions"] == last["positions"] + row["new_positions"]
    assert written_steps(run.tensorboard) == [1, 2, 3, 4]


@pytest.mark.parametrize("survived", range(8))
def test_a_crash_at_any_write_loses_at_most_its_iteration(run, monkeypatch, survived):
    class Crash(BaseException):
        pass

    writes, real_fsync = iter(range(survived)), os.fsync

    def fsync(descriptor):
        if next(writes, None) is None:
            raise Crash
        real_fsync(descriptor)

    settings = smoke(run.path, *QUIET, "train.iterations=2")
    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(os, "fsync", fsync)
        train(settings)
    last = train(replace(settings, train=replace(settings.train, iterations=1)))["iteration"]
    every = list(range(1, last + 1))
    assert last >= 4
    assert (
        [row["iteration"] for row in run.read_metrics()] == written_steps(run.tensorboard) == every
    )
    assert (
        sum(len(game.plies) for game in stored_games(run)) == (run.read_metrics()[-1]["positions"])
    )


def test_a_crash_after_the_state_is_saved_is_finished_on_resume(run):
    run.metrics.write_bytes(run.metrics.read_bytes()[:-30])
    run.best.unlink()
    shutil.rmtree(run.tensorboard)
    train(smoke(run.path, *QUIET, "train.iterations=1"))
    assert [row["iteration"] for row in run.read_metrics()] == [1, 2, 3, 4]
    assert written_steps(run.tensorboard) == [1, 2, 3, 4] and run.best.exists()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("network.blocks=2", "trains network 1x16 directional, not 2x16 directional"),
        ("game.rule=standard", "trains game freestyle"),
        ("init=missing.pt", "missing.pt"),
        ("init=pretrained", "has already started from other weights"),
    ],
)
def test_a_resume_that_does_not_fit_leaves_the_run_untouched(run, override, message):
    before = contents(run.path)
    with pytest.raises(UserError, match=message):
        train(smoke(run.path, override))
    assert contents(run.path) == before


def test_a_second_trainer_is_refused(run):
    with locked(run.path, "trainer"), pytest.raises(UserError, match="another trainer"):
        train(smoke(run.path))


def test_a_loss_that_is_not_finite_is_never_saved(run):
    state = (run.path / "state.pt").read_bytes()
    with pytest.raises(UserError, match="not finite"):
        train(smoke(run.path, "train.learning_rate=1e30"))
    assert (run.path / "state.pt").read_bytes() == state and len(run.generations()) == 4


def test_a_warm_start_waits_for_enough_games_and_says_so(run, tmp_path, caplog):
    caplog.set_level("INFO")
    train(smoke(tmp_path / "new", *QUIET, f"init={run.generation(3)}", "game.size=7"))
    prints = [load_model(path).fingerprint for path in RunFolder(tmp_path / "new").generations()]
    assert prints[:3] == [load_model(run.generation(3)).fingerprint] * 3 != prints[1:]
    assert "wait for a fuller replay" in caplog.text


def test_a_warm_start_with_more_blocks_plays_as_before_and_trains_them(run, tmp_path):
    train(smoke(tmp_path / "new", *QUIET, f"init={run.generation(3)}", "network.blocks=3"))
    old, grown = load_model(run.generation(3)), RunFolder(tmp_path / "new")
    first, last = load_model(grown.generation(0)), load_model(grown.generation(3))
    rules = old.description.rules
    snapshot = stones(rules, "c3 d4", "c4 b2").snapshot()
    before, after = (
        make_evaluator(model, rules, CpuBackend.FLOAT32).evaluate(snapshot)
        for model in (old, first)
    )
    for expected, found in zip(before, after, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-5)
    assert last.weights["blocks.2.second.weight"].any()


@pytest.mark.parametrize("shape", ["network.blocks=3", "network.channels=80"])
def test_a_warm_start_can_only_add_blocks(shape, tmp_path):
    settings = run_settings(["preset=hour", "init=pretrained", shape, f"run_dir={tmp_path}"])
    with pytest.raises(UserError, match="only blocks can be added"):
        starting_model(settings)


@pytest.mark.parametrize(("override", "blocks"), [("network.blocks=8", 8), ("preset=smoke", 4)])
def test_a_warm_start_takes_the_rest_of_its_shape_from_the_weights(override, blocks, tmp_path):
    settings = run_settings(["init=pretrained", override, "game.connect=5", f"run_dir={tmp_path}"])
    network = starting_model(settings).description.network
    shipped = pretrained_model(settings.game).description.network
    assert network == replace(shipped, blocks=blocks)


def test_a_warm_start_resumes_without_its_file(run, tmp_path):
    start = shutil.copy(run.best, tmp_path / "start.pt")
    command = tmp_path / "new", *QUIET, f"init={start}", "train.iterations=1"
    train(smoke(*command))
    start.unlink()
    assert train(smoke(*command))["iteration"] == 2


@pytest.mark.parametrize(
    "budget", ["train.iterations=1", "train.iterations=2", "train.minutes=0.02"]
)
def test_the_learning_rate_falls_in_the_shortest_runs(run, budget):
    row = train(smoke(run.path, *QUIET, budget))
    assert 0 < row["learning_rate"] <= 0.051 * TrainSettings.learning_rate


def test_tensorboard_has_every_metric_and_the_settings(run):
    events = EventAccumulator(str(run.tensorboard)).Reload()
    charted = {tag.partition("/")[2] for tag in events.Tags()["scalars"]}
    assert charted == {key for row in run.read_metrics() for key in row} > {"pretrained_elo"}
    assert b"size: 6" in events.Tensors("settings/text_summary")[0].tensor_proto.string_val[0]
    (content,) = events.PluginTagToContent("hparams").values()
    assert parse_session_start_info_plugin_data(content).hparams["train.batch"].number_value == 64


@pytest.mark.parametrize("player", ["newest", "incumbent"])
def test_who_plays_self_play_when_no_candidate_passes(run, monkeypatch, player):
    monkeypatch.setattr("alphazero.training.gate.passes", lambda *_: False)
    settings = smoke(run.path, *QUIET, "train.iterations=2", f"selfplay.player={player}")
    incumbent = run.load_state().incumbent
    assert train(settings)["incumbent"] == incumbent
    expected = {"newest": 5, "incumbent": incumbent}[player]
    assert Run(settings, "cpu", 1).player.description.generation == expected


def test_a_starved_learner_says_why(run, tmp_path, caplog):
    overrides = [
        "game.connect=3",
        "selfplay.opening_stones=0",
        "search.solver_nodes=1000",
        "train.positions=2",
        "train.iterations=1",
    ]
    assert train(smoke(tmp_path / "new", *QUIET, *overrides))["steps"] == 0
    assert "the solver settled every game" in caplog.text


def test_anchors_are_charted(run):
    train(
        smoke(
            run.path, *QUIET, "train.iterations=1", "anchors.players=[random]", "anchors.games=10"
        )
    )
    (point,) = EventAccumulator(str(run.tensorboard)).Reload().Scalars("anchor_elo/random")
    assert point.step == 4 and point.value > 100


def test_the_textbook_preset_learns_tictactoe_until_no_line_beats_it(run, tmp_path):
    def lines_lost(checkpoint):
        player = parse_player(f"{checkpoint}@32").build(TICTACTOE)

        def losses(position, side):
            if position.finished:
                return position.result == 1 - side
            if position.mover != side:
                return sum(losses(position.play(move), side) for move in position.legal_moves())
            player.end_game(0)
            return losses(position.play(player.move(Turn(0, position, 0))), side)

        return losses(Position(TICTACTOE), 0) + losses(Position(TICTACTOE), 1)

    overrides = [
        "preset=textbook",
        "game.size=3",
        "game.connect=3",
        "selfplay.opening_stones=2",  # Or self-play seldom meets the lines of a bad opponent.
        "anchors.pretrained_games=0",
        "gate.share=0",
        "train.iterations=16",  # After eight, about one seed in seven still loses a rare line.
    ]
    train(run_settings([*overrides, f"run_dir={tmp_path / 'ttt'}"]))
    folder = RunFolder(tmp_path / "ttt")
    assert lines_lost(folder.generation(0)) > 20
    assert lines_lost(folder.generation(16)) == 0
