from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alphazero.errors import UserError
from alphazero.game.choice import GameChoice
from alphazero.game.rules import Result, Rules
from alphazero.records.reading import parse_records, read_records
from alphazero.records.record import Record
from alphazero.records.sgf import format_sgf
from alphazero.records.writing import format_records, write_records
from tests.helpers import EVERY_RULE, lively_game


def test_sgf_has_the_moves_and_keeps_names_as_text():
    record = Record(Rules(rule="renju"), (31, 0), Result.WHITE, "a]\\", "b", "hang")
    assert format_sgf([record]).decode() == (
        "(;FF[4]GM[4]CA[UTF-8]SZ[15]RU[renju]PB[a\\]\\\\]PW[b]RE[W+F]GC[hang]\n;B[bc];W[aa])\n"
    )


@pytest.mark.parametrize("rules", [*EVERY_RULE, Rules(6, 4), Rules(22)], ids=str)
@pytest.mark.parametrize("suffix", [".sgf", ".psq", ".txt"])
def test_writing_then_reading_gives_the_same_games(tmp_path, rules, suffix):
    ends = [lively_game(rules, seed)[-1] for seed in range(2)]
    names = ("", "") if suffix == ".txt" else ("五子棋 [1]", "b")
    records = [Record(rules, end.moves, end.result, *names) for end in ends]
    choice = GameChoice.of(rules) if suffix == ".txt" else GameChoice()
    paths = write_records(tmp_path / f"棋 [1]{suffix}", records)
    assert [each for path in paths for each in read_records(path, choice)] == records


TEXT = st.text("ab[]\\();:\n 棋,18", min_size=1).map(str.strip).filter(bool)


@settings(max_examples=100)
@given(TEXT, TEXT)
def test_no_name_or_comment_can_change_a_game(name, comment):
    record = Record(Rules(), (3, 4), Result.UNFINISHED, name, comment, comments=((1, comment),))
    assert parse_records(format_sgf([record]), "x", GameChoice()) == [record]
    (again,) = parse_records(format_records([record], ".psq")[0], "x", GameChoice())
    assert replace(again, black=name, white=comment, comments=record.comments) == record
    assert again.black.split() == name.split()


def test_set_up_stones_survive_in_sgf_and_are_refused_elsewhere():
    records = parse_records(b"(;AB[aa][bb][cc]AW[dd]C[a puzzle];W[ee];B[])", "x", GameChoice())
    assert parse_records(format_sgf(records), "x", GameChoice()) == records
    with pytest.raises(UserError, match="do not take turns"):
        format_records(records, ".psq")
