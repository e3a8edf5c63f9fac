"""MCTS as the rest of the project uses it: one game or many, one evaluator."""

import math
import time
from dataclasses import dataclass

import numpy as np

from alphazero.game.position import Position
from alphazero.game.rules import Rules
from alphazero.game.snapshot import new_snapshots
from alphazero.search.analysis import Analysis, analyse
from alphazero.search.budget import UNLIMITED
from alphazero.search.evaluator import Evaluator
from alphazero.search.improvement import advantages, improved_policy
from alphazero.search.params import Params
from alphazero.search.puct import Batch, deliver, gather
from alphazero.search.solver import new_solver
from alphazero.search.tree import NODE, ROOT, clear, move_root, new_forest, spare_nodes
from alphazero.settings import Settings, setting

_SOLVER_NODES_A_CALL = 10_000


@dataclass(frozen=True)
class SearchSettings(Settings):
    section = "search."

    c_puct: float = setting(
        1.0, "This is c in PUCT: the higher it is, the more MCTS explores by the prior.", above=0
    )
    fpu_reduction: float | None = setting(
        0.1,
        "An unvisited move starts up to this far below its parent's value (first-play urgency), "
        "or with null at 0.",
        least=0,
    )
    solver_nodes: int = setting(
        60,
        "The VCF and VCT solver may try this many moves at a leaf; 0 turns off solver, forced "
        "moves and proofs.",
        least=0,
        most=10**6,
    )
    solver_threes: int = setting(
        5,
        "A win by continuous threats (VCT) may use this many open threes; 0 allows only fours "
        "(VCF).",
        least=0,
        most=20,
    )
    policy_temperature: float = setting(
        1.0, "The network's logits are divided by this, so above 1 the search looks wider.", above=0
    )


class Search:
    """Trees for `trees` games, whose leaves go to the evaluator together.

    `start` sets a tree going. `step` then runs one batch, and `run` runs until all are done.
    """

    def __init__(
        self,
        rules: Rules,
        evaluator: Evaluator,
        settings: SearchSettings,
        *,
        trees: int = 1,
        leaves: int = 1,
        megabytes: float = 64,
    ) -> None:
        """Each tree adds up to `leaves` to a batch. Together the trees fit in `megabytes`."""
        fitting = int(megabytes * 2**20 / trees) // (NODE.itemsize + 4 * rules.points)
        capacity = max(fitting - spare_nodes(rules.points), spare_nodes(rules.points))
        self.rules = rules
        self.evaluations = 0
        self.batches = 0
        self.forest = new_forest(rules, trees, capacity)
        self.params = Params(
            float(settings.c_puct),
            math.nan if settings.fpu_reduction is None else float(settings.fpu_reduction),
            float(settings.policy_temperature),
            settings.solver_nodes,
            settings.solver_threes,
            capacity,
            # Proofs need no evaluator, and the caller has a clock to watch.
            max(_SOLVER_NODES_A_CALL // max(settings.solver_nodes, 40), leaves),
        )
        self._evaluator = evaluator
        self.leaves = self._most_leaves = leaves  # A caller may lower it between batches.
        self._solver = new_solver()
        self._batch = Batch(new_snapshots(trees * leaves), *np.zeros((2, trees * leaves), np.int64))
        self._busy = self.forest.heads["busy"]
        self._root_visits = self.forest.nodes["visits"][:, ROOT]

    def set_evaluator(self, evaluator: Evaluator) -> None:
        """Change weights. No tree outlives the weights that grew it."""
        self._evaluator = evaluator
        for tree in range(len(self._busy)):
            self.forget(tree)

    def forget(self, tree: int) -> None:
        self._busy[tree] = False
        clear(self.forest, tree)

    def start(
        self,
        tree: int,
        position: Position,
        visits: int,
        *,
        extra: bool = False,
        thorough: bool = False,
    ) -> None:
        """Search until the root has `visits`; with `extra`, on top of those of a reused subtree.

        A proof ends the search early. Unless it is `thorough`, so does having only one move left.
        """
        if position.rules != self.rules:
            raise ValueError(f"a search of {self.rules} was given a position of {position.rules}")
        head = self.forest.heads[tree]
        move_root(self.forest, tree, position.move_array())
        head["goal"] = min(visits + extra * int(self._root_visits[tree]), UNLIMITED)
        head["noise_share"], head["busy"] = 0.0, not position.finished
        head["considered"], head["thorough"] = 0, thorough

    def add_noise(self, tree: int, alpha: float, share: float, rng: np.random.Generator) -> None:
        """Mix Dirichlet(`alpha`) noise into the priors of the root that was just started."""
        rng.standard_gamma(alpha, out=self.forest.noise[tree])
        self.forest.heads[tree]["noise_share"] = share

    def use_gumbel(self, tree: int, considered: int, rng: np.random.Generator) -> None:
        """At the new tree's root, sample `considered` moves and halve them in place of PUCT."""
        self.forest.noise[tree] = rng.gumbel(size=self.rules.points)
        self.forest.heads[tree]["considered"] = considered

    def step(self) -> None:
        each = min(self.leaves, self._most_leaves)
        leaves = gather(self.forest, self.params, self._solver, self._batch, each)
        if leaves:
            logits, values = self._evaluator.evaluate(self._batch.snapshots[:leaves])
            if logits.shape != (leaves, self.rules.points) or values.shape != (leaves,):
                raise ValueError(f"the evaluator gave shapes {logits.shape} and {values.shape}")
            self.evaluations += leaves
            self.batches += 1
        else:
            logits, values = np.empty((0, 0), np.float32), np.empty(0, np.float32)
        deliver(self.forest, self.params, self._batch, logits, values)

    def run(self, deadline: float = math.inf) -> None:
        """Step until every tree is done or `time.monotonic()` passes `deadline`, at least once."""
        self.step()
        while self._busy.any() and time.monotonic() < deadline:
            self.step()
        self._busy[:] = False

    def advantages(self, tree: int) -> np.ndarray:
        """[point] -> how much better than expected a move did; 0 if it was not visited."""
        found = np.zeros(self.rules.points, np.float32)
        advantages(self.forest, tree, self.params.solver_nodes > 0, found)
        return found

    def improved_policy(self, tree: int) -> np.ndarray:
        """softmax(log P + σ(Q)), for a root that was evaluated and is not proven."""
        policy = np.empty(self.rules.points, np.float32)
        improved_policy(self.forest, tree, self.params.solver_nodes > 0, policy)
        return policy

    def idle_trees(self) -> list[int]:
        return [tree for tree, busy in enumerate(self._busy.tolist()) if not busy]

    def analysis(self, tree: int = 0) -> Analysis:
        return analyse(self.forest, tree, self.params.solver_nodes > 0)
