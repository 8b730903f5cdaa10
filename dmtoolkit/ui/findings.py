"""A fit's results in plain words, and in tables with readable headings and sensible digits."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import cells_of, unit_of
from dmtoolkit.areas.ids import plural
from dmtoolkit.output import explaining
from dmtoolkit.output.change import without_forecasts
from dmtoolkit.plots.periods import period_labels
from dmtoolkit.priors.common.charts import Quantity
from dmtoolkit.results.display import significant
from dmtoolkit.results.effects import round_steps
from dmtoolkit.results.fit import Fit, posterior_of
from dmtoolkit.results.links import usual_risk
from dmtoolkit.results.rates import PER, has_rates, rate_table
from dmtoolkit.ui.parts.tables import Column
from dmtoolkit.ui.readings import name_of

_SURE = 0.95
_INTERVAL = "95% interval"
_PARAMETERS = {
    "intercept": "Intercept",
    "level": "Overall level: the intercept plus the mean effect",
}
_CRITERIA = {"dic": "DIC", "pd": "Effective parameters", "waic": "WAIC"}


def risk_heading(data: AreaData) -> str:
    return "Relative risk" if data.family == "poisson" else "Probability"


def paragraph(fit: Fit, risks: pd.DataFrame) -> str:
    """What the fit found, for someone who reads nothing else."""
    data, what = posterior_of(fit).data, risk_heading(fit.data).lower()
    unit, periods = unit_of(data), fit.data.periods
    each = f"{fit.data.n:,} areas" + (f" in each of {len(periods)} periods" if periods else "")
    usual = "1" if data.family == "poisson" else f"the overall {significant(usual_risk(data))}"
    risks = without_forecasts(fit.data, risks)
    latest = risks.risk.to_numpy()[(first := len(risks) - fit.data.n) :]
    top, bottom = first + int(np.argmax(latest)), first + int(np.argmin(latest))
    is_dated = periods and data.in_likelihood.any()
    opening = "In the last period with counts, the" if is_dated else "The"
    raw = risks.smr if data.family == "poisson" else risks.raw_risk
    lowest, highest = (
        f"{significant(risks.risk.iloc[area])} in {name_of(data, area)}" for area in (bottom, top)
    )
    sentences = [
        f"The model estimates a {what} for each of the {each}. {opening} highest is {highest} "
        f"(95% credible interval {_span(risks.iloc[top])}), and the lowest is {lowest} "
        f"({_span(risks.iloc[bottom])})."
    ]
    if periods:
        but = " before the forecast" if len(risks) < data.n else ""
        sentences.append(f"What follows covers all the periods{but}.")
        if fit.data.in_likelihood.any(axis=1).sum() * fit.data.n < len(risks):
            sentences.append("It includes the periods without counts, whose risks are predicted.")
    if (known := int(raw.notna().sum())) > 0:
        among = f" in the {plural(known, unit)} with an exact count" if known < data.n else ""
        sentences.append(
            f"Before smoothing, {'the values' if periods else 'they'} ran from "
            f"{significant(raw.min())} to {significant(raw.max())}{among}."
        )
    above, below = int(np.sum(risks.p_above > _SURE)), int(np.sum(risks.p_above < 1 - _SURE))
    if above or below:
        sentences.append(
            f"With a chance of 95% or more, the {what} is above {usual} in "
            f"{plural(above, unit)} and below it in {below:,}."
        )
    else:
        sentences.append(f"No area's {what} is clearly different from {usual}.")
    if fit.covariates:
        sentences.append(
            "These are not adjusted for the covariates: an area may be high because of them."
        )
    return " ".join(sentences)


def about_area(data: AreaData, risks: pd.DataFrame, area: int, period: int = 0) -> str:
    row = risks.iloc[period * data.n + area]
    when = "" if data.periods is None else f" in {period_labels(data)[period]}"
    return (
        f"{name_of(data, area)} has a {risk_heading(data).lower()} of {significant(row.risk)}"
        f"{when} (95% credible interval {_span(row)}). Its row is marked in the table."
    )


def name_column(data: AreaData) -> Column:
    def label(area: int) -> str:
        name, id = data.names[area], data.ids[area]
        return name if name == id else f"{name} ({id})"

    return Column("Area", [name.casefold() for name in data.names], label)


def number_column(heading: str, values: pd.Series, form: Callable[[float], str]) -> Column:
    array = values.to_numpy(float)
    return Column(heading, array, lambda area: "" if np.isnan(array[area]) else form(array[area]))


def interval_column(heading: str, table: pd.DataFrame) -> Column:
    return Column(heading, table.lower.to_numpy(), lambda area: _span(table.iloc[area]))


def area_columns(data: AreaData, risks: pd.DataFrame) -> list[list[Column]]:
    """For each period, if any: each area's counts, its rates if it has any, and its risk."""

    def from_row(column: Column, first: int) -> Column:
        values = np.asarray(column.values)[first : first + data.n]
        return Column(column.heading, values, lambda area: column.text(first + area))

    names, columns = name_column(data), _result_columns(cells_of(data), risks)
    firsts = range(0, len(risks), data.n)
    return [[names, *(from_row(it, first) for it in columns)] for first in firsts]


