"""One study owns the game on the page, and nothing that a user or the network does loses it."""

import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from alphazero.game.notation import parse_moves
from alphazero.game.symmetry import symmetries
from alphazero.web.study_json import from_json
from tests.web.page_actions import click, held, open_file, paste, play, read, save, wait_for

STUDY = """(;GM[4]FF[4]SZ[15]RU[Renju]PB[first]PW[second]DT[2026-05-01]C[A study]XY[unknown]
;B[hh];W[hi]C[direct];B[ii]LB[gg:A][ih:B]TR[ii]
(;W[gg]C[main line];B[ig])(;W[jj]C[side line];B[ih]C[wins]))"""


def points(names):
    return tuple(parse_moves(names, 15))


def test_a_study_is_walked_changed_saved_and_undone(new_page):
    page = new_page()
    open_file(page, "x.sgf", STUDY)
    expect(page.locator("#comment")).to_have_text("A study")
    assert read(save(page, "sgf")) == read(STUDY.encode())
    for _ in range(3):
        page.click("#next")
    expect(page.locator(".note-label")).to_have_text(["A", "B"])
    expect(page.locator(".note-mark")).to_have_count(1)
    page.click("#next-moves >> text=j10")
    expect(page.locator("#comment")).to_have_text("side line")
    page.click("#tab-study")
    click(page, "a1")
    page.locator("#note").press_sequentially("mine")
    page.select_option("#tool", "square")
    click(page, "b2")
    page.click("#promote")
    page.reload()
    changed = read(save(page, "sgf"))
    assert changed.main_line().moves == points("h8h9i9j10a1")
    end = changed.nodes[changed.main_line_end()]
    assert (end.comment, end.marks) == ("mine", ((16, "square"),))
    assert len(changed.nodes) == len(read(STUDY.encode()).nodes) + 1
    assert b"h8h9i9j10a1" in save(page, "txt")
    expect(page.locator("#notice")).to_contain_text("2 variations, 6 comments")

    page.click("#tab-study")
    page.click("#line >> text=2. h9")
    page.click("#delete")
    expect(page.locator("#ply")).to_have_text("1 / 1")
    for _ in range(5):
        page.click("#undo")
    assert read(save(page, "sgf")) == read(STUDY.encode())
    for _ in range(4):
        page.click("#redo")
    assert read(save(page, "sgf")) == changed


def test_whatever_replaces_a_game_can_be_undone(new_page):
    page = new_page()
    play(page, "h8", 2)

    def set_up():
        page.click("#tab-position")
        page.select_option("#stones", "1")
        click(page, "h8")

    for replace in (
        set_up,
        lambda: paste(page, "b2"),
        lambda: paste(page, ""),
        lambda: page.click("#clear"),
        lambda: open_file(page, "x.psq", "Piskvorky 15x15, 11:11, 0\n"),
    ):
        replace()
        expect(page.locator("#ply")).not_to_have_text("2 / 2")
        page.click("#undo")
        expect(page.locator("#ply")).to_have_text("2 / 2")
        expect(page.locator(".player b")).to_have_text(["You", "Level 1"])


def test_changing_tabs_never_moves_a_stone(new_page):
    page = new_page()
    play(page, "h8", 2)
    asked = held(page, "move")
    page.click("#tab-search")
    page.click("#first")
    play(page, "a1")
    page.click("#tab-play")
    expect(page.locator("#status")).to_have_text("White to move")
    page.click("#leave")
    expect(page.locator("#ply")).to_have_text("2 / 2")
    open_file(page, "x.sgf", "(;RE[B+R];B[hh])")
    expect(page.locator("#findings")).to_contain_text("on the game's 1 move: No mistake")
    page.click("#tab-play")
    page.select_option("#opponent", "pretrained")
    expect(page.locator("#status")).to_have_text("Black wins, by the record")
    assert not asked


