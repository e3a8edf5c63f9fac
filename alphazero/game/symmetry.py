"""The eight rotations and reflections of a square board."""

from functools import cache

import numpy as np


@cache
def symmetries(size: int) -> np.ndarray:
    """[symmetry, point] -> where the point goes. Symmetry 0 is the identity."""
    grid = np.arange(size * size, dtype=np.int16).reshape(size, size)
    return np.stack(
        [np.rot90(each, turns).ravel() for each in (grid, grid.T) for turns in range(4)]
    )
