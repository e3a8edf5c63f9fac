import json
import random

import pyspiel
import pytest
from renju.check_forbid import get_foul_type

from alphazero.errors import UserError
from alphazero.game.notation import move_name
from alphazero.game.position import Position
from alphazero.game.rules import BLACK, EMPTY, WHITE, Result, Rules
from tests.helpers import DATA, lively_game, point, stones

RENJU, CAPTURE = Rules(rule="renju"), Rules(19, rule="capture")


def names(points, size):
    return sorted(move_name(each, size) for each in points)


@pytest.mark.parametrize(("size", "connect"), [(3, 3), (6, 4), (9, 5), (15, 5), (22, 6), (12, 7)])
def test_freestyle_agrees_with_open_spiel(size, connect):
    game, rng = pyspiel.load_game("gomoku", {"size": size, "connect": connect}), random.Random(size)
    for _ in range(15):
        theirs, ours = game.new_initial_state(), Position(Rules(size, connect))
        while not theirs.is_terminal():
            assert ours.legal_moves() == theirs.legal_actions()
            move = rng.choice(theirs.legal_actions())
            theirs.apply_action(move)
            ours = ours.play(move)
        assert ours.outcome() == theirs.returns()[ours.mover]


def wins_by_counting(rules, grid, move, side):
    size = rules.size
    for dx, dy in ((1, 0), (0, 1), (1, 1), (1, -1)):
        length, closed = 1, 0
        for sign in (1, -1):
            x, y = move % size + sign * dx, move // size + sign * dy
            while 0 <= x < size and 0 <= y < size and grid[y * size + x] == side:
                length, x, y = length + 1, x + sign * dx, y + sign * dy
            closed += 0 <= x < size and 0 <= y < size and grid[y * size + x] == 1 - side
        exact = rules.rule in ("standard", "caro-exact") or (rules.rule, side) == ("renju", BLACK)
        if length == rules.connect and not (rules.rule.startswith("caro") and closed == 2):
            return True
        if length > rules.connect and not exact:
            return True
    return False


@pytest.mark.parametrize(
    "rules",
    [Rules(9, 5, rule) for rule in ("standard", "renju", "caro", "caro-exact")]
    + [Rules(7, 3, "standard"), Rules(10, 6, "standard")],
    ids=str,
)
def test_wins_agree_with_counting_stones(rules):
    for seed in range(60):
        for position in lively_game(rules, seed, greed=0.5)[1:]:
            side = 1 - position.mover
            won = wins_by_counting(rules, position.stones(), position.moves[-1], side)
            assert (position.result == side) == won, str(position)


@pytest.mark.parametrize(
    ("black", "white", "winning_rules"),
    [
        ("b1 c1 d1 e1", "", "freestyle standard renju caro caro-exact"),
        ("b1 c1 d1 e1 g1", "", "freestyle caro"),
        ("b1 c1 d1 e1", "a1 g1", "freestyle standard renju"),
        ("b1 c1 d1 e1 g1", "a1 h1", "freestyle caro"),
        ("f2 f3 f4 f5", "f6", "freestyle standard renju caro caro-exact"),
    ],
    ids=["five", "six", "closed five", "closed six", "five between a stone and the edge"],
)
def test_which_rows_win(black, white, winning_rules):
    for rule in ("freestyle", "standard", "renju", "caro", "caro-exact"):
        result = stones(Rules(rule=rule), black, white).play(point("f1")).result
        assert (result == Result.BLACK) == (rule in winning_rules.split()), rule


def test_renju_fouls_match_the_labelled_positions():
    for line in (DATA / "renju-fouls.jsonl").read_text().splitlines():
        case = json.loads(line)
        assert names(Position.parse(case["moves"], RENJU).forbidden(), 15) == sorted(
            case["forbidden"]
        )


