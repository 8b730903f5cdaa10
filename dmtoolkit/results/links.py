"""Between the linear predictor η and the risk."""

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats


def to_risk(data: AreaData, eta: Floats, out: Floats | None = None) -> Floats:
    """A relative risk for Poisson counts, and a probability for binomial ones."""
    with np.errstate(over="ignore"):
        if data.family == "poisson":
            return np.exp(eta, out=out)
        out = np.negative(eta, out=out)
        np.exp(out, out=out)
        out += 1
        return np.reciprocal(out, out=out)


def to_eta(data: AreaData, risk: Floats) -> Floats:
    risk = np.maximum(risk, 1e-300)
    if data.family == "poisson":
        return np.log(risk)
    return np.log(risk) - np.log1p(-np.minimum(risk, 1 - 1e-16))


def usual_risk(data: AreaData) -> float:
    """What an area's risk is held against: 1, or for binomial counts the overall rate."""
    if data.family == "poisson":
        return 1.0
    counted = data.in_likelihood
    if not counted.any():
        return 0.5
    # Expected counts follow the overall rate, in which unknown counts have their share. Counts
    # that were simulated keep the expected counts of the data that they were made from.
    some_unknown = data.below.any() or (data.truth is None and np.isnan(data.observed).any())
    cases = data.expected if some_unknown and data.expected[counted].any() else data.observed
    return float(cases[counted].sum() / data.exposure[counted].sum())


def raw_risk(data: AreaData) -> Floats:
    """The SMR, or the share of trials that are cases; NaN where there is no count."""
    return np.divide(data.observed, data.exposure, np.full(data.n, np.nan), where=data.informative)
