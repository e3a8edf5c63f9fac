import errno
import os
from pathlib import Path

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.custom_scalar import layout_pb2

from alphazero.arena.games import Played
from alphazero.arena.match import MatchResult
from alphazero.errors import UserError
from alphazero.game.rules import Result, Rules
from alphazero.launch.summary import outcome_text
from alphazero.players.names import parse_player
from alphazero.records.record import Record
from alphazero.reporting import anchors
from alphazero.reporting.monitor import Monitor
from alphazero.reporting.symptoms import symptoms
from alphazero.runs.state import RunState
from tests.helpers import smoke, train

SHORT = "train.iterations=1", "train.positions=40", "gate.games=2"
HEALTHY = {
    "iteration": 12,
    "new_games": 50,
    "distinct_share": 1.0,
    "game_length": 30,
    "black_share": 0.55,
    "white_share": 0.4,
    "draw_share": 0.05,
    "pretrained_elo": -10,
    "pretrained_elo_low": -60,
    "pretrained_elo_high": 40,
    "rating_games": 64,
    "rating_draw_share": 0.05,
    "rating_split_share": 0.55,
}


@pytest.mark.parametrize(
    ("change", "rules", "words"),
    [
        ({}, Rules(), None),
        ({"distinct_share": 0.1}, Rules(), "repeats"),
        ({"distinct_share": 0.1}, Rules(6, 4), "repeats"),
        ({"game_length": 10}, Rules(), "short games"),
        ({"game_length": 10}, Rules(8), "short games"),
        ({"game_length": 7}, Rules(6, 4), None),
        ({"draw_share": 0.94}, Rules(9), "94% of the self-play games are drawn"),
        ({"black_share": 0.95}, Rules(), "Black wins 95%"),
        ({"rating_draw_share": 0.9, "rating_split_share": 0}, Rules(9), "larger game.size"),
        ({"rating_draw_share": 0.31, "rating_split_share": 0.47}, Rules(9), "larger game.size"),
        ({"rating_split_share": 0.95}, Rules(9, 4), "one colour wins whoever plays it"),
    ],
)
def test_each_symptom_gets_its_advice(change, rules, words):
    found = symptoms(HEALTHY | change, rules).values()
    assert [words in each for each in found] == ([True] if words else [])


def test_a_run_whose_rating_games_are_drawn_claims_no_strength(tmp_path):
    healthy, drawn = (RunState(metrics=HEALTHY | {"rating_draw_share": it}) for it in (0, 0.94))
    assert "-10 Elo" in outcome_text(smoke(tmp_path), healthy, False)
    said = outcome_text(smoke(tmp_path), drawn, False)
    assert "94% of the rating games are drawn" in said and "Elo" not in said


def test_the_strength_curve_is_one_chart_with_its_band(run):
    events = EventAccumulator(str(run.tensorboard)).Reload()
    stored = events.Tensors("custom_scalars__config__")[0].tensor_proto.string_val[0]
    (series,) = layout_pb2.Layout.FromString(stored).category[0].chart[0].margin.series
    low, elo, high = (
        events.Scalars(it)[-1].value for it in (series.lower, series.value, series.upper)
    )
    assert low < elo == pytest.approx(run.read_metrics()[-1]["pretrained_elo"]) and elo < high
    assert [tag for tag in events.Tags()["scalars"] if tag.startswith("0_")] == [series.value]


def test_the_progress_line_shows_the_latest_rating(run, caplog):
    caplog.set_level("INFO")
    elo = run.read_metrics()[-1]["pretrained_elo"]
    train(smoke(run.path, *SHORT, "anchors.pretrained_games=0"))
    assert f"at {elo:+.0f} Elo" in caplog.text


def test_an_anchor_network_and_the_incumbent_search_alike(run, monkeypatch):
    met, pairs_tasks = [], anchors.pairs_tasks
    monkeypatch.setattr(anchors, "pairs_tasks", lambda *it: met.append(it) or pairs_tasks(*it))
    name = f"{run.generation(1)}@2"
    train(
        smoke(
            run.path, *SHORT, f"anchors.players=['{name}']", "anchors.games=2", "anchors.visits=2"
        )
    )
    ((ours, theirs, _),) = met
    assert ours.search == theirs.search == parse_player(name).search


def test_two_verdicts_in_one_iteration_are_both_in_its_metrics(run, monkeypatch):
    def match(score, games):
        game = Played(Record(Rules(), (), Result.BLACK), 0)
        return MatchResult([(game, game)] * (games // 2), [score] * (games // 2), score > 0.5)

    add_verdict = Monitor.add_verdict

    def add_two(self, *_):
        add_verdict(self, match(0.75, 4), 190)
        add_verdict(self, match(0.25, 6), -5)

    monkeypatch.setattr(Monitor, "add_verdict", add_two)
    row = train(smoke(run.path, *SHORT))
    assert (row["earlier_gate_score"], row["earlier_candidate_elo"]) == (0.75, 190)
    assert (row["gate_score"], row["candidate_elo"]) == (0.25, -5)
    assert (row["gate_games"], row["promoted"]) == (10, True)


@pytest.mark.parametrize("room", [0, 1])
def test_a_full_disk_that_tensorboard_meets_first_is_named_in_one_line(run, monkeypatch, room):
    writes, real_open = iter(range(room)), Path.open

    def open_unless_full(path, *arguments, **more):
        if "tfevents" in path.name and next(writes, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real_open(path, *arguments, **more)

    with monkeypatch.context() as patch, pytest.raises(UserError, match=r"tfevents.*No space left"):
        patch.setattr(Path, "open", open_unless_full)
        train(smoke(run.path, *SHORT))
    assert train(smoke(run.path, *SHORT))["iteration"] == 4
