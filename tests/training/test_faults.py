import errno
import os
import shutil
import time
from dataclasses import replace

import pytest

from alphazero.errors import UserError
from alphazero.launch.compose import run_settings
from alphazero.network.checkpoint import load_model, save_checkpoint, save_torch_file
from alphazero.runs.folder import RunFolder
from alphazero.training.run import Run
from tests.helpers import DATA, smoke, stored_games, train, written_steps

SHORT = "train.iterations=1", "train.positions=60", "gate.share=0", "anchors.pretrained_games=0"


def iterations(run):
    """As the metrics and TensorBoard agree on them."""
    found = [row["iteration"] for row in run.read_metrics()]
    assert found == written_steps(run.tensorboard)
    return found


@pytest.mark.parametrize(
    "names",
    [
        ["replay/0002.npz"],
        ["generations/0003.pt"],
        ["best.pt"],
        ["state.pt"],
        ["incumbent"],
        ["incumbent", "best.pt"],
        ["state.pt", "generations/0003.pt", "replay/0003.npz"],
    ],
    ids="+".join,
)
def test_a_damaged_file_is_set_aside_and_the_run_goes_on(run, names, caplog):
    last = run.read_metrics()[-1]
    paths = [run.generation(last["incumbent"]) if n == "incumbent" else run.path / n for n in names]
    for path in paths:
        path.write_bytes(path.read_bytes()[:500])
    row = train(settings := smoke(run.path, *SHORT))
    assert iterations(run) == [1, 2, 3, 4] and row["steps"] > last["steps"]
    assert load_model(run.best).description.generation == row["incumbent"]
    for path in paths:
        assert f"{path} is damaged" in caplog.text
        assert path.with_name(f"{path.name}.damaged").stat().st_size == 500
    caplog.clear()
    Run(settings, "cpu", 1)
    assert "damaged" not in caplog.text.replace(str(run.path), "")  # The path has the test's name.


def contents(run):
    return {path.read_bytes() for path in run.path.glob("*/0*")} | {run.best.read_bytes()}


@pytest.mark.parametrize("rows", [0, 1, 3])
@pytest.mark.parametrize("state", ["lost", "old"])
def test_a_run_goes_on_from_its_newest_whole_generation(run, state, rows):
    last, before = run.read_metrics()[-1], contents(run)
    run.write_metrics(run.read_metrics()[:rows])
    if state == "old":  # As a backup or a synchronised drive may bring it back
        replace(run.load_state(), iteration=1, incumbent=0, metrics={}).save(run.state)
    else:
        run.state.unlink()
    resumed = Run(smoke(run.path), "cpu", 1)
    assert contents(run) == before and not resumed.state.spent
    assert resumed.newest.fingerprint == load_model(run.generation(3)).fingerprint
    for name in ("iteration", "games", "positions", "incumbent"):
        assert getattr(resumed.state, name) == last[name]
    assert train(smoke(run.path, *SHORT))["iteration"] == 4


def test_best_pt_may_be_the_newest_whole_generation(run):
    newest = load_model(run.generation(3).replace(run.best))
    run.state.unlink()
    run.metrics.unlink()
    resumed = Run(smoke(run.path), "cpu", 1)
    assert (resumed.state.iteration, resumed.newest.fingerprint) == (3, newest.fingerprint)


def test_a_run_goes_on_when_its_folders_were_deleted_to_save_space(run):
    steps = run.read_metrics()[-1]["steps"]
    for folder in filter(os.path.isdir, list(run.path.iterdir())):
        shutil.rmtree(folder)
    row = train(smoke(run.path, *SHORT))
    assert row["iteration"] == 4 and row["steps"] > steps


def test_a_run_that_lost_its_state_still_finishes_its_budget(run):
    run.state.unlink()
    run.generation(3).unlink()
    run.best.unlink()
    run.write_metrics(run.read_metrics()[:1])
    assert train(run_settings([f"run_dir={run.path}", *SHORT[1:]]))["iteration"] == 3