def test_late_answers_overwrite_nothing(new_page):
    page = new_page()
    replies, pasted = held(page, "move"), held(page, "paste*")
    click(page, "h8")
    reply = wait_for(page, replies)
    page.click("#first")
    reply.fulfill(json={"stones": [0]})
    expect(page.locator("#ply")).to_have_text("0 / 2")

    click(page, "c3")
    reply = wait_for(page, replies)
    page.click("#new-game")
    reply.fulfill(json={"stones": [0]})
    paste(page, "b2")
    slower = wait_for(page, pasted)
    paste(page, "a1b2c3")
    late = wait_for(page, pasted)
    expect(page.locator("#notice")).to_have_text("Loading…")
    slower.continue_()
    play(page, "o15")
    late.continue_()
    expect(page.locator("#notice")).to_contain_text("It is under Earlier games")
    expect(page.locator("#ply")).to_have_text("1 / 1")
    expect(page.locator("#earlier option")).to_have_text(
        ["2 games", re.compile("^3 moves"), re.compile("^You – Level 1, 1 move, 1 variation")]
    )


def test_a_reply_is_kept_if_it_came_between_the_undo_and_the_redo_of_a_turn(new_page):
    page = new_page()
    replies = held(page, "move")
    click(page, "c4")
    wait_for(page, replies)
    page.click("#tab-position")
    for button, stone in (("#turn", 1), ("#undo", 2)):
        page.click(button)
        wait_for(page, replies).fulfill(json={"stones": [stone]})
        expect(page.locator("#ply")).to_have_text("2 / 2")
    page.click("#redo")
    page.click("#tab-games")
    page.select_option("#earlier", index=1)
    assert read(save(page, "sgf")).main_line().moves == points("c4c1")


@pytest.mark.parametrize("route", ["library", "position", "move"])
def test_a_request_that_fails_is_tried_again_and_the_game_is_kept(new_page, route):
    page = new_page()
    waiting = held(page, "move")
    click(page, "h8")
    wait_for(page, waiting).abort()
    page.unroute("**/api/move")
    page.route(f"**/api/{route}", lambda it: it.abort(), times=1)
    page.route(f"**/api/{route}", lambda it: it.fulfill(status=500), times=1)
    page.reload()
    expect(page.locator("#ply")).to_have_text("2 / 2")
    expect(page.locator("#trouble")).to_be_hidden()


def test_an_opponent_that_is_refused_says_so_and_can_be_asked_again(new_page):
    page = new_page()
    page.route("**/api/move", lambda it: it.fulfill(status=400, json={"error": "gone"}), times=1)
    click(page, "h8")
    expect(page.locator("#status")).to_have_text("No reply")
    expect(page.locator("#error")).to_have_text("gone")
    page.click("#retry button")
    expect(page.locator("#ply")).to_have_text("2 / 2")


def test_a_review_and_a_files_list_outlast_a_variation_and_a_reload(new_page):
    page = new_page()
    open_file(page, "x.txt", "h8h12g8g12o15f12f8a1e8i8d8\nh8h9\n")
    expect(page.locator("#findings")).to_have_text(re.compile(r"game's 11 moves: \d mistakes"))
    page.locator("#mistakes button", has_text="White a1").click()
    expect(page.locator("#ply")).to_have_text("8 / 11")
    found = page.locator("#mistakes li").all_text_contents()
    click(page, "o1")
    page.reload()
    expect(page.locator("#ply")).to_have_text("9 / 9")
    expect(page.locator("#mistakes li")).to_have_text(found)
    page.select_option("#record", index=2)
    expect(page.locator("#ply")).to_have_text("2 / 2")
    page.select_option("#record", index=1)
    assert len(read(save(page, "sgf")).nodes) == 13
    page.locator("#mistakes li", has_text="White a1").locator(".try").click()
    expect(page.locator("#ply")).to_have_text(re.compile(r"8 / \d+"))
    page.click("#last")
    expect(page.locator("#status")).to_have_text("White wins")
    files = [
        {"name": f"{it}.txt", "mimeType": "", "buffer": it.encode()} for it in ("a1", "b2", "c3")
    ]
    page.set_input_files("#file", files)
    expect(page.locator("#record option")).to_have_count(1 + 3)
    open_file(page, "y.txt", "c3")
    expect(page.locator("#record")).to_be_hidden()


