"""Student's t distribution, which allows for a spread that is estimated from few samples."""

import math

import numpy as np

_STEPS = 4000


def t_quantile(probability: float, degrees_of_freedom: float) -> float:
    """The value below which t falls with this probability. It needs one degree or more.

    With t = √ν·tan θ, the density of θ is proportional to cos^(ν-1) θ between -π/2 and π/2. That
    has no endless tails, so it can simply be added up.
    """
    edges = np.linspace(-math.pi / 2, math.pi / 2, _STEPS + 1)
    density = np.cos((edges[:-1] + edges[1:]) / 2) ** (degrees_of_freedom - 1)
    cumulative = np.concatenate([[0.0], np.cumsum(density)]) / density.sum()
    return math.sqrt(degrees_of_freedom) * math.tan(np.interp(probability, cumulative, edges))
