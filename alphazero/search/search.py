"""MCTS as the rest of the project uses it: one game or many, one evaluator."""

import hashlib
import math
import time
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from alphazero.game.position import Position
from alphazero.game.rules import Result, Rules
from alphazero.search.analysis import Analysis, analyse
from alphazero.search.budget import UNLIMITED
from alphazero.search.evaluator import Evaluator
from alphazero.search.improvement import advantages, improved_policy
from alphazero.search.params import Params
from alphazero.search.simulator import Simulator
from alphazero.search.solver.deepening import ANY_COST, solve
from alphazero.search.threats import NO_MOVE
from alphazero.search.tree import NODE, ROOT, clear, drop_nodes, move_root, new_forest, spare_nodes
from alphazero.settings.declaration import Settings, setting

_SOLVER_NODES_A_CALL = 10_000
_TABLE_SHARE = 0.2  # The solver's tables get at most this share of the memory.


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
        200,
        "The VCF and VCT solver may try this many moves at a leaf, and more as the node gets "
        "visits; 0 turns off solver, forced moves and proofs.",
        least=0,
        most=10**6,
    )
    solver_threes: int = setting(
        20,
        "A win by continuous threats (VCT) may use this many open threes and quiet moves; 0 allows "
        "only fours (VCF).",
        least=0,
        most=20,
    )
    policy_temperature: float = setting(
        1.0, "The network's logits are divided by this, so above 1 the search looks wider.", above=0
    )
    c_growth: float = setting(
        0.0, "This times ln(1 + N / 300) is added to c at a node with N visits.", least=0
    )
    caution: float | None = setting(
        None,
        "The move played has the best lower confidence bound, Q - caution / sqrt(visits). With "
        "null it has the most visits.",
        least=0,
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
        helpers: Sequence[Evaluator] = (),
    ) -> None:
        """Each tree adds up to `leaves` to a batch. Together the trees fit in `megabytes`.

        For each evaluator in `helpers`, one more thread searches the same trees.
        """
        node_bytes = NODE.itemsize + 4 * rules.points
        fitting = int((1 - _TABLE_SHARE) * megabytes * 2**20 / trees) // node_bytes
        spare = (1 + len(helpers)) * spare_nodes(rules.points)
        capacity = max(fitting - spare, spare)
        self.rules = rules
        self.forest = new_forest(rules, trees, capacity + spare, _TABLE_SHARE * megabytes)
        self.params = Params(
            float(settings.c_puct),
            math.nan if settings.fpu_reduction is None else float(settings.fpu_reduction),
            float(settings.policy_temperature),
            settings.solver_nodes,
            settings.solver_threes,
            float(settings.c_growth),
            math.nan if settings.caution is None else float(settings.caution),
            capacity,
            # Proofs need no evaluator, and the caller has a clock to watch.
            max(_SOLVER_NODES_A_CALL // max(settings.solver_nodes, 100), leaves),
        )
        self.leaves = leaves  # A caller may lower it between batches.
        self._simulator = Simulator(self.forest, evaluator, leaves)
        self._helpers = [
            Simulator(self.forest._replace(boards=self.forest.boards.copy()), each, leaves)
            for each in helpers
        ]
        self._threads = ThreadPoolExecutor(max(len(helpers), 1))
        self._busy = self.forest.heads["busy"]
        self._root_visits = self.forest.nodes["visits"][:, ROOT]

    @property
    def evaluations(self) -> int:
        return sum(each.evaluations for each in (self._simulator, *self._helpers))

    @property
    def batches(self) -> int:
        return sum(each.batches for each in (self._simulator, *self._helpers))

    def set_evaluator(self, evaluator: Evaluator) -> None:
        """Change the weights of a search with no helpers. Every tree is forgotten."""
        self._simulator.evaluator = evaluator
        for tree in range(len(self._busy)):
            self.forget(tree)

    def drop_tree(self, tree: int) -> None:
        """Drop the nodes, but keep the solver's table and killer moves for the next search."""
        self._busy[tree] = False
        drop_nodes(self.forest, tree)

    def forget(self, tree: int) -> None:
        """Drop the nodes and all that the solver has learnt, as at the end of a game."""
        self._busy[tree] = False
        clear(self.forest, tree)
        self.forest.tables[tree] = 0

    def start(
        self,
        tree: int,
        position: Position,
        visits: int,
        *,
        extra: bool = False,
        thorough: bool = False,
        excluded: Collection[int] = (),
    ) -> None:
        """Search until the root has `visits`; with `extra`, on top of those of a reused subtree.

        A proof ends the search early. Unless it is `thorough`, so does having only one move left.
        The `excluded` moves are left out at the root, and at least one legal move must remain.
        """
        if position.rules != self.rules:
            raise ValueError(f"a search of {self.rules} was given a position of {position.rules}")
        head = self.forest.heads[tree]
        move_root(self.forest, tree, position.move_array())
        if excluded or head["exclusion_key"]:
            self._exclude(tree, excluded)
        head["goal"] = min(visits + extra * int(self._root_visits[tree]), UNLIMITED)
        head["noise_share"], head["busy"] = 0.0, not position.finished
        head["considered"], head["thorough"] = 0, thorough

    def play(self, tree: int, position: Position, move: int) -> Position:
        """The position after a move that the search allows. The tree's root follows it.

        `Position.play` would first have to bring a board of its own to this game.
        """
        moves = (*position.moves, move)
        move_root(self.forest, tree, np.array(moves, np.int16))
        return Position(self.rules, moves, Result(self.forest.boards["result"][tree]))

    def _exclude(self, tree: int, moves: Collection[int]) -> None:
        """A root's value and proof hold for one set of moves, so another set gets a new tree."""
        head, mask = self.forest.heads[tree], np.zeros(self.rules.points, bool)
        mask[list(moves)] = True
        digest = hashlib.blake2b(mask.tobytes(), digest_size=7).digest()
        key = int.from_bytes(digest) + 1 if moves else 0
        if key != head["exclusion_key"]:
            self.drop_tree(tree)
            head["exclusion_key"], head["excluded"][: len(mask)] = key, mask

    def add_noise(self, tree: int, alpha: float, share: float, rng: np.random.Generator) -> None:
        """Mix Dirichlet(`alpha`) noise into the priors of the root that was just started."""
        rng.standard_gamma(alpha, out=self.forest.noise[tree])
        self.forest.heads[tree]["noise_share"] = share

    def use_gumbel(self, tree: int, considered: int, rng: np.random.Generator) -> None:
        """At the new tree's root, sample `considered` moves and halve them in place of PUCT."""
        self.forest.noise[tree] = rng.gumbel(size=self.rules.points)
        self.forest.heads[tree]["considered"] = considered

    def step(self) -> None:
        self._simulator.step(self.params, self.leaves)

    def send(self) -> Callable[[], None]:
        """Half a step, for a remote evaluator. Call what it returns before any other method."""
        return self._simulator.send(self.params, self.leaves)

    def advance(self, deadline: float) -> None:
        """Step until every tree is done or `time.monotonic()` passes `deadline`, at least once."""
        self.step()
        stopped = False

        def go_on(simulator: Simulator) -> None:
            while not stopped and self._busy.any() and time.monotonic() < deadline:
                simulator.step(self.params, self.leaves)

        for helper in self._helpers:
            helper.forest.boards[:] = self.forest.boards
        running = [self._threads.submit(go_on, helper) for helper in self._helpers]
        try:
            go_on(self._simulator)
        finally:
            stopped = True
            for each in running:
                each.result()

    def run(self, deadline: float = math.inf) -> None:
        """Advance, and then end every search."""
        self.advance(deadline)
        self.stop()

    def stop(self) -> None:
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

    def winning_move(self, tree: int, position: Position, nodes: int, *, vcf: bool = False) -> int:
        """The first move of a win that the solver finds with this tree's table, or NO_MOVE.

        With `vcf`, only a win by continuous fours counts.
        """
        solver, table = self._simulator.solver, self.forest.tables[tree]
        no_killers = np.zeros(self.rules.points, np.uint8)
        threes = 0 if vcf else self.params.solver_threes
        plies = solve(position.board(), solver, table, no_killers, nodes, threes, ANY_COST)
        return int(solver["move"]) if plies else NO_MOVE

    def root_visits(self, tree: int) -> int:
        return int(self._root_visits[tree])

    def idle_trees(self) -> list[int]:
        return [tree for tree, busy in enumerate(self._busy.tolist()) if not busy]

    def analysis(self, tree: int = 0) -> Analysis:
        return analyse(self.forest, tree, self.params)
