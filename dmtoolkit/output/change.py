"""What a fit with periods says about change: its tables, and the same in plain words."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.ids import plural
from dmtoolkit.areas.periods import after_the_counts
from dmtoolkit.results.display import significant
from dmtoolkit.results.fit import Fit
from dmtoolkit.results.over_time import can_forecast

_SURE = 0.95

AREA_TRENDS = (
    "A straight line is fitted through each area's log risks (or log odds). The change is the "
    "factor by which that line multiplies the risk (or the odds) in each period, so 1.03 is a rise "
    "of 3% a period. Where the whole map is falling, to rise faster than the common trend means to "
    "fall more slowly. A line hides a rise that was followed by a fall, so look at the area's path "
    "too."
)
FORECAST = (
    "The periods after the last one with counts are forecast. A forecast shows the prior's "
    "assumptions at least as much as the data, and it can't foresee anything new. The interval for "
    "the cases allows for chance, as well as for the uncertainty about the risk."
)


class Change(NamedTuple):
    """Each table is named after the method of `Fit` that gives it."""

    trend: pd.DataFrame
    area_trends: pd.DataFrame
    variance_split: pd.DataFrame
    forecast: pd.DataFrame | None

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for name, table in self._asdict().items() if table is not None}


def change_of(fit: Fit) -> Change:
    forecast = fit.forecast() if can_forecast(fit.data) else None
    return Change(fit.trend(), fit.area_trends(), fit.variance_split(), forecast)


def without_forecasts(data: AreaData, table: pd.DataFrame) -> pd.DataFrame:
    """A table of cells, up to the last period with counts. Without periods, it is all kept."""
    if data.periods is None:
        return table
    return table[np.repeat(~after_the_counts(data.in_likelihood), data.n)]


def in_words(data: AreaData, change: Change) -> str:
    """The trend from its first counts to its last, the split, and the areas that depart from it."""
    counted = change.trend[data.in_likelihood.any(axis=1)]
    trend = counted if len(counted) > 1 else change.trend
    first, last = (
        f"{significant(trend.risk.iloc[k])} in {trend.index[k]} ({significant(trend.lower.iloc[k])}"
        f" to {significant(trend.upper.iloc[k])})"
        for k in (0, -1)
    )
    what = "relative risk" if data.family == "poisson" else "probability"
    shares, chances = change.variance_split["mean"], change.area_trends.p_faster
    faster, slower = int(np.sum(chances > _SURE)), int(np.sum(chances < 1 - _SURE))
    departures = (
        f"With a chance of 95% or more, the risk is rising faster than the common trend in "
        f"{plural(faster, 'area')}, and more slowly in {slower:,}."
        if faster or slower
        else "No area's risk is clearly rising faster or more slowly than the common trend."
    )
    return (
        f"A typical area's {what}, with its 95% credible interval, was {first} and {last}. Of the "
        f"variation in risk, {shares['space']:.0%} lies in lasting differences between the areas, "
        f"{shares['time']:.0%} in the common trend, and {shares['interaction']:.0%} in the areas' "
        f"departures from that trend. {departures}"
    )
