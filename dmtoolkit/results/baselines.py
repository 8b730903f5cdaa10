"""Estimates that need no sampler: the SMR, and Poisson-gamma empirical Bayes."""

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.results.links import usual_risk
from dmtoolkit.results.tables import area_table, tails, threshold_for

_LOG_SHAPES = (-7.0, 14.0)  # at the upper end the counts vary no more than Poisson ones


def smr(data: AreaData, level: float = 0.95) -> pd.DataFrame:
    """Observed over expected, with its exact interval.

    The interval is Garwood's for Poisson counts, and Clopper and Pearson's for binomial ones.
    """
    from scipy import special

    low, high = tails(level)
    y, size = np.where(data.informative, data.observed, np.nan), data.exposure
    with np.errstate(all="ignore"):
        if data.family == "poisson":
            lower, upper = (
                special.gammaincinv(y, low) / size,
                special.gammaincinv(y + 1, high) / size,
            )
        else:
            lower = special.betaincinv(y, size - y + 1, low)
            upper = np.where(y == size, 1, special.betaincinv(y + 1, size - y, high))
        usual = usual_risk(data)
        return area_table(data, lower=np.where(y == 0, 0, lower) / usual, upper=upper / usual)


def poisson_gamma(
    data: AreaData, level: float = 0.95, threshold: float | None = None
) -> pd.DataFrame:
    """Empirical Bayes risks (Clayton and Kaldor, 1987), in the columns of `Fit.risks`.

    Risks are Gamma(a, rate b), with a and b at their maximum marginal likelihood, so area i's
    posterior is Gamma(a + yᵢ, b + Eᵢ). The table's `attrs` hold "shape" and "rate". Its intervals
    ignore the uncertainty in those two.
    """
    from scipy import special

    if data.family != "poisson":
        raise InputError("poisson_gamma needs Poisson data: give population= instead of trials=.")
    (low, high), threshold = tails(level), threshold_for(data, threshold)
    y, expected = (np.where(data.informative, part, 0) for part in (data.observed, data.expected))
    if not y.any():
        raise InputError("All counts are zero, so the overall risk has no estimate.")
    shape, rate = _fit_gamma(y[data.informative], expected[data.informative])
    a, b = shape + y, rate + expected
    table = area_table(
        data,
        risk=a / b,
        sd=np.sqrt(a) / b,
        median=special.gammaincinv(a, 0.5) / b,
        lower=special.gammaincinv(a, low) / b,
        upper=special.gammaincinv(a, high) / b,
        p_above=special.gammaincc(a, b * threshold),
    )
    table.attrs.update(shape=shape, rate=rate)
    return table


def _fit_gamma(y: Floats, expected: Floats) -> tuple[float, float]:
    """Maximise the negative binomial likelihood, with the mean profiled out."""
    from scipy import optimize, special

    highest = float(np.max(y / expected))

    def best_mean(shape: float) -> float:
        def score(mean: float) -> float:
            return float(np.sum((y - mean * expected) / (shape + mean * expected)))

        return float(optimize.brentq(score, 0, 2 * highest, xtol=1e-14 * highest))

    def loss(log_shape: float) -> float:
        shape = np.exp(log_shape)
        odds = best_mean(shape) * expected / shape
        terms = y * np.log(odds) - (y + shape) * np.log1p(odds)
        return -float(np.sum(terms - special.betaln(shape, y + 1) - np.log(shape + y)))

    shape = float(np.exp(optimize.minimize_scalar(loss, bounds=_LOG_SHAPES, method="bounded").x))
    return shape, shape / best_mean(shape)
