"""What a fit's `plot_map`, `plot_maps` and `plot_path` draw."""

from collections.abc import Iterable
from typing import Any

from bokeh.models import Column, Plot
from numpy.typing import ArrayLike

from dmtoolkit.areas.periods import Period
from dmtoolkit.errors import InputError
from dmtoolkit.plots import estimates
from dmtoolkit.plots.estimates import OF_TRENDS, Estimate
from dmtoolkit.plots.over_time import areas_named, path_figure, trend_figure
from dmtoolkit.results.fit import Fit


def plot_map(
    fit: Fit, column: str, period: Period | None, adjusted: bool, per: float, **options: Any
) -> Plot | Column:
    like = options.pop("like", None)
    if column in OF_TRENDS and period is None:
        if adjusted and fit.covariates:
            raise InputError(
                f"{column!r} includes the covariates' part of the change, so leave adjusted= out."
            )
        estimate = estimates.trend_estimate(fit.data, fit.area_trends(), column, like)
    else:
        estimate = _by_period(fit, column, adjusted, per, like)
    if period is None and estimate.values.ndim == 2 and column in fit.prior.own_quantities():
        estimate = estimate._replace(values=estimate.values[0])  # it is the same in every period
    return estimates.draw_estimate(fit.data, estimate, period, **options)


def plot_maps(
    fit: Fit,
    column: str,
    periods: Iterable[Period] | None,
    adjusted: bool,
    per: float,
    **options: Any,
) -> Plot:
    estimate = _by_period(fit, column, adjusted, per, options.pop("like", None))
    return estimates.draw_periods(fit.data, estimate, periods, **options)


def _by_period(
    fit: Fit, column: str, adjusted: bool, per: float, like: ArrayLike | None
) -> Estimate:
    if column in OF_TRENDS:
        raise InputError(
            f"{column!r} describes all the periods together, so it has only one map. Draw it with "
            f"plot_map({column!r})."
        )
    risks, own = fit.risks(adjusted=adjusted), fit.prior.own_quantities().get(column)
    adjusted = adjusted and bool(fit.covariates)
    return estimates.estimate_of(
        fit.data, risks, column, adjusted=adjusted, per=per, own=own, like=like
    )


def plot_path(fit: Fit, area: object, level: float, **options: object) -> Plot:
    trend = fit.trend(level)
    if area is None:
        return trend_figure(fit.data, trend, level, **options)
    areas = areas_named(fit.data, area)
    return path_figure(fit.data, fit.risks(level), trend, areas, level, **options)