def test_whole_files_that_a_resume_cannot_use_are_kept(run):
    for number in (1, 2):
        shutil.copy(run.generation(number), run.generation(4))
        mine = replace(load_model(run.generation(3)), weights=load_model(run.generation(0)).weights)
        save_checkpoint(run.best, mine)
        Run(smoke(run.path), "cpu", 1)
    kept = sorted(path.name for path in run.path.rglob("*.unused"))
    assert kept == ["0004.pt.1.unused", "0004.pt.unused", "best.pt.1.unused", "best.pt.unused"]


@pytest.mark.parametrize("text", ["years of work\n", "", None])
def test_links_in_a_strangers_run_do_not_lead_it_to_write_other_files(run, tmp_path, text):
    mine = tmp_path / "thesis.txt"
    if text is not None:
        mine.write_text(text)
    for path in (run.state, run.metrics, run.best, run.settings, run.generation(4)):
        path.unlink(missing_ok=True)
        path.symlink_to(mine)
    assert train(smoke(run.path, *SHORT))["iteration"] == 4
    assert (mine.read_text() if mine.exists() else None) == text


@pytest.mark.parametrize("reader", ["numpy.load", "torch.load"])
def test_a_lack_of_memory_is_no_damage(run, monkeypatch, reader):
    def load(*_, **__):
        raise MemoryError

    before = sorted(run.path.rglob("*"))
    monkeypatch.setattr(reader, load)
    with pytest.raises(MemoryError):
        Run(smoke(run.path), "cpu", 1)
    assert sorted(run.path.rglob("*")) == before


def test_tensorboard_shows_new_steps_after_the_clock_is_set_back(run, monkeypatch):
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now - 86400)
    monkeypatch.setattr(time, "time_ns", lambda: int(1e9 * (now - 86400)))
    train(smoke(run.path, *SHORT))
    assert iterations(run) == [1, 2, 3, 4]


def test_a_run_that_moves_to_many_more_games_at_once_drops_none(tmp_path):
    """Two workers with many games each stand in for many workers."""
    old = RunFolder(shutil.copytree(DATA / "formats/3/run", tmp_path / "run"))
    crowd = "selfplay.workers=2", "selfplay.games=32", "train.positions=32", "train.overlap=true"
    quiet = *SHORT[2:], "selfplay.visits=2"
    settings = run_settings([f"run_dir={old.path}", *crowd, *quiet, "train.iterations=20"])
    train(settings)
    rows = old.read_metrics()
    assert max(row["staleness"] for row in rows) > 8
    assert not any(row["stale_games"] for row in rows)


def test_a_newer_format_is_refused_and_not_set_aside(run):
    save_torch_file(run.state, {"version": 99})
    with pytest.raises(UserError, match=r"format version 99.*upgrade"):
        train(smoke(run.path))
    assert not list(run.path.rglob("*.damaged"))


@pytest.mark.parametrize("room", [3, 4, 5])
def test_a_full_disk_stops_the_run_with_its_last_state_whole(run, monkeypatch, room):
    writes, real_fsync = iter(range(room)), os.fsync

    def fsync(descriptor):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        real_fsync(descriptor)

    settings = smoke(run.path, *SHORT)
    with monkeypatch.context() as patch, pytest.raises(UserError, match="No space left"):
        patch.setattr(os, "fsync", fsync)
        train(settings)
    assert run.load_state().iteration == 3 and not list(run.path.rglob("*.partial"))
    assert train(settings)["iteration"] == 4


def test_retention_spares_the_incumbent_and_what_a_resume_needs(run, caplog):
    limits = "train.keep_megabytes=0.01", "train.window_limit=200", "gate.share=0.4", "gate.games=2"
    settings = smoke(run.path, *SHORT, *limits, "train.iterations=5")
    row = train(settings)
    assert {number for number, _ in run.listed("generations")} == {0, row["incumbent"], 8}
    assert 0 < len(run.listed("replay")) < 7 and not run.listed("gate")
    assert caplog.text.count("more than train.keep_megabytes") == 1
    assert Run(settings, "cpu", 1).replay.positions == row["window"]


