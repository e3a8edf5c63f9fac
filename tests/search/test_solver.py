import numpy as np
import pytest

from alphazero.game.board import Threat, threat_count
from alphazero.game.choice import GameChoice
from alphazero.game.moves import is_legal, play, undo
from alphazero.game.position import Position
from alphazero.game.rules import RULE_NAMES, Result, Rules
from alphazero.records.reading import read_records
from alphazero.search.search import SearchSettings
from alphazero.search.solver.deepening import MOST_OVERDRAFT
from alphazero.search.solver.defences import defences_to_vcf
from alphazero.search.solver.table import HOPELESS, UNSEEN, new_tables, recall, remember
from alphazero.search.threats import NO_MOVE, UNFORCED, forced_replies, winning_move
from alphazero.search.tree import ROOT, Proof
from alphazero.system.compiled import kernel
from tests.helpers import DATA, BlankEvaluator, Solving, lively_game, point, searched, stones

FIVE = Threat.FIVE.value
every_rule = pytest.mark.parametrize("rules", [Rules(9, 5, rule) for rule in RULE_NAMES], ids=str)


def legal(board):
    return [move for move in range(board["points"]) if is_legal(board, move)]


@kernel
def plain_vcf(board, budget):
    """Tries every move that leaves a four, against every reply. It gives up at `budget[0]` < 0."""
    if winning_move(board) != NO_MOVE:
        return True
    attacker, won = board.mover, False
    budget[0] -= 1
    for move in range(board.points):
        if not won and budget[0] >= 0 and is_legal(board, move):
            play(board, move)
            won = board.result == attacker
            if board.result == Result.UNFINISHED and threat_count(board, attacker, FIVE):
                won = True
                for reply in range(board.points):
                    if won and is_legal(board, reply):
                        play(board, reply)
                        won = board.result == attacker
                        if board.result == Result.UNFINISHED:
                            won = plain_vcf(board, budget)
                        undo(board)
            undo(board)
    return won


@every_rule
def test_the_solver_finds_a_win_by_fours_exactly_when_a_plain_search_does(rules):
    lengths = []
    for seed in range(30):
        for position in lively_game(rules, seed)[8:-1]:
            wins = plain_vcf(position.board(), budget := np.array([150]))
            if budget[0] >= 0:
                lengths.append(Solving(0.1).solve(position.board(), 10**6, threes=0))
                assert (lengths[-1] > 0) == wins, str(position)
    assert {0, 3, 5, 7} <= set(lengths)


def wins_against_every_defence(board, solver, plies, full_width):
    """Plays the solver's moves against all legal replies: only the rules judge the outcome."""
    attacker = board["mover"]
    if not (found := solver.solve(board, 100_000)) or plies < 0:
        return False
    assert is_legal(board, solver.move)
    play(board, solver.move)
    won = board["result"] == attacker
    if board["result"] == Result.UNFINISHED:
        replies, won = legal(board), True
        for reply in replies if found > 3 or full_width else []:
            play(board, reply)
            won &= board["result"] == Result.UNFINISHED and wins_against_every_defence(
                board, solver, plies - 2, full_width and reply == replies[0]
            )
            undo(board)
    undo(board)
    return won


@every_rule
def test_each_win_that_the_solver_claims_holds_against_every_defence(rules):
    """Short wins are played to the five everywhere; longer ones down to such short wins."""
    solver, lengths = Solving(), []
    for seed in range(40):
        checked = set()
        for position in lively_game(rules, seed)[:-1]:
            plies = solver.solve(position.board(), 300, 2)
            if 1 < plies <= (9 if seed < 25 else 5) and plies not in checked:
                checked.add(plies)
                lengths.append(plies)
                assert wins_against_every_defence(position.board(), solver, 40, True), str(position)
    assert {3, 5, 7} <= set(lengths)


@pytest.mark.parametrize("rule", ["freestyle", "standard", "renju"])
def test_every_move_outside_the_zone_of_a_threatened_vcf_loses_to_one(rule):
    solver, moves, left_out = Solving(), np.empty(121, np.int16), 0
    for seed in range(60):
        for position in lively_game(Rules(11, 5, rule), seed, greed=0.7)[:-1]:
            if not solver.solve(position.passed().board(), 10_000, threes=0) > 3:
                continue
            board = position.board()
            if winning_move(board) == NO_MOVE:
                zone = moves[: defences_to_vcf(board, solver.solver, solver.table, moves)]
                for move in set(legal(board)) - set(zone.tolist()):
                    play(board, move)
                    assert solver.solve(board, 10**6, threes=0), f"{position} {move}"
                    undo(board)
                    left_out += 1
    assert left_out > 2000


def test_a_win_may_start_with_a_quiet_move():
    position, solver = Position.parse("e9d9c11e11d12f10e13b10f14g15f12h10e12c12"), Solving()
    assert solver.solve(position.board(), 10_000)  # Rapfi finds a mate in 17 plies.
    after = position.play(solver.move)
    assert forced_replies(after.board(), np.empty(225, np.int16)) == UNFORCED
    assert solver.solve(after.passed().board(), 1000, threes=0)
    assert all(solver.solve(after.play(move).board(), 10_000) for move in after.legal_moves())


def test_a_block_on_a_forbidden_point_ends_a_win_by_fours():
    (record,) = read_records(DATA / "renju-win-in-three-fours.sgf", GameChoice())
    found = searched(record.position, 1).analysis()
    assert (found.proof, found.best) == (Proof.WIN, point("f11"))


