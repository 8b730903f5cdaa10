"""How much a fit has smoothed (Retegui, Gelfand, Etxeberria and Ugarte, 2025)."""

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.data import whole_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.results.links import raw_risk
from dmtoolkit.results.pointwise import in_blocks
from dmtoolkit.results.posterior import Posterior


def measures(
    data: AreaData, mean: Floats, variance: Floats, mean_inverse: Floats
) -> dict[str, float]:
    """From E[r], Var r and E[1/r] for the informative areas. Risks become rates where they can."""
    used = data.informative
    raw, rate = raw_risk(data)[used], 1.0
    if data.population is not None:
        rate = data.expected[used].sum() / data.population[used].sum()
    squares = (mean - raw) ** 2 + variance
    relative = mean - 2 * raw + raw**2 * mean_inverse
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.sum((raw - raw.mean()) ** 2)
        return {
            "mss": squares.mean() * rate**2,
            "max_mss": squares.max() * rate**2,
            "rmss": relative.mean() * rate,
            "max_rmss": relative.max() * rate,
            "sp": squares.sum() / spread,
            "sp_of_means": np.sum((mean - raw) ** 2) / spread,
        }


def of_fit(posterior: Posterior) -> pd.Series:
    blocks = in_blocks(posterior.draws["risk"], np.flatnonzero(posterior.data.informative))
    moments = [[rows.mean(axis=1), rows.var(axis=1), (1 / rows).mean(axis=1)] for _, rows in blocks]
    found = measures(posterior.data, *np.hstack(moments))
    try:
        found["tcv"] = posterior.estimated_prior().tcv(whole_of(posterior.data))
    except InputError:  # the variance is infinite, or the map is too large for this prior's TCV
        found["tcv"] = np.nan
    return pd.Series(found, name="smoothing")