def test_retention_deletes_no_more_than_it_must(run):
    def size():
        return sum(path.stat().st_size for path in run.path.rglob("*") if path.is_file())

    limit = size() + 150_000
    train(smoke(run.path, *SHORT, "train.iterations=4", f"train.keep_megabytes={limit / 2**20}"))
    assert limit - 2 * run.best.stat().st_size < size() <= limit


def test_overlap_keeps_its_bounds_and_stores_every_game_once(tmp_path):
    bounds = "train.overlap=true", "train.backlog=1", "train.staleness=0", "selfplay.workers=2"
    train(
        smoke(tmp_path, *bounds, "train.iterations=8", "game.size=7", "gate.share=0.9", SHORT[-1])
    )
    run = RunFolder(tmp_path)
    rows, games = run.read_metrics(), stored_games(run)
    assert iterations(run) == list(range(1, 9)) and len(games) == rows[-1]["games"]
    assert load_model(run.best).description.generation == rows[-1]["incumbent"] > 0
    assert {row["staleness"] for row in rows} == {0}
    assert any(row["stale_games"] for row in rows)
    assert 0 < max(row["backlog"] for row in rows) <= 1 + 3 * 24 / 300  # With the tasks in flight
    searched = [
        game.values.tobytes() + game.moves.tobytes() for game in games if len(game.plies) > 3
    ]
    assert len(set(searched)) == len(searched)


@pytest.mark.parametrize("version", sorted(path.name for path in (DATA / "formats").iterdir()))
def test_what_earlier_releases_stored_opens_whole_and_resumes(run, tmp_path, version, caplog):
    old = RunFolder(shutil.copytree(DATA / "formats" / version, tmp_path / "old") / "run")
    last = old.read_metrics()[-1]
    assert load_model(old.path.parent / "best.onnx").fingerprint == load_model(old.best).fingerprint
    settings = run_settings([f"run_dir={old.path}", *SHORT, "gate.games=2", "gate.share=0.4"])
    resumed = Run(settings, "cpu", 1)
    assert (resumed.learner.steps, resumed.replay.positions) == (last["steps"], last["window"])
    idle = [
        mean.numel() for mean in resumed.learner.state()["optimiser"]["means"] if not mean.any()
    ]
    assert idle == [1] * (version >= "4")  # Since then the policy's bias is fixed.
    assert resumed.newest.fingerprint == load_model(old.generation(2)).fingerprint
    assert (settings.network.channels, settings.train.batch, settings.gate.games) == (8, 64, 2)
    assert train(settings)["steps"] > last["steps"]
    assert iterations(old) == [1, 2, 3] and "damaged" not in caplog.text
    assert "has changed" not in caplog.text


def test_recovering_the_state_does_not_make_a_warm_start_of_the_run(run):
    run.state.write_bytes(b"torn")
    train(smoke(run.path, *SHORT))
    assert run.load_state().init is None


def test_a_run_without_its_settings_keeps_its_game_and_network(run, caplog):
    run.settings.write_text("{")
    settings = run_settings([f"run_dir={run.path}", *SHORT])
    assert (settings.game.size, settings.network.channels) == (6, 16)
    assert train(settings)["iteration"] == 4 and "settings.json is damaged" in caplog.text


def test_retention_thins_the_curves_too(run):
    def size(*paths):
        return sum(
            each.stat().st_size
            for path in paths
            for each in (path, *path.rglob("*"))
            if each.is_file()
        )

    tiny = "train.positions=8", "train.window_limit=8", "gate.share=0", "anchors.pretrained_games=0"
    train(smoke(run.path, *tiny, "train.iterations=40"))
    needed = size(run.state, run.settings) + 3 * size(run.best)
    limit = needed + 2 * size(run.metrics)  # Less than the curves take, even without pictures
    train(smoke(run.path, *SHORT, f"train.keep_megabytes={limit / 2**20}"))
    kept = iterations(run)
    assert size(run.path) <= limit and 8 <= len(kept) < 44 and kept[0] < 8 and kept[-1] == 44
    assert train(smoke(run.path, *SHORT))["iteration"] == 45
