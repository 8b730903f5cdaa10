"""Maps of a table of risks: the title, the units and the colours that suit each column."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from bokeh.models import Column, Plot
from numpy.typing import ArrayLike

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import by_period, cells_of, unit_of
from dmtoolkit.areas.ids import plural
from dmtoolkit.areas.periods import Period, position_of_period
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.plots import scales
from dmtoolkit.plots.guides import risk_name
from dmtoolkit.plots.maps import AreaMap, area_source
from dmtoolkit.plots.periods import last_counted, period_labels, periods_of
from dmtoolkit.plots.scales import Scale
from dmtoolkit.plots.small_maps import chosen_periods, small_maps
from dmtoolkit.plots.time_slider import Film, titled, with_slider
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
OF_TRENDS = {
    "change": "Change in the {} per period",
    "change_lower": "Lower bound of the change in the {}",
    "change_upper": "Upper bound of the change in the {}",
    "relative_change": "Change relative to the common trend",
    "p_faster": "Chance of rising faster than the common trend",
}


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


class Estimate(NamedTuple):
    """One column as it is to be mapped. With periods, `values` has a row for each."""

    values: Floats
    scale: Scale
    title: str
    is_raw: bool = False

    def labels(self, data: AreaData) -> list[str]:
        return period_labels(data, are_estimates=not self.is_raw)

    def restyled(self, options: dict[str, Any]) -> "Estimate":
        """With any `title` and `units` of the user's, which are taken out of `options`."""
        scale = self.scale.in_units(str(options.pop("units", self.scale.units)))
        return self._replace(scale=scale, title=options.pop("title", self.title))


def estimate_of(
    data: AreaData,
    risks: pd.DataFrame,
    column: str,
    approximate: bool = False,
    adjusted: bool = False,
    per: float = PER,
    own: Quantity | None = None,
    like: ArrayLike | None = None,
) -> Estimate:
    """One column of a table of risks, or of the rates that follow from it.

    Its colour scale is that of the values in `like`, if they are given. `own` describes a column
    that the prior added.
    """
    cells = cells_of(data)
    table = rate_table(cells, risks, per) if column in _RATES else risks
    if column not in table.select_dtypes("number"):
        choices = [*risks.select_dtypes("number"), *(["rate", "raw_rate"] * has_rates(data))]
        choices += OF_TRENDS if data.periods and not approximate else []
        raise InputError(f"No column {column!r} can be mapped. Choose {', '.join(choices)}.")
    values = table[column].to_numpy(float)
    if like is None:
        like = table[["raw_rate", "rate"]] if column in _RATES else values
    like = np.asarray(like, float).ravel()
    if own is None:
        scale, title = column_style(cells, column, like, per=per)
    else:
        scale, title = _scale_of(own, like), own.label or column
    if column not in _RAW:
        title += ", after the covariates" * adjusted + " (approximation)" * approximate
    if column in _MEANS and "is_median" in table:
        title += f" (median in {plural(table.is_median.sum(), unit_of(data))})"
    return Estimate(by_period(data, values), scale, title, column in _RAW)


def trend_estimate(
    data: AreaData, trends: pd.DataFrame, column: str, like: ArrayLike | None = None
) -> Estimate:
    """One of the columns `OF_TRENDS` of `Fit.area_trends`."""
    values = trends[column].to_numpy(float)
    ends = np.asarray(values if like is None else like, float).ravel()
    scale = scales.PROBABILITY if column == "p_faster" else scales.change_scale(ends)
    what = "risk" if data.family == "poisson" else "odds"
    return Estimate(values, scale, OF_TRENDS[column].format(what))


def draw_estimate(
    data: AreaData, estimate: Estimate, period: Period | None = None, **options: Any
) -> Plot | Column:
    """A map; with a slider if it has periods, and none of them is named."""
    estimate = estimate.restyled(options)
    values, scale, title, _ = estimate
    if period is None and values.ndim == 2:
        return play_estimates(data, [estimate], **options)
    if period is not None:
        shown = position_of_period(periods_of(data), period)
        values, title = values[shown], titled(title, estimate.labels(data)[shown])
    return AreaMap(area_source(data), **options).show(values, scale, title).figure


def play_estimates(data: AreaData, estimates: Sequence[Estimate], **options: Any) -> Column:
    """Maps of these estimates under one slider. They share their outlines."""
    source, films = area_source(data), []
    for k, estimate in enumerate(estimates):
        drawn = AreaMap(source, f"value{k or ''}", **options)
        titles = [titled(estimate.title, label) for label in estimate.labels(data)]
        films.append(Film(drawn, estimate.values, estimate.scale, titles))
    return with_slider(films, estimates[-1].labels(data), last_counted(data))


def draw_periods(
    data: AreaData, estimate: Estimate, periods: Iterable[Period] | None = None, **options: Any
) -> Plot:
    """Small maps of these periods."""
    shown = chosen_periods(periods_of(data), periods)
    values, scale, title, _ = estimate.restyled(options)
    labels = estimate.labels(data)
    return small_maps(data, values[shown], [labels[k] for k in shown], scale, title, **options)


def plot_estimate(
    data: AreaData,
    risks: pd.DataFrame,
    column: str,
    period: Period | None = None,
    **options: Any,
) -> Plot | Column:
    """`options` are those of `estimate_of`, and then those of `draw_estimate`."""
    names = ("approximate", "adjusted", "per", "own", "like")
    given = {name: options.pop(name) for name in names if name in options}
    return draw_estimate(data, estimate_of(data, risks, column, **given), period, **options)