def test_the_map_of_proofs_and_moves_that_are_left_out(new_page):
    page = new_page()
    paste(page, "e8a1f8a2g8a3h8a4")  # Black wins at d8 or i8, and White threatens a5.
    expect(page.locator("#ply")).to_have_text("8 / 8")
    page.click("#tab-analysis")
    expect(page.locator("#verdict")).to_contain_text("Black has a proven win")
    page.click("#solve")
    expect(page.locator("#verdict")).to_contain_text("proven to win: a5 d8 i8")
    expect(page.locator(".mark.won")).to_have_count(3)
    expect(page.locator(".mark.lost")).to_have_count(225 - 8 - 3)
    page.check("#excluding")
    for name in ("d8", "i8", "a5"):
        click(page, name)
    expect(page.locator("#verdict")).to_contain_text("Without d8, i8, a5: White has a proven win")
    page.click("#excluded >> text=i8")
    expect(page.locator("#verdict")).to_have_text("Without d8, a5: Black has a proven win: i8")


def test_a_slow_click_on_a_candidate_counts_while_the_analysis_runs(new_page):
    page = new_page()
    page.click("#tab-analysis")
    page.locator("#candidates .move").first.hover()
    page.mouse.down()
    move = page.inner_text("#candidates .move:focus")  # The one that was pressed
    page.wait_for_timeout(700)  # The search reports every 300 ms.
    expect(page.locator("#candidates .move:focus")).to_have_text(move)
    waiting = held(page, "analysis")
    page.mouse.up()
    expect(page.locator("#cursor")).to_have_text(f"Black played {move}")
    wait_for(page, waiting)
    expect(page.locator("#meter div")).to_be_hidden()


def test_a_resting_mouse_leaves_text_rows_and_board_in_agreement(new_page):
    def opinion(*moves, proven=None):
        rows = [{"move": it, "visits": 9, "prior": 0.1, "value": 0, "line": [it]} for it in moves]
        return json.dumps(
            {"value": 0, "proven": proven, "visits": 9, "line": moves[:1], "candidates": rows}
        )

    page = new_page()
    waiting = held(page, "analysis")
    page.click("#tab-analysis")
    wait_for(page, waiting).fulfill(body=opinion("h8", "i9") + "\n")
    page.click("#candidates .move >> text=i9")
    later = [opinion("a1", "b2", "c3"), opinion("c3", "a1", proven="win"), ""]
    wait_for(page, waiting).fulfill(body="\n".join(later))
    expect(page.locator("#verdict")).to_have_text("White has a proven win: c3")
    expect(page.locator("#candidates .move")).to_have_text(["c3", "a1"])
    expect(page.locator(".ghost")).to_have_attribute("cx", "2")
    page.hover("#candidates .line >> nth=1")
    expect(page.locator("#candidates .chosen .move")).to_have_text("a1")
    expect(page.locator(".ghost")).to_have_attribute("cx", "0")


def test_the_pages_own_link_and_a_move_a_line_are_pasted(new_page, server):
    page = new_page()
    paste(page, f"{server.url}#size=20&rule=renju&connect=5&moves=h8h9t20")
    expect(page.locator("#rules")).to_have_text("renju 20 × 20")
    paste(page, "h8\nh9\ni9\nj10\n")
    expect(page.locator("#ply")).to_have_text("4 / 4")


def unturned(size, moves):
    """A game that was turned or mirrored is kept once."""
    return size, min(
        tuple(it if it < 0 else int(to[it]) for it in moves) for to in symmetries(size)
    )


def test_after_500_random_clicks_every_game_can_still_be_reached(new_page):
    page = new_page(script=Path(__file__).with_name("unreliable.js").read_text())
    for _ in range(5):
        page.evaluate("clickAtRandom(100)")
        page.reload()
        expect(page.locator("#rule option")).not_to_have_count(0)
    seen = [json.loads(line) for line in page.evaluate("sessionStorage.seen").splitlines()]
    # Stones that are still being set up are no game yet, and nor are an opponent's first ones.
    openings = [json.loads(line) for line in page.evaluate("sessionStorage.openings").splitlines()]
    seen = [it for it in seen if len(it["moves"]) > it["set_up"] and it["moves"] not in openings]
    games = {unturned(it["size"], it["moves"]) for it in seen}
    studies = map(from_json, page.evaluate("saveEverything()"))
    reached = {
        unturned(study.rules.size, study.line(node).moves)
        for study in studies
        for node in range(len(study.nodes))
    }
    assert len(games) > 30 and games <= reached
