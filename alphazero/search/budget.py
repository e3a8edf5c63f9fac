"""How long a searcher may think."""

import math
from typing import NamedTuple

UNLIMITED = 2**31 - 1


class Budget(NamedTuple):
    """Whichever runs out first. What is counted depends on the searcher: visits, depth or nodes."""

    limit: int = UNLIMITED
    seconds: float = math.inf
    # On a match clock, a hard move may take this much longer, and an easy one saves time for later.
    spare_seconds: float | None = None

    @property
    def timed(self) -> bool:
        return self.seconds < math.inf
