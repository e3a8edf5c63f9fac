from pathlib import Path

from alphazero.game.choice import GameChoice
from alphazero.game.notation import move_name
from alphazero.records.reading import read_target_studies

# White's a1 turns a proven win into a proven loss, so it is a mistake to any network.
GAME = """(;PB[Ann]PW[Bo];B[hh];W[hl];B[gh];W[gl];B[oo];W[fl];B[fh]
(;W[aa]C[my note];B[eh];W[ih];B[dh])(;W[bb]))"""
QUICK = "player=pretrained@2", "check=40"


def test_the_annotated_game_keeps_all_that_it_had_and_gains_the_better_lines(cli):
    Path("in.sgf").write_text(GAME)
    found = cli.json("review", "in.sgf", "out=out.sgf", *QUICK)
    (mistake,) = (each for each in found["mistakes"] if each["move"] == "a1")
    assert (mistake["number"], mistake["kind"], mistake["value"]) == (8, "win thrown away", -1)
    before, after = read_target_studies(["in.sgf", "out.sgf"], GameChoice())
    assert after.main_line().position == before.main_line().position and after.black == "Ann"
    (marked,) = (node for node in after.nodes if "my note" in node.comment)
    assert marked.move == 0
    assert marked.comment == f"my note\n{mistake['words']}" and dict(marked.properties)["BM"]
    lines = {str(it): it for it in (after.line(n).position for n in range(len(after.nodes)))}
    start = "h8h12g8g12o15f12f8"
    assert start + move_name(16, 15) in lines
    assert lines[start + "".join(mistake["line"])].result.name == "WHITE"

    assert cli.run("review", "out.sgf", "out=again.sgf", *QUICK) == 0
    assert "Game 1, Ann - Bo: " in cli.out and "  8. White a1 throws away a win" in cli.out
    assert Path("again.sgf").read_bytes() == Path("out.sgf").read_bytes()


def test_no_file_is_replaced_unasked_and_bad_requests_are_refused_at_once(cli):
    Path("games").mkdir()
    for name in ("games/a.txt", "games/b.txt", "out.sgf"):
        Path(name).write_text("h8")
    assert "overwrite=true" in cli.refusal("review", "games", "out=out.sgf")
    assert Path("out.sgf").read_text() == "h8"
    assert "being read" in cli.refusal("review", "out.sgf", "out=out.sgf", "overwrite=true")
    assert "must end in .sgf" in cli.refusal("review", "games", "out=out.psq")
    assert "no folder" in cli.refusal("review", "games", "out=missing/out.sgf")
    assert "needs a network" in cli.refusal("review", "games", "player=random")
    assert cli.run("review", "games", "out=out.sgf", "overwrite=true", *QUICK) == 0
    assert len(list(read_target_studies(["out.sgf"], GameChoice()))) == 2
