"""What is left of the risks once the covariates' part is taken out.

In each draw, Xβ is replaced by one number for all areas: the one at which the map has as many
fitted cases as before. The result doesn't depend on any covariate's units, origin or reference
level. Setting the covariates to their mean would not keep the total, because the mean of exp(Xβ)
exceeds exp of its mean, and under a strong covariate every area would then seem to be at low risk.
"""

from collections.abc import Callable

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.results.covariates import centred_design, covariates_of
from dmtoolkit.results.links import to_eta, to_risk
from dmtoolkit.results.posterior import Posterior

_BLOCK = 500_000  # numbers worked on at a time
_MOST_STEPS = 60
_LONGEST_STEP = 2.0
_TOLERANCE = 1e-10


def without_covariates(posterior: Posterior) -> Callable[[slice], Floats]:
    """A function that gives the adjusted risks of some areas, as (chains, draws, areas)."""
    data, risk, beta = posterior.data, posterior.draws["risk"], posterior.draws["beta"]
    design = centred_design(
        covariates_of(data, posterior.run.columns, posterior.covariates), data.n
    )
    level = np.empty(risk.shape[:2])
    step = max(_BLOCK // data.n, 1)
    for chain in range(len(risk)):
        for first in range(0, risk.shape[1], step):
            some = chain, slice(first, first + step)
            level[some] = _level_that_keeps_the_total(data, risk[some], beta[some] @ design.T)

    def adjusted(areas: slice) -> Floats:
        left = to_eta(data, risk[..., areas]) - beta @ design[areas].T
        return to_risk(data, left + level[..., None])

    return adjusted


def _level_that_keeps_the_total(data: AreaData, risk: Floats, explained: Floats) -> Floats:
    """For (draws, areas) of the risk and of Xβ, each draw's stand-in for Xβ."""
    counted = data.in_likelihood
    weights = data.exposure[counted] if counted.any() else np.ones(data.n)
    if counted.any():
        risk, explained = risk[:, counted], explained[:, counted]
    risk = np.minimum(risk, 1e150)  # a draw from a heavy-tailed prior can overflow
    left, total = to_eta(data, risk) - explained, risk @ weights
    if data.family == "poisson":
        return np.log(total / (np.exp(left) @ weights))
    level = explained @ weights / weights.sum()
    for _ in range(_MOST_STEPS):  # Newton's method
        chance = to_risk(data, left + level[:, None])
        slope = (chance * (1 - chance)) @ weights
        step = (total - chance @ weights) / np.maximum(slope, 1e-300)
        level += np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        if abs(step).max() < _TOLERANCE:
            break
    return level
