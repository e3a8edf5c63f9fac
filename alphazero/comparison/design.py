"""Who plays whom: a sparse design, whose games grow in step with the number of runs.

The question is how each variant differs from the baseline, so most games ask just that.
"""

import math
from typing import NamedTuple

TIME_SHARES = (0.25, 0.5, 1.0)  # Each run is rated at these stages of its training.
FINAL = len(TIME_SHARES) - 1
BASELINE = 0
_BASELINE_OPPONENTS = 3  # Of each final network of another variant
_EARLY_GAMES_SHARE = 1 / 3  # The earlier networks are only for the curves.


class Entrant(NamedTuple):
    """One network of one run. All three numbers count from zero."""

    variant: int
    run: int
    stage: int


Pairing = tuple[Entrant, Entrant]
Scores = dict[Pairing, list[float]]  # The first entrant's score in each pair of games


def entrants(variants: int, seeds: int) -> list[Entrant]:
    return [
        Entrant(variant, run, stage)
        for variant in range(variants)
        for run in range(seeds)
        for stage in range(len(TIME_SHARES))
    ]


def pairs_due(variants: int, seeds: int, games: int) -> dict[Pairing, int]:
    """How many pairs of games each match has. The matches connect all entrants."""
    final_pairs = math.ceil(games / 2)
    early_pairs = math.ceil(final_pairs * _EARLY_GAMES_SHARE)
    due = {}
    for entrant in entrants(variants, seeds):
        variant, run, stage = entrant
        if stage != FINAL:
            due[entrant, Entrant(variant, run, stage + 1)] = early_pairs
            if variant != BASELINE:
                due[entrant, Entrant(BASELINE, run, stage)] = early_pairs
        elif variant != BASELINE:
            # The seeds form a ring, so that every run of the baseline is met equally often.
            for step in range(min(_BASELINE_OPPONENTS, seeds)):
                due[entrant, Entrant(BASELINE, (run + step) % seeds, FINAL)] = final_pairs
    return due
