"""Simulations a second of `uct` on the empty 15x15 board, beside OpenSpiel's C++ MCTSBot."""

import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from statistics import median

import pyspiel

from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.search.budget import Budget
from alphazero.search.classical.monte_carlo import MonteCarlo, MonteCarloSettings
from alphazero.search.classical.uct import Method

ROUNDS = 15  # The contenders take turns, so that a change in the machine's speed meets them all.
OUR_SIMULATIONS, THEIR_SIMULATIONS = 50_000, 5000


def open_spiel() -> Callable[[], object]:
    game = pyspiel.load_game("gomoku")
    bot = pyspiel.MCTSBot(
        game, pyspiel.RandomRolloutEvaluator(1, 0), 2**0.5, THEIR_SIMULATIONS, 1000, False, 0, False
    )
    return partial(bot.step, game.new_initial_state())


def ours(settings: MonteCarloSettings) -> Callable[[], object]:
    searcher = MonteCarlo(Rules(), Method.UCT, settings)
    return partial(searcher.search, Position(Rules()), Budget(OUR_SIMULATIONS), 0)


def main() -> None:
    contenders = {
        "OpenSpiel MCTSBot": (open_spiel(), THEIR_SIMULATIONS),
        "uct": (ours(MonteCarloSettings()), OUR_SIMULATIONS),
    }
    for kind in ("root", "tree", "leaf"):
        settings = MonteCarloSettings(threads=2, parallel=kind)
        contenders[f"uct, 2 threads, {kind}"] = ours(settings), OUR_SIMULATIONS
    rates = defaultdict(list)
    for _ in range(ROUNDS):
        for name, (search, simulations) in contenders.items():
            start = time.perf_counter()
            search()
            rates[name].append(simulations / (time.perf_counter() - start))
    for name, each in rates.items():
        ratio = median(each) / median(rates["uct"])
        print(f"{name:<22} {median(each):>9,.0f} a second, {ratio:.3f}x uct")


if __name__ == "__main__":
    main()
