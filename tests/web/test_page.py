"""The page in real Chromium, against `alphazero play` in a process of its own."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect, sync_playwright

from alphazero.game.choice import GameChoice
from alphazero.game.notation import move_name
from alphazero.records.reading import read_records

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        names = (
            "chromium",
            "chromium-browser",
            "google-chrome",
            playwright.chromium.executable_path,
        )
        if not (path := next(filter(None, map(shutil.which, names)), None)):
            pytest.skip("no Chromium: install it, or run `playwright install chromium`")
        # Whatever the browser or the page might ask for, only this machine can be reached.
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=path, args=[offline])


@pytest.fixture(scope="module")
def server(browser, folder):
    command = [sys.executable, "-m", "alphazero", "play", "port=0", f"folder={folder}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        process.url = re.search(r"http\S+", process.stdout.readline())[0]
        yield process
        process.terminate()
        assert process.wait(20) == 0


@pytest.fixture
def new_page(browser, server):
    permissions = ["clipboard-read", "clipboard-write"]
    context, errors = browser.new_context(permissions=permissions, has_touch=True), []

    def opened(url=server.url):
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda it: server.url[:-1] in it.url or errors.append(it.url))
        page.goto(url)
        expect(page.locator("#status")).to_contain_text("to move")
        return page

    yield opened
    context.close()
    assert not errors


def click(page, name, size=15, how="click"):
    box = page.locator("#board").bounding_box()
    x, y = ord(name[0]) - ord("a"), size - int(name[1:])
    x, y = ((each + 1.05) / (size + 1.1) * box["width"] for each in (x, y))
    getattr(page.locator("#board"), how)(position={"x": x, "y": y})


def play(page, moves, plies_each=1):
    for index, name in enumerate(moves.split(), 1):
        click(page, name)
        expect(page.locator("#ply")).to_have_text(f"{plies_each * index} / {plies_each * index}")


def test_a_game_to_its_end_and_a_move_undone(new_page):
    page = new_page()
    page.select_option("#opponent", "pretrained")
    page.select_option("#strength", "16")
    for ply in range(1, 20):
        taken = page.evaluate("JSON.parse(sessionStorage.game).game.moves")
        click(page, move_name(next(at for at in range(0, 225, 4) if at not in taken), 15))
        expect(page.locator("#ply")).to_have_text(f"{2 * ply} / {2 * ply}")
        if page.inner_text("#status") != "Black to move":
            break
    expect(page.locator("#status")).to_have_text("White wins")
    expect(page.locator(".row-line")).to_have_count(1)
    page.click("#undo")
    expect(page.locator("#status")).to_have_text("Black to move")
    expect(page.locator(".stone:not(.hover)")).to_have_count(2 * ply - 2)
    page.click("#hint")
    expect(page.locator(".mark.best")).to_have_count(1)
    expect(page.locator("#notice")).to_contain_text("This position is lost")


def test_the_keyboard_alone_and_a_second_tab(new_page):
    page, other = new_page(), new_page()
    for key in ("Tab", "ArrowUp", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#ply")).to_have_text("2 / 2")
    page.keyboard.press(",")
    expect(page.locator("#cursor")).to_have_text("Black played i9")
    other.reload()
    expect(other.locator("#ply")).to_have_text("0 / 0")
    page.reload()
    expect(page.locator("#ply")).to_have_text("1 / 2")


def test_forbidden_points_are_shown_and_refused(new_page):
    page = new_page()
    page.select_option("#colour", "-1")
    page.select_option("#rule", "renju")
    page.wait_for_function("() => sessionStorage.game.includes('renju')")
    play(page, "h8 g6 f6 g5 f7 g4 h7 g3 g2 a1")
    expect(page.locator(".forbidden")).to_have_count(1)
    click(page, "g7")
    expect(page.locator("#error")).to_have_text("g7 is forbidden.")


def test_a_variation_tried_in_analysis_leaves_the_game_whole(new_page):
    page = new_page()
    page.select_option("#colour", "-1")
    play(page, "h8 i9 j10")
    page.click("#tab-search")
    page.click("#first")
    expect(page.locator("#ply")).to_have_text("0 / 3")
    play(page, "a1 b2")
    page.reload()
    page.click("#leave")
    expect(page.locator("#ply")).to_have_text("0 / 3")
    expect(page.locator("#variation")).to_be_hidden()


def test_analysis_deepens_and_stops(new_page, server):
    page = new_page()
    page.click("#tab-analysis")
    expect(page.locator("#verdict")).to_contain_text("visits")
    expect(page.locator("#verdict")).not_to_have_text(page.inner_text("#verdict"))
    expect(page.locator("#candidates tbody tr")).to_have_count(12)
    page.click("#analyse")
    expect(page.locator("#analyse")).to_have_text("Analyse")
    assert not {"0", "1"} & set(page.locator("#candidates td:nth-child(3)").all_inner_texts())
    assert any(psutil.Process(server.pid).cpu_percent(0.5) < 10 for _ in range(20))


def test_the_search_step_by_step(new_page):
    page = new_page()
    page.click("#tab-search")
    for number in (1, 2):
        for phase in ("Select", "Evaluate", "Expand", "Back up"):
            page.click("#step")
            expect(page.locator("#phases [aria-current]")).to_have_text(phase)
            expect(page.locator("#story")).to_contain_text(f"Simulation {number}.")
    expect(page.locator("tr.chosen td").nth(1)).to_have_text("1")
    page.click("#simulate-many")
    expect(page.locator("#story")).to_contain_text("Simulation 27.")


def test_a_record_is_opened_reviewed_and_saved_and_stays_text(new_page, tmp_path):
    page, markup = new_page(), "<img src=x onerror=alert(1)>"
    # a1 turns a proven win into a proven loss, so it is a mistake to any network.
    moves = ";B[hh];W[hl];B[gh];W[gl];B[oo];W[fl];B[fh];W[aa];B[eh];W[ih];B[dh]"
    (path := tmp_path / "棋 [1].sgf").write_text(f"(;PB[{markup}]{moves}C[{markup}])", "utf-16")
    page.click("#tab-games")
    page.set_input_files("#file", path)
    expect(page.locator("#status")).to_have_text("Black wins")
    expect(page.locator("#black b")).to_have_text(markup)
    expect(page.locator("#comment")).to_have_text(markup)
    assert page.locator("img").count() == 0
    page.locator("#mistakes button", has_text="White a1: 100% → 0%").click()
    expect(page.locator("#ply")).to_have_text("8 / 11")
    with page.expect_download() as download:
        page.click("#save")
    saved = Path(download.value.path())
    assert read_records(saved, GameChoice()) == read_records(path, GameChoice())

    path.write_text("(;B[hh];W[hh])")
    page.set_input_files("#file", path)
    expect(page.locator("#error")).to_contain_text("move 2: h8 is already occupied")
    page.select_option("#batch", label="Gate 1")
    expect(page.locator("#status")).to_have_text("A draw, by the record")


def paste(page, text):
    page.click("#tab-position")
    page.fill("#text", text)
    page.click("#load")


def test_a_first_visit_starts_low_and_a_win_suggests_the_next_level(new_page):
    page = new_page()
    expect(page.locator("#white b")).to_have_text("Level 1")
    paste(page, "(;PB[You];B[hh];W[aa];B[ih];W[ac];B[jh];W[ae];B[kh];W[ag])")
    expect(page.locator("#ply")).to_have_text("8 / 8")
    page.click("#tab-play")
    click(page, "l8")
    page.click("#next-level")
    expect(page.locator("#white b")).to_have_text("Level 2")
    expect(new_page().locator("#white b")).to_have_text("Level 2")


def test_a_position_is_pasted_turned_copied_linked_and_pictured(new_page):
    page = new_page()
    paste(page, "h8 h9 j10")
    expect(page.locator("#text")).to_have_value("h8h9j10")
    for button, moves in (("#turn", "h8i8j6"), ("#mirror", "h8g8f6")):
        page.click(button)
        expect(page.locator("#text")).to_have_value(moves)
    page.click("#copy")
    expect(page.locator("#notice")).to_have_text("Copied the position.")
    page.click("#clear")
    expect(page.locator("#ply")).to_have_text("0 / 0")
    page.keyboard.press("ControlOrMeta+v")
    expect(page.locator("#text")).to_have_value("h8g8f6")
    with page.expect_download() as download:
        page.click("#picture")
    picture = imread(download.value.path(), format="png")
    assert picture[615, 615, :3].max() < 0.4 < 0.8 < picture[600, 525, :3].min()  # h8 and g8
    page.click("#link")
    expect(page.locator("#notice")).to_have_text("Copied the link.")
    other = new_page(page.evaluate("navigator.clipboard.readText()"))
    expect(other.locator("#cursor")).to_have_text("Black played f6")


def test_stones_are_set_up_with_either_side_to_move(new_page):
    page = new_page()
    page.click("#tab-position")
    page.select_option("#stones", "1")
    for name, stones in (("a1", 1), ("b2", 2), ("c3", 3), ("b2", 2)):
        click(page, name)
        expect(page.locator(".stone.white:not(.hover)")).to_have_count(stones)
    expect(page.locator("#status")).to_have_text("Black to move")
    page.select_option("#mover", "1")
    expect(page.locator("#text")).to_have_value(re.compile(r"AW\[aa\]\[cc\]PL\[W\]"))
    page.click("#tab-play")
    expect(page.locator("#ply")).to_have_text("1 / 1")


def test_swap2_from_either_side(new_page):
    page = new_page()
    page.select_option("#colour", "swap2:opponent")
    page.click("#add-two")
    for ply in (4, 5):
        expect(page.locator("#status")).to_have_text("Place the opening stones")
        taken = page.evaluate("JSON.parse(sessionStorage.game).game.moves")
        click(page, move_name(next(at for at in range(0, 225, 7) if at not in taken), 15))
        expect(page.locator("#ply")).to_have_text(re.compile(f"[{ply}6] / "))
    expect(page.locator("#notice")).to_contain_text("Your opponent takes")

    page.select_option("#colour", "swap2:you")
    page.click("#new-game")
    expect(page.locator("#ply")).to_have_text("0 / 0")
    play(page, "h8 a1 i9")  # Any judge takes Black.
    expect(page.locator("#white b")).to_have_text("You")
    expect(page.locator("#status")).to_have_text("White to move")


def test_a_time_for_each_move_reaches_the_server(new_page):
    page = new_page()
    page.select_option("#opponent", "pretrained")
    page.select_option("#strength", "1s")
    with page.expect_request("**/api/move") as asked:
        click(page, "h8")
    assert (asked.value.post_data_json["seconds"], asked.value.post_data_json["budget"]) == (
        1,
        None,
    )
    expect(page.locator("#ply")).to_have_text("2 / 2")


def test_a_rec_file_is_on_20x20_unless_a_size_was_chosen(new_page, tmp_path):
    page = new_page()
    (path := tmp_path / "x.rec").write_text("a\nb\n7,7,0\n")
    for size in (20, 15):
        page.click("#tab-games")
        page.set_input_files("#file", path)
        expect(page.locator("#rules")).to_have_text(f"freestyle {size} × {size}")
        expect(page.locator("#black b")).to_have_text("a")
        page.click("#tab-play")
        page.select_option("#size", "15")


def test_on_a_phone_a_second_tap_confirms(new_page):
    page = new_page()
    page.set_viewport_size({"width": 360, "height": 740})
    for name in ("g8", "h8"):
        click(page, name, how="tap")
        expect(page.locator("#notice")).to_have_text(f"Tap {name} again to confirm.")
    expect(page.locator("#ply")).to_have_text("0 / 0")
    click(page, "h8", how="tap")
    expect(page.locator("#ply")).to_have_text("2 / 2")


def test_nothing_is_wider_than_a_phone(new_page):
    page = new_page()
    page.set_viewport_size({"width": 360, "height": 740})
    for tab in ("play", "analysis", "search", "position", "games"):
        page.click(f"#tab-{tab}")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
