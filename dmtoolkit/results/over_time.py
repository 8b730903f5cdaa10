"""What a fit says about change: the common trend, each area's own, and forecasts.

One summary serves every space-time prior. In each draw, the linear predictor is split as in a
two-way analysis of variance:

    η_it = grand mean + area i's part + period t's part + the rest.

Every area counts equally in it, whatever its size. Periods before the first count or after the last
are left out of the averages over time, so that asking for a forecast doesn't change their meaning.
"""

from collections.abc import Callable
from itertools import compress

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import by_period, span_of_counts
from dmtoolkit.areas.data import whole_of
from dmtoolkit.areas.ids import listing
from dmtoolkit.areas.periods import after_the_counts
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.errors import InputError
from dmtoolkit.results import means
from dmtoolkit.results.links import to_eta, to_risk
from dmtoolkit.results.pointwise import draw_counts
from dmtoolkit.results.posterior import Posterior
from dmtoolkit.results.tables import describe_draws, estimate_columns, tails

PARTS = ("space", "time", "interaction")
_BLOCK = 2_000_000  # numbers worked on at a time, so that a large fit is never copied whole
_ROUNDING = 1e-12  # in a slope. A model may give every area exactly the common one.


def trend_table(posterior: Posterior, level: float, hpd: bool) -> pd.DataFrame:
    data = _with_periods(posterior)
    risk = to_risk(data, _from_each_draw(posterior, lambda eta: eta.mean(axis=-1)))
    exposed = np.asarray(means.unrestrained(data, posterior.run.prior_only).all(axis=1))
    by_median = means.needs_median(risk, exposed, posterior.run.mean_without_a_count)
    is_counted = data.informative.any(axis=1)
    observed, expected = (
        np.where(is_counted, np.sum(values, axis=1, where=data.informative), np.nan)
        for values in (data.observed, data.expected)
    )
    columns = {"observed": observed, "expected": expected, "smr": observed / expected}
    columns |= estimate_columns("risk", risk, by_median, level, hpd)
    if data.trials is not None:
        trials = np.sum(data.trials, axis=1, where=data.informative)
        columns["raw_risk"] = observed / np.where(is_counted, trials, np.nan)
    table = pd.DataFrame(columns, pd.Index(data.periods, name="period"))
    return table.assign(is_median=by_median) if by_median.any() else table


def area_trend_table(posterior: Posterior, level: float, hpd: bool) -> pd.DataFrame:
    data = _with_periods(posterior)
    span = span_of_counts(data)
    time = np.arange(span.start, span.stop) - (span.start + span.stop - 1) / 2
    height = _from_each_draw(posterior, lambda eta: eta[:, span].mean(axis=1))
    slope = _from_each_draw(posterior, lambda eta: time @ eta[:, span] / (time @ time))
    beyond_common = slope - slope.mean(axis=-1, keepdims=True)

    columns: dict[str, object] = {"name": data.names}
    for name, draws in (("risk", to_risk(data, height)), ("change", np.exp(slope))):
        found = describe_draws(draws, level, hpd)
        columns |= {name: found["median"]} | {
            f"{name}_{end}": found[end] for end in ("lower", "upper")
        }
    columns["relative_change"] = np.exp(np.median(beyond_common, axis=(0, 1)))
    is_tied = abs(beyond_common) <= _ROUNDING
    columns["p_faster"] = np.mean(np.where(is_tied, 0.5, beyond_common > 0), axis=(0, 1))
    return pd.DataFrame(columns, pd.Index(data.ids, name="id"))


def variance_table(posterior: Posterior, level: float, hpd: bool) -> pd.DataFrame:
    span = span_of_counts(_with_periods(posterior))

    def shares(eta: Floats) -> Floats:
        eta = eta[:, span]
        of_areas, of_periods = eta.mean(axis=1, keepdims=True), eta.mean(axis=2, keepdims=True)
        parts = of_areas, of_periods, eta - of_areas - of_periods
        variances = np.stack([part.var(axis=(1, 2)) for part in parts], axis=-1)
        return variances / variances.sum(axis=-1, keepdims=True)

    columns = describe_draws(_from_each_draw(posterior, shares), level, hpd)
    return pd.DataFrame(columns, pd.Index(PARTS, name="part"))


def can_forecast(data: AreaData) -> bool:
    return data.periods is not None and bool(cells_to_forecast(data).any())


def forecast_table(
    posterior: Posterior, risks: pd.DataFrame, level: float, seed: int | None
) -> pd.DataFrame:
    """`risks` is the fit's table of risks, at the same level."""
    data = _with_periods(posterior)
    if not can_forecast(data):
        raise InputError(_why_no_forecast(data))
    wanted, rng = cells_to_forecast(data).ravel(), posterior.generator(seed)
    # One chain at a time, since counts are drawn for every cell.
    cases = [draw_counts(posterior.data, risk, rng)[:, wanted] for risk in posterior.draws["risk"]]
    lower, upper = np.quantile(np.vstack(cases), tails(level), axis=0, method="inverted_cdf")
    kept = [name for name in ("name", "expected", "risk", "lower", "upper") if name in risks]
    table = risks.loc[wanted, kept]
    table = table.assign(cases=table.risk * data.exposure.ravel()[wanted])
    table = table.assign(cases_lower=lower, cases_upper=upper)
    return table.assign(is_median=risks.is_median[wanted]) if "is_median" in risks else table


def cells_to_forecast(data: AreaData) -> Mask:
    return after_the_counts(data.in_likelihood)[:, None] & (data.exposure > 0)


def _why_no_forecast(data: AreaData) -> str:
    sizes, remedy = "populations or expected counts", "Give them"
    if data.family == "binomial":
        sizes, remedy = "trials", "Give the number of people that you expect to be tested"
    if later := list(compress(data.periods or (), after_the_counts(data.in_likelihood))):
        return (
            f"There are no {sizes} in {listing(later)}, so the cases there can't be forecast. "
            f"{remedy} and fit again, or see the predicted risks in risks()."
        )
    return (
        "There is nothing to forecast, since no period comes after the last one with counts. Add "
        f"rows for the later periods, with their {sizes} and with the counts left blank, and fit "
        "again. The predicted risks of any earlier period without counts are in risks()."
    )


def _with_periods(posterior: Posterior) -> AreaData:
    data = whole_of(posterior.data)
    if data.periods is None:
        raise InputError(
            "This needs a fit to counts in several periods. Name the column of periods when you "
            'read the table, as in dm.read(..., time="year"), and fit again.'
        )
    return data


def _from_each_draw(posterior: Posterior, summarise: Callable[[Floats], Floats]) -> Floats:
    """`summarise` turns (draws, periods, areas) of η into (draws, quantities)."""
    data, risk = posterior.data, posterior.draws["risk"]
    pooled, step = risk.reshape(-1, data.n), max(_BLOCK // data.n, 1)
    blocks = (pooled[first : first + step] for first in range(0, len(pooled), step))
    found = np.concatenate([summarise(by_period(data, to_eta(data, it))) for it in blocks])
    return found.reshape(*risk.shape[:2], -1)
