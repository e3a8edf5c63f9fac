"""Choosing a move from visit counts."""

import numpy as np


def sample_move(visits: np.ndarray, temperature: float, rng: np.random.Generator) -> int:
    """Draw a move with probability proportional to N^(1/τ). At τ = 0, the most visited."""
    if temperature == 0:
        return int(visits.argmax())
    # Relative to the most visited move no weight exceeds 1, so a small τ cannot overflow.
    cumulative = np.cumsum((visits.astype(np.float64) / visits.max()) ** (1 / temperature))
    return int(cumulative.searchsorted(rng.random() * cumulative[-1], side="right"))
