"""Estimates that need no sampler: the SMR, and Poisson-gamma empirical Bayes."""

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import cells_of
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.inference import gamma_model
from dmtoolkit.results.links import usual_risk
from dmtoolkit.results.pointwise import ranges_of
from dmtoolkit.results.tables import area_table, tails, threshold_for


def smr(data: AreaData, level: float = 0.95) -> pd.DataFrame:
    r"""Work out each area's standardised mortality (or morbidity) ratio, the SMR.

    .. math:: \text{SMR}_i = y_i / E_i

    This is the observed count over the expected count. It estimates the relative risk from the
    area's own data alone, so it is very noisy where few cases are expected.

    Parameters
    ----------
    data : AreaData
        The counts. No map is needed.
    level : float, default 0.95
        The level of the confidence interval.

    Returns
    -------
    pandas.DataFrame
        A row for each area, indexed by id, with these columns:

        - `name`, `observed`, `expected`: the area's data.
        - `smr`: the ratio. It is blank where the count is missing or censored.
        - `lower`, `upper`: its exact confidence interval, which is Garwood's for Poisson counts,
          and Clopper and Pearson's for binomial ones.
        - `raw_risk`: for binomial counts only, the share of trials that are cases.

    See Also
    --------
    poisson_gamma : The simplest way to steady these ratios.

    References
    ----------
    Breslow, N. E. and Day, N. E. (1987). Statistical Methods in Cancer Research. Volume II: The
    Design and Analysis of Cohort Studies. IARC Scientific Publications 82. Lyon: International
    Agency for Research on Cancer.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> dm.smr(dm.datasets.load("north_carolina")).head(3).round(2)
                name  observed  expected   smr  lower  upper
    id
    37009       Ashe       1.0      2.21  0.45   0.01   2.53
    37005  Alleghany       0.0      0.98  0.00   0.00   3.75
    37171      Surry       5.0      6.44  0.78   0.25   1.81
    """
    from scipy import special

    data = cells_of(data)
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
    r"""Estimate relative risks by empirical Bayes, under the Poisson–gamma model.

    It assumes that the areas' risks are independent draws from one gamma distribution, with shape
    a and rate c. Each area's posterior is then a gamma distribution too:

    .. math::

        y_i \sim \text{Poisson}(E_i r_i), \quad r_i \sim \text{Gamma}(a, c), \quad
        r_i \mid y_i \sim \text{Gamma}(a + y_i, c + E_i)

    Its mean lies between the area's own ratio and the prior mean. The more cases are expected, the
    more weight the area's own ratio gets:

    .. math::

        \hat r_i = w_i \frac{y_i}{E_i} + (1 - w_i) \frac{a}{c}, \quad w_i = \frac{E_i}{E_i + c}

    "Empirical" means that a and c are estimated from all the counts, by maximum marginal
    likelihood. The intervals ignore the uncertainty about those two. For a censored count, the
    posterior is a mixture over the counts in its range.

    If the counts vary no more than Poisson noise would make them, every area gets nearly the same
    risk, with an interval that is far too narrow. There is then a warning.

    Parameters
    ----------
    data : AreaData
        Poisson counts, read with `expected` or `population`. No map is needed.
    level : float, default 0.95
        The posterior probability inside the credible interval.
    threshold : float, optional
        The relative risk that `p_above` refers to. By default it is 1.

    Returns
    -------
    pandas.DataFrame
        A row for each area, indexed by id, with these columns:

        - `name`, `observed`, `expected`, `smr`: the area's data, and observed over expected.
        - `risk`: the smoothed estimate, which is the posterior mean.
        - `sd`, `median`, `lower`, `upper`: the posterior standard deviation and median, and
          the ends of the equal-tailed credible interval.
        - `p_above`: the exceedance probability, that the risk is above `threshold`.

        The table's `attrs` hold a as `"shape"` and c as `"rate"`.

    References
    ----------
    Clayton, D. and Kaldor, J. (1987). Empirical Bayes estimates of age-standardized relative risks
    for use in disease mapping. Biometrics 43, 671–681. https://doi.org/10.2307/2532003

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> table = dm.poisson_gamma(dm.datasets.load("north_carolina"))
    >>> table[["name", "expected", "smr", "risk"]].head(3).round(2)
                name  expected   smr  risk
    id
    37009       Ashe      2.21  0.45  0.89
    37005  Alleghany      0.98  0.00  0.90
    37171      Surry      6.44  0.78  0.91
    >>> print(f"a = {table.attrs['shape']:.1f}, c = {table.attrs['rate']:.1f}")
    a = 6.4, c = 6.1
    """
    from scipy import special

    data = cells_of(data)
    if data.family != "poisson":
        raise InputError("poisson_gamma needs Poisson data: give population= instead of trials=.")
    (low, high), threshold = tails(level), threshold_for(data, threshold)
    counts = ranges_of(data, np.flatnonzero(data.in_likelihood))
    if not counts.at_least.any():
        hidden = ", or hidden and possibly zero" if data.below.any() else ""
        raise InputError(f"All counts are zero{hidden}, so the overall risk has no estimate.")
    shape, rate = gamma_model.fit_gamma(counts)
    if shape > counts.at_least.sum():  # the prior is surer of a risk than all the counts could be
        remark(
            "These counts differ hardly more than Poisson noise alone would make them, so "
            "empirical Bayes has given nearly the same risk to every area. Its intervals and "
            "p_above are then far too confident. For those, use dm.fit(data, dm.IID())."
        )
    a = shape + np.where(data.informative, data.observed, 0)
    b = rate + np.where(data.in_likelihood, data.expected, 0)
    columns = {
        "risk": a / b,
        "sd": np.sqrt(a) / b,
        "median": special.gammaincinv(a, 0.5) / b,
        "lower": special.gammaincinv(a, low) / b,
        "upper": special.gammaincinv(a, high) / b,
        "p_above": special.gammaincc(a, b * threshold),
    }
    for i in np.flatnonzero(data.in_likelihood & ~data.informative):
        own = gamma_model.given_range(shape, rate, ranges_of(data, np.array([i])))
        columns["risk"][i], columns["sd"][i] = own.mean_and_sd()
        for name, probability in (("median", 0.5), ("lower", low), ("upper", high)):
            columns[name][i] = own.quantile(probability)
        columns["p_above"][i] = own.chance_above(threshold)
    table = area_table(data, **columns)
    table.attrs.update(shape=shape, rate=rate)
    return table
