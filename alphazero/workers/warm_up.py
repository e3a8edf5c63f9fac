"""Compiling the kernels ahead of use, so that workers find them in the cache."""

from collections.abc import Iterable

import numpy as np

from alphazero.game.choice import GameChoice
from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.network.linenet.evaluator import LineEvaluator, blank_weights
from alphazero.network.settings import NetworkSettings
from alphazero.players.names import spec_class
from alphazero.players.player import PlayerSpec
from alphazero.players.registry import KINDS
from alphazero.records.reading import parse_studies
from alphazero.records.record import Record
from alphazero.search.evaluator import CachedEvaluator
from alphazero.search.proofs import replay_to_ply
from alphazero.search.search import Search, SearchSettings
from alphazero.workers.tasks import WorkerCache

_RULES = Rules(size=7)


def compile_all_kernels() -> None:
    """Compile the kernels of the network's search, of every kind of player and of the readers."""
    for each in set(map(spec_class, KINDS)):
        each.warm_up(_RULES)
    compile_kernels()
    parse_studies(b"(;AB[aa][cc][ee][gg][ii](;W[bb])(;W[dd]))", "", GameChoice())


def compile_in_a_worker(_: WorkerCache) -> None:
    compile_kernels()


def compile_kernels(players: Iterable[PlayerSpec] = ()) -> None:
    """Run each entry point of the network's search once, and those of the `players`."""
    for each in {type(spec) for spec in players}:
        each.warm_up(_RULES)
    position = Position(_RULES).play(0)
    network = LineEvaluator(blank_weights(NetworkSettings(1, 16)), _RULES.size)
    search = Search(_RULES, CachedEvaluator(network, _RULES.points, 0), SearchSettings())
    search.start(0, position, 2)
    search.run()
    search.analysis()
    search.improved_policy(0)
    search.advantages(0)
    search.winning_move(0, position, 1)
    position.legal_moves()
    Record(_RULES, position.moves, position.result).checked()
    games, marks = np.zeros((1, _RULES.points), np.int16), np.zeros((1, _RULES.points), bool)
    replay_to_ply(position.board(), games, np.zeros(1, np.int64), True, position.snapshot(), marks)
