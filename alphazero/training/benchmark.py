"""Self-play's speed on one core, beside the network alone and beside the usual way of doing it."""

import time
from collections import Counter
from collections.abc import Callable

import numpy as np
import torch

from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.network.inference.backends import backend_name, choose_backend, make_evaluator
from alphazero.network.inference.pytorch import TorchEvaluator
from alphazero.network.model import Model
from alphazero.network.samples import sample_snapshots
from alphazero.search import reference
from alphazero.search.search import SearchSettings
from alphazero.selfplay.config import SelfPlaySettings
from alphazero.selfplay.worker import SelfPlay

_ROUNDS = 30  # The three take turns, so that a change in the machine's speed meets them all.


class _Baseline:
    """Self-play by the plain-Python search, with eager PyTorch and one position at a time."""

    def __init__(self, model: Model, rules: Rules, visits: int) -> None:
        self._network = TorchEvaluator(model, rules.size, "cpu")
        self._position, self._visits, self._evaluations = Position(rules), visits, 0

    def _evaluate(self, position: Position) -> tuple[list[float], float]:
        logits, values = self._network.evaluate(position.snapshot())
        self._evaluations += 1
        return np.exp(logits[0] - logits.max()).tolist(), float(values[0])

    def play_move(self) -> int:
        self._evaluations = 0
        root = reference.puct(self._position, self._evaluate, self._visits, fpu_reduction=0.2)
        after = self._position.play(root.best_move())
        self._position = Position(after.rules) if after.finished else after
        return self._evaluations


def measure(
    model: Model, rules: Rules, search: SearchSettings, seconds: float
) -> dict[str, float | str]:
    torch.set_num_threads(1)
    settings, backend = SelfPlaySettings(), choose_backend()
    evaluator = make_evaluator(model, rules, backend)
    games = SelfPlay(rules, evaluator, search, settings, (0,))
    batch = sample_snapshots(rules)[: settings.games]

    jobs: dict[str, Callable[[], int]] = {
        "selfplay": lambda: games.play(settings.games).evaluations,
        "network": lambda: len(evaluator.evaluate(batch)[1]),
        "baseline": _Baseline(model, rules, settings.visits).play_move,
    }
    for job in jobs.values():
        job()
    games.play(8 * settings.games)  # Out of the opening, where the solver has nothing to do.
    first_position = games.positions
    evaluations: Counter[str] = Counter()
    spent = dict.fromkeys(jobs, 0.0)
    for turn in range(1, _ROUNDS + 1):
        for name, job in jobs.items():
            while spent[name] < seconds / len(jobs) * turn / _ROUNDS:
                start = time.perf_counter()
                evaluations[name] += job()
                spent[name] += time.perf_counter() - start
    return {
        **{f"{name}_evals_per_s": evaluations[name] / spent[name] for name in jobs},
        "selfplay_positions_per_s": (games.positions - first_position) / spent["selfplay"],
        "backend": backend_name(model.description.network, backend),
        "network": str(model.description.network),
    }
