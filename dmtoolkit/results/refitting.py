"""A fit made again without one area's count."""

import copy

import numpy as np

from dmtoolkit.results import preparation
from dmtoolkit.results.fit import Fit
from dmtoolkit.results.fitting import Settings, sample_posterior
from dmtoolkit.sampling.model import Regression


def refit_without(fit: Fit, area: int, stretch: int) -> Fit:
    """The same model with one area's count left out, and `stretch` times the draws."""
    data, run = copy.copy(fit.data), fit._run
    others = np.arange(data.n) != area
    data.observed, data.below = np.where(others, data.observed, np.nan), data.below * others
    data.at_least = data.at_least * others
    design = preparation.regression_of(fit.data, run.columns)[0].design
    chains, draws, _ = fit.draws["risk"].shape
    settings = Settings(run.columns, chains, draws * stretch, run.seed + 1 + int(area))
    regression = Regression(design, *np.array(run.coefficients))
    return sample_posterior(data, fit.prior, regression, fit.covariates, settings)
