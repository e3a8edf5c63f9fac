import pytest

from alphazero.errors import UserError
from alphazero.game.rules import Result, Rules
from alphazero.records.move_lists import read_move_lists
from alphazero.records.record import Record
from alphazero.records.sgf import format_sgf


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "gbk"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_move_lists_read_the_same_however_they_were_saved(tmp_path, encoding, newline):
    lines = ["h8i9j10", "", "# 五子棋", " H8, I9 ;J10 ", "1. h8 2.i9 3) j10  # numbered"]
    (path := tmp_path / "openings.txt").write_bytes(newline.join(lines).encode(encoding))
    assert [str(each) for each in read_move_lists(path, Rules())] == ["h8i9j10"] * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [("h8\n\nh8i9h8\n", "line 3, move 3: h8 is already occupied"), ("\n", "holds no moves")],
)
def test_a_bad_file_is_refused_with_the_place(tmp_path, text, message):
    (path := tmp_path / "games.txt").write_text(text)
    with pytest.raises(UserError, match=message):
        read_move_lists(path, Rules())


def test_sgf_has_the_moves_and_keeps_names_as_text():
    record = Record(Rules(rule="renju"), (31, 0), Result.WHITE, "a]\\", "b", "hang")
    assert format_sgf([record]).decode() == (
        "(;FF[4]GM[4]CA[UTF-8]SZ[15]RU[renju]PB[a\\]\\\\]PW[b]RE[W+F]GC[hang]\n;B[bc];W[aa])\n"
    )
