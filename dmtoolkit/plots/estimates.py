"""Maps of a table of risks: the title, the units and the colours that suit each column."""

from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import (
    Plot,
)

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.ids import plural
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.plots import scales
from dmtoolkit.plots.guides import risk_name
from dmtoolkit.plots.maps import AreaMap, area_source
from dmtoolkit.plots.scales import Scale
from dmtoolkit.priors.common.charts import Quantity
from dmtoolkit.results.display import significant
from dmtoolkit.results.links import usual_risk
from dmtoolkit.results.rates import PER, has_rates, is_standardised, rate_at_unit_risk, rate_table

_RATES = {
    "rate": "Smoothed",
    "raw_rate": "Raw",
    "crude_rate": "Smoothed crude",
    "raw_crude_rate": "Raw crude",
}
_RAW = ("observed", "expected", "smr", "raw_risk", "raw_rate", "raw_crude_rate")
_MEANS = ("risk", "relative_risk", "rate", "crude_rate")
_COUNTS = {"observed": "Observed counts", "expected": "Expected counts", "fitted": "Fitted counts"}


def column_style(data: AreaData, column: str, *maps: Floats, per: float = PER) -> tuple[Scale, str]:
    """The scale that these maps of one column of risks or of rates share, and a title."""
    usual = usual_risk(data)
    if column in _RATES:
        kind = "standardised rate" if is_standardised(data) and "crude" not in column else "rate"
        title = f"{_RATES[column]} {kind} per {per:,.10g}"
        rates = scales.ratio_scale(*maps, centre=usual * rate_at_unit_risk(data, per))
        return rates.in_units(f"cases per {per:,.10g}"), title
    risk = risk_name(data)
    on_risk_scale = {
        "risk": f"Smoothed {risk}",
        "raw_risk": "Raw proportion (cases ÷ trials)",
        "median": f"Median {risk}",
        "lower": f"Lower bound of the {risk}",
        "upper": f"Upper bound of the {risk}",
    }
    ratios = {"smr": "Raw SMR (observed ÷ expected)", "relative_risk": "Smoothed relative risk"}
    amounts = {"sd": f"Uncertainty: posterior sd of the {risk}", "mcse": "Monte Carlo error"}
    if column in on_risk_scale:
        return scales.ratio_scale(*maps, centre=usual).in_units(risk), on_risk_scale[column]
    if column in ratios:
        return scales.ratio_scale(*maps).in_units("relative risk"), ratios[column]
    if column == "p_above":
        shown = "1" if usual == 1 else significant(usual)
        return scales.PROBABILITY, f"Chance that the {risk} is above {shown}"
    if column in _COUNTS:
        return scales.amount_scale(*maps).in_units("cases"), _COUNTS[column]
    units = risk if column in amounts else ""
    return scales.amount_scale(*maps).in_units(units), amounts.get(column, column)


def _scale_of(quantity: Quantity, values: Floats) -> Scale:
    if quantity.scale == "probability":
        return scales.PROBABILITY
    scale = scales.SHARE if quantity.scale == "share" else scales.amount_scale(values)
    return scale.in_units(quantity.units)


def plot_estimate(
    data: AreaData,
    risks: pd.DataFrame,
    column: str,
    approximate: bool = False,
    adjusted: bool = False,
    per: float = PER,
    own: Quantity | None = None,
    **options: Any,
) -> Plot:
    """A map of one column of a table of risks, or of the rates that follow from it.

    Its colour scale is that of the values in `like`, if they are given. `own` describes a column
    that the prior added.
    """
    table = rate_table(data, risks, per) if column in _RATES else risks
    if column not in table.select_dtypes("number"):
        choices = [*risks.select_dtypes("number"), *(["rate", "raw_rate"] * has_rates(data))]
        raise InputError(f"No column {column!r} can be mapped. Choose {', '.join(choices)}.")
    values = table[column].to_numpy(float)
    like = options.pop("like", table[["raw_rate", "rate"]] if column in _RATES else values)
    like = np.asarray(like, float).ravel()
    if own is None:
        scale, title = column_style(data, column, like, per=per)
    else:
        scale, title = _scale_of(own, like), own.label or column
    if column not in _RAW:
        title += ", after the covariates" * adjusted + " (approximation)" * approximate
    if column in _MEANS and "is_median" in table:
        title += f" (median in {plural(table.is_median.sum(), 'area')})"
    title = options.pop("title", title)
    if "units" in options:
        scale = scale.in_units(str(options.pop("units")))
    return AreaMap(area_source(data), **options).show(values, scale, title).figure
