"""Risks as cases for so many people."""

import math
from numbers import Real

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.results.links import raw_risk

PER = 100_000


def rate_table(data: AreaData, risks: pd.DataFrame, per: float = PER) -> pd.DataFrame:
    """A table of risks as rates; `Fit.rates` describes the columns."""
    people, factor = _people(data), rate_at_unit_risk(data, per)
    table = risks[["name", "observed"]].assign(population=people, raw_rate=raw_risk(data) * factor)
    table["rate"] = risks.risk * factor
    for name in ("sd", "median", "lower", "upper"):
        table[name] = risks[name] * factor
    if is_standardised(data):
        for_each_case = np.divide(per, people, np.full(data.n, np.nan), where=people > 0)
        table["raw_crude_rate"] = data.observed * for_each_case
        table["crude_rate"] = risks.risk * data.expected * for_each_case
    if "is_median" in risks:
        table["is_median"] = risks.is_median
    table.attrs["per"] = per
    return table


def has_rates(data: AreaData) -> bool:
    return data.at_risk is not None and bool(np.any(data.at_risk > 0))


def is_standardised(data: AreaData) -> bool:
    """Whether the expected counts allow for strata, and so are not in proportion to the people."""
    return has_rates(data) and data.population is None and data.trials is None


def rate_at_unit_risk(data: AreaData, per: float = PER) -> float:
    """The rate that a risk of 1 stands for: the overall rate, or for a probability `per` itself."""
    if isinstance(per, bool) or not (isinstance(per, Real) and 0 < per < math.inf):
        raise InputError(f"per must be a positive number of people, such as 100_000; got {per!r}.")
    if data.family == "binomial":
        return float(per)
    people = _people(data)
    peopled = (people > 0) & np.isfinite(data.expected)
    return float(per * data.expected[peopled].sum() / people[peopled].sum())


def _people(data: AreaData) -> Floats:
    if data.at_risk is None or not has_rates(data):
        raise InputError(
            "A rate needs the number of people in each area, and these data hold only expected "
            'counts. Read the table with population="people", naming its column of populations, '
            "and fit again; or report the relative risks that risks() gives."
        )
    return data.at_risk
