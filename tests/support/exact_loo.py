"""Leave-one-out chances on small problems, by sums on grids."""

import numpy as np
from censoring import limits
from scipy import special, stats

from dmtoolkit.results.pointwise import ranges_of


def _three(data, area, eta):
    """The log chances of a smaller count, the same and a larger one, at each η."""
    own, (first, stop) = ranges_of(data, np.array([area])), limits(data, area)
    ends = (0, first), (first, stop), (stop, np.inf)
    parts = [own._replace(at_least=np.full(1, a), below=np.full(1, b)) for a, b in ends]
    return np.vstack([part.log_chance(eta[None]) for part in parts])


def under_iid(data, area, sigmas, log_prior, centre=0.0):
    """With the intercept pinned at `centre`, and this prior on a grid of σ."""
    eta = centre + np.arange(-14, 14, 0.004)
    normal = special.log_softmax(stats.norm.logpdf(eta, centre, np.c_[sigmas]), axis=1)
    others = np.flatnonzero(np.arange(data.n) != area)
    logs = ranges_of(data, others).log_chance(np.tile(eta, (len(others), 1)))
    posterior = log_prior + np.log(np.exp(normal) @ np.exp(logs.T) + 1e-300).sum(axis=1)
    density = special.logsumexp(normal + special.log_softmax(posterior)[:, None], axis=0)
    return special.logsumexp(_three(data, area, eta) + density, axis=1)


def under_icar(data, sigmas, log_prior, step=0.02, reach=(-8, 7)):
    """For the first area of a line, with a flat intercept: η is then a random walk along it."""
    eta = np.arange(*reach, step)
    logs = ranges_of(data, np.arange(data.n)).log_chance(np.tile(eta, (data.n, 1)))
    densities = []
    for sigma in sigmas:
        log_step = -0.5 * ((eta[:, None] - eta) / sigma) ** 2 - np.log(sigma)
        kernel, message = np.exp(log_step), 1.0
        for row in logs[:1:-1]:
            message = kernel @ (np.exp(row) * message) + 1e-300
        densities.append(special.logsumexp(log_step + logs[1] + np.log(message), axis=1))
    density = special.log_softmax(special.logsumexp(densities + np.c_[log_prior], axis=0))
    return special.logsumexp(_three(data, 0, eta) + density, axis=1)
