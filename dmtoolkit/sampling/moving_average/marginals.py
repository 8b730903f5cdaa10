"""Each count's mean and variance of η under the pseudo-data, for a moving average."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.numerics.banded import BandedFactor
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.counts.quadrature import log_sites
from dmtoolkit.sampling.moving_average.kriging import Kriging, NormalPosterior, covariance_at
from dmtoolkit.sampling.moving_average.target import MovingAverageTarget
from dmtoolkit.sampling.snapshots import Marginals, Snapshots, empty_marginals

_TOLERANCE = 1e-9


class MovingAverageMarginals:
    """The `MarginalFinder` of a moving average."""

    def __init__(self, target: MovingAverageTarget) -> None:
        self._target, self._point = target, target.new_point()

    def __call__(
        self,
        snapshots: Snapshots,
        newton: Mask | bool = True,
        with_variance: bool = True,
        counts: Counts | None = None,
    ) -> Marginals:
        counts = self._target.counts if counts is None else counts
        out = empty_marginals(snapshots, len(self._point.values))
        out.slope[:] = counts.linear - counts.weight * snapshots.eta
        if np.any(newton):
            np.copyto(out.slope, log_sites(counts, snapshots.eta)[1], where=newton)
        for row, theta in enumerate(snapshots.theta):
            self._target.revisit(self._point, theta, np.zeros(0))
            root, noise = covariance_at(self._target, self._point, counts)
            out.values[row] = self._point.values
            observed = noise * (out.slope[row] + counts.weight * snapshots.eta[row])
            # A factor is needed only for the variances. A few means are found sooner without one.
            factor = (
                BandedFactor(root, noise, self._target.average.banding) if with_variance else None
            )
            solve = factor.solve if factor else partial(_solve_by_iterating, root, noise)
            kriged = Kriging(self._target.regression, observed, solve)
            out.regression[row] = kriged.coefficients @ self._target.regression.design
            out.mean[row] = observed - noise * kriged.weighted_residuals
            if factor:
                left = noise[:, None] * kriged.weighted_design
                of_coefficients = np.sum(left * np.linalg.solve(kriged.precision, left.T).T, axis=1)
                out.variance[row] = (
                    noise * (1 - noise * factor.inverse_diagonal()) + of_coefficients
                )
        return out

    def log_probability(self, theta: Floats) -> float:
        """A rough log of the posterior's mass near a kernel, by which kernels can be compared.

        It is the log likelihood, plus the log volume of a box whose sides are the kernel's relative
        heights. The prior of σ is left out.
        """
        log_likelihood, kernel = self.log_likelihood(theta), self._point.kernel
        heights = kernel.heights[: int(kernel.order) + 1]
        return log_likelihood + float(np.log(heights / heights[0]).sum())

    def log_likelihood(self, theta: Floats) -> float:
        """Of the pseudo-data given θ, with all the effects integrated out, less a constant."""
        self._target.revisit(self._point, theta, np.zeros(0))
        return NormalPosterior(self._target, self._point).log_likelihood()


def _solve_by_iterating(root: sparse.csr_array, noise: Floats, columns: Floats) -> Floats:
    """Conjugate gradients, on a scale where the noise is standard."""
    scale = noise**-0.5
    scaled = sparse.diags_array(scale) @ root
    matrix = LinearOperator(root.shape, lambda x: x + scaled @ (scaled.T @ x), dtype=float)
    return np.column_stack([scale * cg(matrix, scale * it, rtol=_TOLERANCE)[0] for it in columns.T])
