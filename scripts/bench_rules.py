"""Self-play evaluations a second under each rule, beside freestyle on the same board."""

import time

from alphazero.game.rules import RULE_NAMES, Rules
from alphazero.inference.backends import choose_backend, make_evaluator
from alphazero.selfplay.worker import SelfPlay
from alphazero.training.config import RunSettings
from alphazero.training.first_generation import starting_model

ROUNDS = 12  # The rules take turns, so that a change in the machine's speed meets them all.
WARM_UP_POSITIONS, POSITIONS_A_ROUND = 250, 40


def self_play(rules: Rules) -> SelfPlay:
    settings = RunSettings(game=rules)
    evaluator = make_evaluator(starting_model(settings), rules, choose_backend())
    games = SelfPlay(rules, evaluator, settings.search, settings.selfplay, (0,))
    games.play(WARM_UP_POSITIONS)
    return games


def main() -> None:
    boards = [Rules(15, rule=rule) for rule in RULE_NAMES if rule != "capture"]
    players = {each: self_play(each) for each in [*boards, Rules(19), Rules(19, rule="capture")]}
    seconds = dict.fromkeys(players, 0.0)
    evaluations = dict.fromkeys(players, 0)
    for _ in range(ROUNDS):
        for rules, games in players.items():
            start = time.perf_counter()
            evaluations[rules] += games.play(POSITIONS_A_ROUND).evaluations
            seconds[rules] += time.perf_counter() - start
    rates = {rules: evaluations[rules] / seconds[rules] for rules in players}
    for rules, rate in rates.items():
        print(f"{rules!s:<18} {rate:>7,.0f} a second, {rate / rates[Rules(rules.size)]:.0%}")


if __name__ == "__main__":
    main()
