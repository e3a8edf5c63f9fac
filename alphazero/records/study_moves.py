"""Which moves of a tree are possible. One compiled walk plays each once and takes it back."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from alphazero.game.board import MAX_PLIES, Board
from alphazero.game.moves import go_to, is_legal, play, undo
from alphazero.game.notation import format_moves
from alphazero.game.position import MAX_PASSES, emptied_board
from alphazero.game.rules import EMPTY, PASS, Result, Rule, Rules
from alphazero.records.study import MAX_DEPTH, Node, path_to
from alphazero.system.compiled import kernel

OFF_BOARD = -2  # A reader gives this as the move of a node that it could not place.
_NO_MOVE, _SET_UP = -3, -4
_POSSIBLE, _BELOW_A_FAULT, _OFF, _OCCUPIED, _FORBIDDEN, _AFTER_THE_END, _TOO_LONG = range(7)
_CAUSES = {
    _OFF: "is off the board",
    _OCCUPIED: "is already occupied",
    _FORBIDDEN: "is forbidden",
    _AFTER_THE_END: "comes after the end of the game",
    _TOO_LONG: "makes the line longer than any game",
}
# What the walk knows of each node. The first two are given, and the next three link the tree.
_PARENT, _MOVE, _FIRST_CHILD, _NEXT_SIBLING, _DEPTH, _PLY, _PASSES, _IS_OVER, _FAULT = range(9)


@kernel
def _visit(board: Board, node: np.ndarray, parent: np.ndarray) -> int:
    """Play the node's move from its parent's position. Returns its fault."""
    move = node[_MOVE]
    node[_PLY], node[_IS_OVER] = parent[_PLY], parent[_IS_OVER]
    node[_PASSES] = parent[_PASSES] + (move == PASS)
    if node[_DEPTH] > MAX_DEPTH:
        return _TOO_LONG
    if move in (_NO_MOVE, _SET_UP):
        return _POSSIBLE
    if move == OFF_BOARD:
        return _OFF
    if parent[_IS_OVER]:
        return _AFTER_THE_END
    if node[_PASSES] > MAX_PASSES or parent[_PLY] >= MAX_PLIES:
        return _TOO_LONG
    while board.ply > parent[_PLY]:
        undo(board)
    if move != PASS and board.stones[move] != EMPTY:
        return _OCCUPIED
    if move != PASS and not is_legal(board, move):
        node[_IS_OVER] = True  # Under Renju a forbidden move is possible, and loses.
        return _POSSIBLE if board.rule == Rule.RENJU else _FORBIDDEN
    play(board, move)
    node[_PLY], node[_IS_OVER] = board.ply, board.result != Result.UNFINISHED
    return _POSSIBLE


@kernel
def _walk(board: Board, nodes: np.ndarray, placed: np.ndarray, lengths: np.ndarray) -> None:
    """Depth first from each set-up position in turn. `placed` holds those end to end."""
    for index in range(len(nodes) - 1, 0, -1):
        parent = nodes[nodes[index, _PARENT]]
        nodes[index, _NEXT_SIBLING], parent[_FIRST_CHILD] = parent[_FIRST_CHILD], index
    for index in range(1, len(nodes)):
        nodes[index, _DEPTH] = nodes[nodes[index, _PARENT], _DEPTH] + 1
        nodes[index, _FAULT] = _BELOW_A_FAULT
    number, end = 0, 0
    for top in range(len(nodes)):
        if nodes[top, _MOVE] != _SET_UP:
            continue
        start, end, number = end, end + lengths[number], number + 1
        if nodes[top, _FAULT] != _POSSIBLE:
            continue
        go_to(board, placed[start : max(start, end - 1)])
        go_to(board, placed[start:end])  # Only playing the last stone tells whether it wins.
        nodes[top, _PLY], nodes[top, _PASSES] = board.ply, 0
        nodes[top, _IS_OVER] = board.result != Result.UNFINISHED
        for at in range(start, end):
            nodes[top, _PASSES] += placed[at] == PASS
        index = nodes[top, _FIRST_CHILD] or top
        while index != top:
            node = nodes[index]
            node[_FAULT] = _visit(board, node, nodes[node[_PARENT]])
            if node[_FAULT] == _POSSIBLE and node[_MOVE] != _SET_UP and node[_FIRST_CHILD]:
                index = node[_FIRST_CHILD]
                continue
            while index != top and not nodes[index, _NEXT_SIBLING]:
                index = nodes[index, _PARENT]
            if index != top:
                index = nodes[index, _NEXT_SIBLING]


def _faults(rules: Rules, nodes: Sequence[Node]) -> np.ndarray:
    table = np.zeros((len(nodes), _FAULT + 1), np.int32)
    table[:, _PARENT] = [node.parent for node in nodes]
    table[:, _MOVE] = [_NO_MOVE if node.move is None else node.move for node in nodes]
    tops = [index for index, node in enumerate(nodes) if node.set_up is not None or not index]
    table[tops, _MOVE] = _SET_UP
    set_ups = [nodes[index].set_up or () for index in tops]
    placed = np.array(list(chain.from_iterable(set_ups)), np.int16)
    _walk(emptied_board(rules), table, placed, np.array(list(map(len, set_ups))))
    return table[:, _FAULT]


def possible_part(rules: Rules, nodes: Sequence[Node]) -> tuple[tuple[Node, ...], int, str]:
    """The tree without its impossible moves and all below them; their number; and the first.

    Each parent must come before its children, and each set-up position must fit the board.
    """
    faults = _faults(rules, nodes)
    if not faults.any():
        return tuple(nodes), 0, ""
    is_kept, impossible = faults == _POSSIBLE, np.flatnonzero(faults > _BELOW_A_FAULT)
    new_index = [*(np.cumsum(is_kept) - 1).tolist(), -1]  # The last is for the root's parent.
    kept = (nodes[index] for index in np.flatnonzero(is_kept).tolist())
    first = int(impossible[0])
    moves = [node.move for node in path_to(nodes, nodes[first].parent) if node.move is not None]
    place = "after " + "..." * (len(moves) > 20) + format_moves(moves[-20:], rules.size)
    move = nodes[first].move
    name = "a move" if move is None or move == OFF_BOARD else format_moves([move], rules.size)
    return (
        tuple(Node(new_index[node.parent], *node[1:]) for node in kept),
        len(impossible),
        f"{place if moves else 'at the start'}, {name} {_CAUSES[faults[first]]}",
    )
