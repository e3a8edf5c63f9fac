"""Starting games again from where earlier ones were lost.

The position just before a game slipped away is one that the network misjudged, and it is far from
the openings that every game passes through. So it has more to teach than a new opening has.
"""

from collections import deque

import numpy as np

from alphazero.game.position import Position
from alphazero.game.rules import BLACK, WHITE, Rules
from alphazero.selfplay.game import SelfPlayGame

_PLAYABLE = -0.25  # A position whose value is above this did not look lost.
_MOST_WAITING = 300


class Restarts:
    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._waiting: deque[Position] = deque(maxlen=_MOST_WAITING)

    def add(self, game: SelfPlayGame, rng: np.random.Generator) -> None:
        """Keep the loser's last position that still looked playable, or its one before that."""
        if game.result in (BLACK, WHITE):
            playable = game.plies[(game.plies % 2 != game.result) & (game.values > _PLAYABLE)]
            if len(playable):
                moves = game.moves[: rng.choice(playable[-2:])]
                self._waiting.append(Position(self._rules, tuple(moves.tolist())))

    def take(self, rng: np.random.Generator) -> Position | None:
        """Each position is played again only once."""
        if not self._waiting:
            return None
        self._waiting.rotate(int(rng.integers(len(self._waiting))))
        return self._waiting.pop()
