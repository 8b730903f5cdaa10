"""Integrals against a cavity, beside sums on a fine grid."""

import numpy as np
import pytest
from censoring import limits, on_a_line
from scipy import special, stats

from dmtoolkit.results.pointwise import counts_of, ranges_of
from dmtoolkit.sampling.counts.quadrature import log_chances, tilted_moments

COUNTS = [0, 1, 2, 9, 100, 0, 3, 30, (0, 5), (1, 5), (480, 641), (40, 42), 2500]
SIZES = [1, 1, 9, 9, 100, 400, 400, 60, 12, 300, 900, 45, 4000]


@pytest.mark.parametrize("kind", ["expected", "trials"])
@pytest.mark.parametrize(("mean", "sd"), [(0, 0.02), (0.2, 0.15), (-3, 0.5), (2, 1), (-1, 6)])
def test_chances_and_moments(kind, mean, sd):
    data = on_a_line(COUNTS, SIZES, kind)
    eta = mean + np.arange(-1, 1, 1e-4) * max(7 * sd, 10 * (sd > 0.1), 1.5)
    cavity = stats.norm.logpdf(eta, mean, sd) + np.log(eta[1] - eta[0])
    own, grid = ranges_of(data, np.arange(data.n)), np.tile(eta, (data.n, 1))
    first, stop = np.array([limits(data, area) for area in range(data.n)]).T
    less = own._replace(at_least=0 * first, below=first)
    more = own._replace(at_least=stop, below=stop * np.inf)
    logs = np.array([part.log_chance(grid) + cavity for part in (less, own, more)])
    wanted = special.logsumexp(logs, axis=-1)

    arguments = counts_of(data), *np.outer([mean, sd**2, 0], np.ones(data.n))
    found = log_chances(*arguments)
    np.testing.assert_allclose(np.exp(found), np.exp(wanted), atol=1e-3)
    rare = wanted[1] < -7
    np.testing.assert_allclose(found[:, rare], wanted[:, rare], atol=3e-3)

    weights = special.softmax(logs[1], axis=1)
    centre = weights @ eta
    variance = weights @ eta**2 - centre**2
    found_centre, found_variance = tilted_moments(*arguments)
    assert abs((found_centre - centre) / np.sqrt(variance)).max() < 3e-3
    np.testing.assert_allclose(found_variance, variance, rtol=5e-3)
