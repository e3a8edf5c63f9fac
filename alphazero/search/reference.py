"""Monte Carlo tree search (MCTS) in plain Python, for any two-player game with alternating turns.

Read this first. The compiled search in `puct.py` must give the same visit counts as `puct` here.
Every value is from the side of the player who moves next in the position that it belongs to.
"""

import math
import random
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, Self


class Game(Protocol):
    """An immutable position."""

    def legal_moves(self) -> Sequence[Any]: ...

    def play(self, move: Any) -> Self: ...

    def outcome(self) -> float | None:
        """+1, 0 or -1 for the player who would move next; None while the game goes on."""
        ...


@dataclass
class Node:
    prior: float = 1.0
    visits: int = 0
    total: float = 0.0
    children: dict[Hashable, "Node"] = field(default_factory=dict)

    @property
    def value(self) -> float:
        return self.total / self.visits

    def best_move(self) -> Any:
        return max(self.children, key=lambda move: self.children[move].visits)


# A position -> a weight for each legal move (`weights[move]`), and the position's value.
Evaluate = Callable[[Any], tuple[Mapping[Any, float] | Sequence[float], float]]
# A node -> the move to follow from it.
Select = Callable[[Node], Hashable]


def simulate(node: Node, game: Game, select: Select, evaluate: Evaluate) -> float:
    """Select down to a leaf, expand and evaluate it, and back its value up."""
    value = game.outcome()
    if value is None and node.children:
        move = select(node)
        value = -simulate(node.children[move], game.play(move), select, evaluate)
    elif value is None:
        weights, value = evaluate(game)
        moves = game.legal_moves()
        total = sum(weights[move] for move in moves)
        for move in moves:
            node.children[move] = Node(weights[move] / total if total > 0 else 1 / len(moves))
    node.visits += 1
    node.total += value
    return value


def search(game: Game, visits: int, select: Select, evaluate: Evaluate) -> Node:
    root = Node()
    for _ in range(visits):
        simulate(root, game, select, evaluate)
    return root


def puct(
    game: Game, evaluate: Evaluate, visits: int, c: float = 1.25, fpu_reduction: float | None = None
) -> Node:
    """AlphaZero's search: follow the move with the highest Q + c·P·√N / (1 + n)."""

    def select(node: Node) -> Hashable:
        unvisited_q = 0.0
        if fpu_reduction is not None:
            tried = sum(child.prior for child in node.children.values() if child.visits)
            unvisited_q = node.value - fpu_reduction * math.sqrt(tried)

        def score(move: Hashable) -> float:
            child = node.children[move]
            q = -child.value if child.visits else unvisited_q
            return q + c * child.prior * math.sqrt(node.visits) / (1 + child.visits)

        return max(node.children, key=score)

    return search(game, visits, select, evaluate)


def uct(game: Game, visits: int, rng: random.Random, c: float = math.sqrt(2)) -> Node:
    """The classical search: UCB1 on rewards in [0, 1], and a random game in place of a network."""

    def select(node: Node) -> Hashable:
        def score(move: Hashable) -> float:
            child = node.children[move]
            if not child.visits:
                return math.inf
            return (1 - child.value) / 2 + c * math.sqrt(math.log(node.visits) / child.visits)

        return max(rng.sample(list(node.children), len(node.children)), key=score)

    def roll_out(start: Game) -> tuple[dict[Hashable, float], float]:
        position, sign = start, 1
        while (outcome := position.outcome()) is None:
            position, sign = position.play(rng.choice(position.legal_moves())), -sign
        return dict.fromkeys(start.legal_moves(), 1.0), sign * outcome

    return search(game, visits, select, roll_out)
