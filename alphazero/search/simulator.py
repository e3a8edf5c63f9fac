"""One thread's part in a search: it gathers leaves, evaluates them and delivers the answers."""

import numpy as np

from alphazero.game.snapshot import new_snapshots
from alphazero.search.evaluator import Evaluator
from alphazero.search.params import Params
from alphazero.search.puct import Batch, deliver, gather
from alphazero.search.solver.workspace import new_solver
from alphazero.search.tree import Forest


class Simulator:
    """Threads that share trees need forests that differ in their boards alone."""

    def __init__(self, forest: Forest, evaluator: Evaluator, most_leaves: int) -> None:
        self.forest, self.evaluator = forest, evaluator
        self.evaluations = self.batches = 0
        self._most_leaves = most_leaves
        self.solver = new_solver()
        rows = len(forest.heads) * most_leaves
        self._batch = Batch(new_snapshots(rows), *np.zeros((2, rows), np.int64))

    def step(self, params: Params, leaves_a_tree: int) -> None:
        each, points = min(leaves_a_tree, self._most_leaves), self.forest.priors.shape[2]
        leaves = gather(self.forest, params, self.solver, self._batch, each)
        logits, values = np.empty((0, 0), np.float32), np.empty(0, np.float32)
        try:
            if leaves:
                logits, values = self.evaluator.evaluate(self._batch.snapshots[:leaves])
                if logits.shape != (leaves, points) or values.shape != (leaves,):
                    raise ValueError(f"the evaluator gave shapes {logits.shape} and {values.shape}")
                self.evaluations += leaves
                self.batches += 1
        except BaseException:
            self.forest.heads["busy"] = False  # Other threads would wait for these leaves for ever.
            raise
        deliver(self.forest, params, self._batch, logits, values)