def test_renju_fouls_agree_with_the_renju_package():
    rng, fouls = random.Random(1), 0
    for _ in range(120):
        left, top = rng.randrange(8), rng.randrange(8)
        area = [(top + y) * 15 + left + x for y in range(8) for x in range(8)]
        chosen = rng.sample(area, 24)
        position = Position.set_up(RENJU, chosen[:19], chosen[19:], BLACK)
        grid = position.stones()
        theirs = [[(int(grid[y * 15 + x]) + 1) % 3 for y in range(15)] for x in range(15)]
        expected = [p for p in area if grid[p] == EMPTY and get_foul_type(theirs, p % 15, p // 15)]
        assert [p for p in position.forbidden() if p in area] == expected
        fouls += len(expected)
    assert fouls > 300


def test_a_renju_foul_loses_and_white_has_no_bans():
    assert stones(RENJU, "f8 g8 h6 h7", "").play(point("h8")).result == Result.WHITE
    assert stones(RENJU, "", "f8 g8 h6 h7", WHITE).forbidden() == []
    assert stones(RENJU, "", "b1 c1 d1 e1 g1", WHITE).play(point("f1")).result == Result.WHITE


def test_two_fours_in_one_line_are_forbidden_and_a_five_overrides_a_ban():
    assert point("h8") in stones(RENJU, "e8 g8 i8 k8", "").forbidden()
    assert stones(RENJU, "f8 g8 h6 h7 d4 e5 f6 g7", "").play(point("h8")).result == Result.BLACK


def test_capture_games_match_the_labelled_ones():
    for line in (DATA / "capture-games.jsonl").read_text().splitlines():
        case = json.loads(line)
        position = Position.parse(case["moves"], CAPTURE)
        for side, colour in enumerate(("black", "white")):
            assert names((position.stones() == side).nonzero()[0], 19) == sorted(case[colour])
        assert position.captured_pairs() == case["captured_pairs"]
        assert position.result.name.lower() == case["result"]
        assert names(position.forbidden(), 19) == sorted(case.get("forbidden") or [])


@pytest.mark.parametrize("side", [BLACK, WHITE])
def test_the_capture_rule_bans_double_threes_for_both_colours(side):
    sides = ["f8 g8 h6 h7 k11", "i9 j10"]  # h8 would also capture.
    position = stones(CAPTURE, sides[side], sides[1 - side], side)
    with pytest.raises(UserError, match="h8 is forbidden"):
        position.play(point("h8", 19))


def test_moving_into_a_flank_is_safe():
    position = stones(CAPTURE, "a1 d1", "b1", WHITE).play(point("c1", 19))
    assert position.captured_pairs() == [0, 0]
    assert position.stones()[:4].tolist() == [BLACK, WHITE, WHITE, BLACK]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("h8h8", "move 2: h8 is already occupied"),
        ("h8p1", "move 2: p1 is off the 15x15 board"),
        ("h0", "move 1: h0 is off"),
        ("h8 ?", "move 2: '.' is not a move"),
        ("a1a2b1b2c1c2d1d2e1e2", "move 10: e2 comes after the end"),
    ],
)
def test_impossible_moves_are_refused(text, message):
    with pytest.raises(UserError, match=message):
        Position.parse(text, Rules())


@pytest.mark.parametrize(
    "arguments", [(2, 3), (23, 5), (4, 5), (9, 2), (15, 4, "renju"), (15, 5, "go")], ids=str
)
def test_impossible_boards_are_refused(arguments):
    with pytest.raises(UserError, match=r"game\."):
        Rules(*arguments)


def test_renjus_black_loses_when_only_a_forbidden_point_is_left():
    rest = range(6, 36)
    black = [0, 1, 2, 4, 5, *(p for p in rest if (p % 6 // 2 + p // 6) % 2)]
    white = [p for p in rest if p not in black]
    assert Position.set_up(Rules(6, rule="renju"), black, white, BLACK).result == Result.WHITE
    assert Position.set_up(Rules(6, rule="standard"), black, white, BLACK).legal_moves() == [3]
