"""Looking into a tree: the moves at a node with their N, Q, P and U, and the best line."""

from typing import NamedTuple

import numpy as np

from alphazero.search.analysis import best_child
from alphazero.search.params import Params
from alphazero.search.selection import exploration, first_play_value
from alphazero.search.threats import NO_MOVE
from alphazero.search.tree import CLOSED, NO_NODE, Forest, Proof, Tree, move_value


class Option(NamedTuple):
    move: int
    node: int  # It is NO_NODE if the move has not been tried.
    visits: int
    q: float  # This and the proof are for the side that plays the move.
    prior: float
    u: float
    proof: Proof


_FOR_THE_PARENT = {Proof.WIN: Proof.LOSS, Proof.LOSS: Proof.WIN}


def view(forest: Forest, index: int = 0) -> Tree:
    return Tree(*(each[index] for each in forest))


def frozen(tree: Tree) -> Tree:
    """A copy that later simulations leave alone."""
    used = tree.head["length"]
    return tree._replace(nodes=tree.nodes[:used].copy(), priors=tree.priors[:used].copy())


def options(tree: Tree, index: int, params: Params, untried: int) -> list[Option]:
    """The moves that an expanded node has tried, and its `untried` likeliest others."""
    parent_visits, found, visited_prior = int(tree.nodes[index]["visits"]), [], 0.0
    child = int(tree.nodes[index]["first_child"])
    while child != NO_NODE:
        move, visits, prior, proof, sibling = (
            tree.nodes[child][name].item()
            for name in ("move", "visits", "prior", "proof", "sibling")
        )
        proof = _FOR_THE_PARENT.get(Proof(proof), Proof(proof))
        if not (params.solver_nodes and proof == Proof.LOSS):
            visited_prior += prior
        u = exploration(params, parent_visits, prior, visits)
        found.append(Option(move, child, visits, move_value(tree, child), prior, u, proof))
        child = sibling
    if tree.nodes[index]["untried"] != NO_MOVE:
        q, priors = first_play_value(tree, index, params, visited_prior), tree.priors[index]
        for move in np.argsort(-priors, kind="stable")[:untried].tolist():
            if (prior := float(priors[move])) != CLOSED:
                u = exploration(params, parent_visits, prior, 0)
                found.append(Option(move, NO_NODE, 0, q, prior, u, Proof.UNKNOWN))
    return found


def line_from(tree: Tree, index: int, params: Params) -> list[int]:
    """The best moves below a node, as far as the tree knows them."""
    line = []
    while (child := best_child(tree, index, params.solver_nodes > 0)) != NO_NODE:
        winning_move = tree.nodes[index]["winning_move"]
        if winning_move not in (NO_MOVE, tree.nodes[child]["move"]):
            break
        line.append(int(tree.nodes[child]["move"]))
        index = child
    winning_move = int(tree.nodes[index]["winning_move"])
    return line if winning_move == NO_MOVE else [*line, winning_move]
