"""A moving average's effects under the pseudo-data, while σ and the kernel are held.

A pseudo-datum is an observation of η with some noise. The covariance of those observations is the
effects' plus the noise's, and it is banded, since areas more than 2m steps apart share no source.
The rest is ordinary regression on them (kriging).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.banded import BandedFactor
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.moving_average.density import Point
from dmtoolkit.sampling.moving_average.target import MovingAverageTarget
from dmtoolkit.sampling.structure import Regression

Solver = Callable[[Floats], Floats]

# Times the effects' variance. It stands for the infinite noise of a missing count.
_MOST_NOISE = 1e7


class Effects(NamedTuple):
    z: Floats
    coefficients: Floats
    eta: Floats


class Shocks(NamedTuple):
    """Standard normal numbers, one for each thing that is known about the effects."""

    of_z: Floats  # for its prior mean
    of_coefficients: Floats  # for theirs
    of_data: Floats  # for each pseudo-datum


class Kriging:
    """Generalised least squares. *Weighted* means multiplied by the inverse of the covariance."""

    def __init__(self, regression: Regression, observed: Floats, solve: Solver) -> None:
        design, mean, precision = regression
        weighted = solve(np.column_stack([observed, design.T]))
        self.weighted_design = weighted[:, 1:]
        self.precision = design @ self.weighted_design + np.diag(precision)
        self.coefficients = np.linalg.solve(
            self.precision, design @ weighted[:, 0] + precision * mean
        )
        self.weighted_residuals = weighted[:, 0] - self.weighted_design @ self.coefficients


def covariance_at(
    target: MovingAverageTarget, point: Point, counts: Counts
) -> tuple[sparse.csr_array, Floats]:
    """A root of the effects' covariance, and the variance of each pseudo-datum's noise."""
    sigma = point.values[0]
    noise = 1 / np.maximum(counts.weight, 1 / (_MOST_NOISE * max(sigma**2, 1.0)))
    return sigma * target.average.matrix(point.kernel.heights), noise


class NormalPosterior:
    """Of z and the coefficients under the pseudo-data, at the σ and the kernel of a point.

    Attributes:
        noise: the variance of each pseudo-datum.
    """

    def __init__(self, target: MovingAverageTarget, point: Point) -> None:
        self._regression, self._linear = target.regression, target.counts.linear
        self._root, self.noise = covariance_at(target, point, target.counts)
        self._factor = BandedFactor(self._root, self.noise, target.average.banding)

    def log_likelihood(self) -> float:
        """Of the pseudo-data, with all the effects integrated out, less a constant."""
        _, mean, precision = self._regression
        observed = self.noise * self._linear
        kriged = Kriging(self._regression, observed, self._factor.solve)
        squares = observed @ kriged.weighted_residuals
        squares += (precision * mean) @ (mean - kriged.coefficients)
        log_determinant = 2 * self._factor.half_log_determinant
        log_determinant += np.linalg.slogdet(kriged.precision)[1]
        return -0.5 * float(
            squares + log_determinant - np.log(self.noise).sum() - observed @ self._linear
        )

    def realise(self, shocks: Shocks) -> Effects:
        """Shift each prior mean and pseudo-datum by its shock, and find the effects that fit best.

        With standard normal shocks, that is a draw from this posterior. Where a count is large, its
        η stays close to its shifted pseudo-datum, whatever the kernel is.

        Source: Papandreou and Yuille (2010).
        """
        design, mean, precision = self._regression
        sd = np.divide(1, np.sqrt(precision), out=np.zeros(len(mean)), where=precision > 0)
        shifted = Regression(design, mean + sd * shocks.of_coefficients, precision)
        observed = self.noise * self._linear + np.sqrt(self.noise) * shocks.of_data
        kriged = Kriging(shifted, observed - self._root @ shocks.of_z, self._factor.solve)
        z = shocks.of_z + self._root.T @ kriged.weighted_residuals
        coefficients = kriged.coefficients.astype(float)
        return Effects(z, coefficients, coefficients @ design + self._root @ z)

    def shocks_behind(self, effects: Effects, rng: np.random.Generator) -> Shocks:
        """Many lists of shocks would be realised as these effects. Draw one of them.

        Any standard normal shocks give some effects. Moving each shock by the gap between those
        and the wanted ones, in its own standard deviations, is just what conditioning does.
        """
        fresh = Shocks(*(rng.standard_normal(len(part)) for part in effects))
        found = self.realise(fresh)
        gap_in_coefficients = effects.coefficients - found.coefficients
        return Shocks(
            fresh.of_z + effects.z - found.z,
            fresh.of_coefficients + gap_in_coefficients * np.sqrt(self._regression.precision),
            fresh.of_data + (effects.eta - found.eta) / np.sqrt(self.noise),
        )
