"""A move at a glance, as a beginner makes it: from the shapes on the board, with no reading ahead.

Its errors are the ones that people make. It watches the last stones and forgets the rest of the
board. It overlooks the opponent's lines more than its own, and diagonals more than straight lines.
"""

import numpy as np

from alphazero.game.board import line_patterns
from alphazero.game.patterns import Pattern
from alphazero.game.position import Position
from alphazero.game.rules import PASS

# How much a point appeals, as a logit, for each Pattern that a stone there would make or prevent
_MAKING = np.array([0, 0.5, 1.5, 1.5, 4, 3, 16, 60, 0])
_PREVENTING = np.array([0, 0.3, 1, 1, 2.5, 2, 12, 40, 0])
_FOR_EACH_STEP_AWAY = -1.5
_HARDNESS = np.array([1, 1, 1.6, 1.6])  # The last two lines are the diagonals.
_OWN_HARDNESS = 0.3


def _steps_from_the_last_stones(position: Position) -> np.ndarray:
    size = position.rules.size
    last = [move for move in position.moves[-2:] if move != PASS] or [size // 2 * (size + 1)]
    points = np.array(np.divmod(np.arange(size * size), size))
    return np.abs(points[:, :, None] - points[:, None, last]).max(axis=0).min(axis=1)


def glance(position: Position, attention: float, ambition: float, rng: np.random.Generator) -> int:
    """`attention` is the chance of seeing a straight line of the opponent's.

    `ambition`, from 0 to 1, is how much it wants to build lines of its own, and to cross them.
    """
    patterns = line_patterns(position.board())  # [point, line, side]
    own, opposing = patterns[:, :, position.mover], patterns[:, :, 1 - position.mover]
    making = _MAKING[own] * np.where(own >= Pattern.OPEN_FOUR, 1, ambition)
    making *= (rng.random(4) < attention ** (_OWN_HARDNESS * _HARDNESS)) | (own == Pattern.FIVE)
    preventing = _PREVENTING[opposing] * (rng.random(4) < attention**_HARDNESS)
    lines = np.concatenate([making, preventing], axis=1)
    appeal = lines.max(axis=1) + ambition * (lines.sum(axis=1) - lines.max(axis=1))
    appeal += _FOR_EACH_STEP_AWAY * _steps_from_the_last_stones(position)
    legal = position.legal_moves()
    return legal[np.argmax(appeal[legal] + rng.gumbel(size=len(legal)))]  # A draw from the softmax
