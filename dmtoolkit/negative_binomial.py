"""The negative binomial distribution: a Poisson count whose risk is itself gamma.

Its mean is shape × odds. The larger the shape, the less the risks differ between areas.
"""

import numpy as np

from dmtoolkit.arrays import Floats


def log_chance(count: Floats, shape: float, odds: Floats | float) -> Floats:
    """ln P(Y = count)"""
    from scipy import special

    ways = -special.betaln(shape, count + 1) - np.log(shape + count)
    return ways + count * np.log(odds) - (count + shape) * np.log1p(odds)


def chance_of_range(at_least: Floats, below: Floats, shape: float, odds: Floats) -> Floats:
    """P(at_least ≤ Y < below), from whichever tail is the smaller, so that no digits are lost."""
    from scipy import special

    ends = np.array([at_least, below])
    less = np.where(ends > 0, special.betainc(shape, np.maximum(ends, 1), 1 / (1 + odds)), 0)
    from_on = np.where(ends > 0, special.betainc(np.maximum(ends, 1), shape, odds / (1 + odds)), 1)
    return np.where(less[0] < 0.5, less[1] - less[0], from_on[0] - from_on[1])