def test_a_three_that_ignores_the_opponents_open_three_is_not_tried():
    solver = Solving()
    assert not solver.solve(stones(Rules(), "c3 d3 f5 f6", "j12 k12 l12").board(), 1000)
    assert solver.nodes <= 6


DEEP_WIN = Position.parse("m9m12j12j11f12h12g13k11e11h14h11")  # Rapfi finds a mate in 19 plies.


def test_short_calls_add_up_to_a_win_that_none_finds_alone():
    solver = Solving()
    assert solver.solve(DEEP_WIN.board(), 10**6)
    share, solver = solver.nodes // 4, Solving()
    found = [solver.solve(DEEP_WIN.board(), share) for _ in range(12)]
    assert not found[0] and found[-1]


def test_a_node_gets_more_of_the_solver_as_its_visits_grow_and_a_new_game_forgets_it():
    search = searched(DEEP_WIN, 1, SearchSettings(solver_nodes=40), BlankEvaluator(Rules()))
    assert search.analysis().proof == Proof.UNKNOWN
    search.start(0, DEEP_WIN, 5000)
    search.run()
    assert search.analysis().proof == Proof.WIN
    search.forget(0)
    assert not search.forest.tables.any() and not search.forest.heads["killers"].any()


@pytest.mark.parametrize(("value", "proof"), [(0.5, Proof.UNKNOWN), (0.95, Proof.WIN)])
def test_a_node_that_looks_nearly_won_earns_a_proof_sooner(value, proof):
    search = searched(DEEP_WIN, 1, SearchSettings(solver_nodes=40), BlankEvaluator(Rules()))
    root = search.forest.nodes[0, ROOT]
    root["visits"], root["total"] = 250, 250 * value
    search.start(0, DEEP_WIN, 251)
    search.run()
    assert search.analysis().proof == proof


def test_the_root_seeks_a_long_vcf_whatever_the_network_thinks_of_it():
    """Any other node would get 40 nodes for these visits, and the root gets 1,000."""
    position = Position.parse(
        "e13h13d8n11f15d7e11i7m12i8o11e7m11j1n15g3j9i4c7l7d3i9h15g14i10e8k10f7e9h11g7f13h10"
    )
    assert not Solving().solve(position.board(), 120)
    search = searched(position, 1, SearchSettings(solver_nodes=4))
    search.forest.nodes[0, ROOT]["visits"] = 250
    search.start(0, position, 251)
    search.run()
    assert search.analysis().proof == Proof.WIN


def test_killers_shorten_a_win_that_is_sought_again_and_soon_fade():
    killers = np.zeros(225, np.uint8)

    def nodes_to_win(position):
        new = Solving(megabytes=0.25)
        return new.nodes if new.solve(position.board(), 3000, killers=killers) else None

    savings = []
    for seed in range(40):
        for position in lively_game(Rules(), seed)[:-1]:
            killers[:] = 0
            if (first := nodes_to_win(position)) and first > 100:
                savings.append(first / (nodes_to_win(position) or 3000))
    assert len(savings) > 10 and np.median(savings) > 1.1

    killers[:] = 0
    assert nodes_to_win(stones(Rules(), "c3 d3 f5 f6", "a15 o1 o15 a8"))
    for _ in range(5):
        assert killers.any()
        nodes_to_win(Position(Rules()))
    assert not killers.any()


def test_a_crowded_table_gives_an_entry_whole_or_not_at_all():
    table, rng, stored = new_tables(1, 0)[0], np.random.default_rng(0), {}
    keys = rng.integers(-(2**63), 2**63, 600).tolist()
    for key in rng.choice(keys, 3000).tolist():
        stored[key] = int(rng.choice([-41, -1, 1, 26, HOPELESS])), int(rng.integers(-1, 484))
        remember(table, key, *stored[key])
        assert recall(table, key) == stored[key]
    assert all(recall(table, key) in (stored[key], (UNSEEN, NO_MOVE)) for key in stored)
    table[:, 0] = np.roll(table[:, 0], 2) + 1  # As if two threads had each written one word.
    assert all(recall(table, key)[0] == UNSEEN for key in stored)


def test_a_defender_with_many_fours_cannot_make_the_solver_overrun_its_nodes():
    moves = (
        "n7i5i4h3k3l7k5k4l6j6k7j8m5n6m4m3j7l5k8l9k9k6h7g6g7i7h6h8f8g3i3j4e7i2j3e9g9h10f5f7d8d6c9"
        "b10f11g10e10d9e8c8f12f10i10g12j11k12i11k11i12i13h12j10l12e11f14g14f2"
    )
    solving = Solving(megabytes=0)  # A small table forgets the orders that it has seen.
    solving.solve(Position.parse(moves, Rules(15, 5, "standard")).board(), 2000)
    assert 2000 < solving.nodes < 2000 + 3 * MOST_OVERDRAFT


def test_dropping_a_tree_keeps_the_solvers_table_and_killers():
    position = stones(Rules(), "c3 d3 f5 f6", "a15 o1 o15 a8")
    search = searched(position, 50)
    table, killers = search.forest.tables.copy(), search.forest.heads["killers"].copy()
    assert table.any() and killers.any()
    search.drop_tree(0)
    search.start(0, position.play(0), 50)
    assert search.forest.heads[0]["length"] == 1 and search.forest.nodes[0, ROOT]["visits"] == 0
    assert (search.forest.tables == table).all()
    assert (search.forest.heads["killers"] == killers).all()