def _result_columns(data: AreaData, risks: pd.DataFrame) -> list[Column]:
    numbers, interval = number_column, interval_column
    is_poisson, counts = data.family == "poisson", explaining.counts(data)
    known_or_least = np.where(data.below > 0, data.at_least, data.observed)
    columns = [
        numbers(risk_heading(data), risks.risk, significant),
        interval(_INTERVAL, risks),
        numbers("Chance above 1" if is_poisson else "Chance above overall", risks.p_above, chance),
        Column("Cases", known_or_least, counts.__getitem__),
        numbers("Expected", risks.expected, significant),
    ]
    if is_poisson:
        columns.append(numbers("SMR", risks.smr, "{:.2f}".format))
    else:
        columns.append(numbers("Raw proportion", risks.raw_risk, significant))
    if has_rates(data):
        rates = rate_table(data, risks)
        columns += [
            numbers("Population" if is_poisson else "Trials", rates.population, "{:,.0f}".format),
            numbers("Raw rate", rates.raw_rate, significant),
            numbers("Smoothed rate", rates.rate, significant),
            interval(f"Its {_INTERVAL}", rates),
        ]
        if "crude_rate" in rates:
            columns.append(numbers("Raw crude rate", rates.raw_crude_rate, significant))
            columns.append(numbers("Smoothed crude rate", rates.crude_rate, significant))
    return columns


def about_the_table(data: AreaData, risks: pd.DataFrame) -> str:
    sentences = [explaining.risks(data).replace(" (raw_risk)", "")]
    sentences.append(
        "The interval lies wholly above the usual risk only when the chance of being above it is "
        "97.5% or more."
    )
    if has_rates(data):
        among = "trials" if data.family == "binomial" else "of the population at risk"
        sentences += [f"Rates are cases per {PER:,} {among}.", explaining.period(data)]
        sentences.append(explaining.standardising(data))
    if not data.informative.all():
        sentences.append(
            "An area whose count is hidden or missing has no raw value, but the model still "
            "estimates its risk."
        )
    if "is_median" in risks and risks.is_median.any():
        sentences.append(
            f"In {plural(risks.is_median.sum(), unit_of(data))} without a count the risk has no "
            "mean under this prior, so its median is given."
        )
    return " ".join(filter(None, sentences))


def effects(fit: Fit) -> pd.DataFrame:
    found = fit.effects(round_steps(posterior_of(fit)))
    return pd.DataFrame(
        {
            "Covariate": found.apply(_covariate_of, axis="columns"),
            "Comparison": found.comparison,
            found.measure.iloc[0].capitalize(): found.ratio.map(significant),
            _INTERVAL: found.apply(_span, axis="columns"),
            "In words": found.apply(_effect_in_words, axis="columns"),
        }
    )


def _covariate_of(row: pd.Series) -> str:
    """Without a category's level, which the comparison gives."""
    level = row.comparison.rpartition(" against ")[0]
    return str(row.name).removesuffix(f"[{level}]")


def _effect_in_words(row: pd.Series) -> str:
    what = "risk" if row.measure == "relative risk" else "odds"
    change = f"{abs(row.ratio - 1):.0%} {'higher' if row.ratio > 1 else 'lower'} {what}"
    change = f"{significant(row.ratio, 2)} times the {what}" if row.ratio >= 2 else change
    return f"{change}, but it may be no different" if row.lower < 1 < row.upper else change


def parameters(fit: Fit) -> pd.DataFrame:
    summary = fit.summary()
    return pd.DataFrame(
        {
            "Parameter": [parameter_label(fit, name) for name in summary.index],
            "Mean": summary["mean"].map(_figures),
            "Median": summary["median"].map(_figures),
            _INTERVAL: summary.apply(_span, axis="columns"),
            "Effective draws": summary.ess.map(lambda it: "" if pd.isna(it) else f"{it:,.0f}"),
            "R-hat": summary.r_hat.map(lambda it: "" if pd.isna(it) else f"{it:.3f}"),
        }
    )


def parameter_label(fit: Fit, row: str) -> str:
    """A row of `fit.summary()`, such as "omega[1]", as a reader would say it."""
    name, _, entry = row.removesuffix("]").partition("[")
    if name == "beta":
        return f"Coefficient of {entry}"
    if (parameter := fit.prior.parameters().get(name)) is None:
        own = fit.prior.own_quantities().get(row, Quantity())
        return own.label or _PARAMETERS.get(row, row)
    return f"{parameter.symbol} ({entry})" if entry else f"{parameter.symbol}, {parameter.meaning}"


def comparison(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Prior": table.index,
            "Log score": table.log_score.map("{:.3f}".format),
            "Behind the best by": table.log_score_diff.map("{:.3f}".format),
            "Its standard error": table.log_score_se.map("{:.3f}".format),
            **{heading: table[key].map("{:,.1f}".format) for key, heading in _CRITERIA.items()},
            "Converged": np.where(table.converged, "yes", "no"),
        }
    )


def best_of(table: pd.DataFrame) -> str:
    if len(table) == 1:
        return "Only one prior was fitted. To compare it with another, choose that in tab B."
    best, others = table.index[0], table.iloc[1:]
    close = others.index[others.log_score_diff <= 2 * others.log_score_se]
    if slots := sorted(name.partition(":")[0] for name in close):
        return (
            f"{best} predicts the counts best, but its lead over {' and '.join(slots)} is under "
            "two standard errors, and may be chance."
        )
    return f"{best} predicts the counts best, and leads by more than two standard errors."


def _figures(value: float) -> str:
    return "" if pd.isna(value) else significant(value).replace("-", "−")


def _span(row: pd.Series) -> str:
    return f"{_figures(row.lower)} to {_figures(row.upper)}"


def chance(probability: float) -> str:
    """The draws can't tell a certainty from one in a thousand."""
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else f"{probability:.0%}"
