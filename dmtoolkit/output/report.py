"""One HTML file that holds the whole analysis, and opens offline."""

import platform
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from importlib.metadata import version
from typing import NamedTuple

import jinja2
import numpy as np
import pandas as pd
from bokeh.embed import components
from bokeh.models import GridBox, LayoutDOM
from bokeh.resources import Resources

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import unit_of
from dmtoolkit.areas.data import facts_of, provenance_of, whole_of
from dmtoolkit.areas.ids import plural
from dmtoolkit.atomic import FilePath, write_bytes
from dmtoolkit.output import change, explaining
from dmtoolkit.plots.estimates import (
    Estimate,
    draw_estimate,
    draw_periods,
    estimate_of,
    play_estimates,
    trend_estimate,
)
from dmtoolkit.plots.outlines import can_be_drawn
from dmtoolkit.plots.over_time import (
    ABOUT_SPLIT,
    ABOUT_TREND,
    path_figure,
    trend_figure,
    variance_figure,
)
from dmtoolkit.plots.own_figures import own_figures
from dmtoolkit.plots.style import in_grid
from dmtoolkit.results import display
from dmtoolkit.results.checks import surprising_areas
from dmtoolkit.results.comparison import compare
from dmtoolkit.results.effects import round_steps
from dmtoolkit.results.fit import Fit, posterior_of
from dmtoolkit.results.rates import PER, has_rates, rate_table
from dmtoolkit.version import __version__

_HIGHEST = 10
_MAP_HEIGHT = 340
_CRITERIA = ["dic", "pd", "waic", "elpd_loo"]
_COMPARED = ["log_score", "log_score_diff", "log_score_se", *_CRITERIA]
_RISK_COLUMNS = {
    "poisson": ["name", "observed", "expected", "smr", "risk", "lower", "upper", "p_above"],
    "binomial": ["name", "observed", "expected", "raw_risk", "risk", "lower", "upper", "p_above"],
}
_RATE_COLUMNS = ["name", "observed", "population", "raw_rate", "rate", "lower", "upper"]
_EFFECT_COLUMNS = ["measure", "comparison", "ratio", "lower", "upper", "p_above"]
_TREND_COLUMNS = {
    "poisson": ["observed", "expected", "smr", "risk", "lower", "upper"],
    "binomial": ["observed", "expected", "raw_risk", "risk", "lower", "upper"],
}
_AREA_TREND_COLUMNS = ["name", "change", "change_lower", "change_upper", "p_faster"]
_FORECAST_COLUMNS = ["name", "risk", "lower", "upper", "cases", "cases_lower", "cases_upper"]
_ONE_COLUMN_ON_A_PHONE = """@media (max-width: 640px) {
  :host { grid-template: none / minmax(0, 1fr) !important; }
  :host > * { grid-area: auto !important; }
}"""
_PAGES = jinja2.Environment(
    loader=jinja2.PackageLoader("dmtoolkit.output", "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)


class _Section(NamedTuple):
    """One fit's part of the page: what the template fills in, and the figures to embed."""

    fields: dict[str, object]
    grids: dict[str, LayoutDOM]


def report(fits: Fit | Mapping[str, Fit], path: FilePath, title: str = "Disease map") -> None:
    """Write a report on one or more fits, as a web page that opens without a network.

    It describes the data and what was assumed, and gives each fit's checks of convergence,
    cautions, maps, covariates' effects, surprising counts and criteria. With periods, its maps have
    a slider, and a section describes the change over time. It ends with the versions of the
    software.

    Parameters
    ----------
    fits : Fit or dict of str to Fit
        One fit, or several fits of the same data under names of your choice. Several are
        compared, as by `compare`, and the best comes first.
    path : str or path
        The HTML file to write, which is replaced if it exists.
    title : str, default "Disease map"
        The heading of the page.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
    >>> dm.report(fit, "report.html", title="Sudden infant deaths")
    """
    named = {type(fits.prior).__name__: fits} if isinstance(fits, Fit) else fits
    comparison = compare(named)
    data = next(iter(named.values())).data
    sections = [_section(str(name), named[name]) for name in comparison.index]
    layouts = [layout for it in sections for layout in it.grids.values()]
    for grid in (grid for layout in layouts for grid in layout.select({"type": GridBox})):
        grid.stylesheets = [_ONE_COLUMN_ON_A_PHONE]
    script, divs = components(layouts)
    scripts = ["bokeh"] if data.periods is None else ["bokeh", "bokeh-widgets"]
    in_order = iter(divs)
    for section in sections:
        section.fields["figures"] = {part: next(in_order) for part in section.grids}
    page = _PAGES.get_template("report.html").render(
        title=title,
        today=date.today().isoformat(),
        areas=data.n,
        unit=unit_of(data),
        **_scope(data),
        facts=facts_of(data),
        comparison=_html(comparison[[*_COMPARED, "doubtful_k"]]),
        assumptions=explaining.assumptions(data),
        remarks=provenance_of(data).remarks,
        per=f"{PER:,}",
        about={
            "rates": explaining.rates(data) if has_rates(data) else "",
            "risks": explaining.risks(data),
            "effects": explaining.effects(data),
            "adjusted": explaining.ADJUSTED,
        },
        sections=[it.fields for it in sections],
        versions=_versions(),
        # Not render_js, which also links to the scripts of any Panel models that were imported.
        library=Resources("inline", components=scripts, log_level="warn").js_raw,
        script=script,
    )
    write_bytes(path, page.encode())


def _section(name: str, fit: Fit) -> _Section:
    data, risks = posterior_of(fit).data, fit.risks()
    section: dict[str, object] = {
        "name": name,
        "heading": display.heading(posterior_of(fit)),
        "verdict": display.verdict(posterior_of(fit)),
        "converged": fit.converged,
        "cautions": fit.cautions,
        "misfit": _misfit(fit),
        "surprises": _surprises(fit),
        "summary": _html(fit.summary()),
        "stand_out": _clear_areas(fit.data, risks),
        "highest": _highest(data, risks, "risk", _RISK_COLUMNS[data.family]),
    }
    figures: dict[str, LayoutDOM] = {"parameters": in_grid([it for it, _ in own_figures(fit)])}
    if has_rates(data):
        rates = rate_table(data, risks)
        section["highest_rates"] = _highest(data, rates, "rate", _RATE_COLUMNS)
    if fit.covariates:
        adjusted = fit.risks(adjusted=True)
        section["effects"] = _html(
            _estimates(fit.effects(round_steps(posterior_of(fit))), _EFFECT_COLUMNS)
        )
        section["stand_out_after"] = _clear_areas(fit.data, adjusted)
    if can_be_drawn(fit.data):
        of = partial(estimate_of, fit.data)
        raw = "smr" if data.family == "poisson" else "raw_risk"
        shared = risks[[raw, "risk"]]
        maps = {"risks": [of(risks, it, like=shared) for it in (raw, "risk")]}
        maps["risks"] += [of(risks, it) for it in ("p_above", "sd")]
        if has_rates(data):
            maps["rates"] = [of(risks, it) for it in ("raw_rate", "rate")]
        if fit.covariates:
            maps["adjusted"] = [
                of(adjusted, "risk", adjusted=True, like=shared),
                of(adjusted, "p_above", adjusted=True),
            ]
        figures |= {part: _maps(fit.data, estimates) for part, estimates in maps.items()}
    if fit.data.periods is not None:
        over_time = _change_section(fit, risks)
        section["change"], figures = over_time.fields, figures | over_time.grids
    return _Section(section, figures)


def _maps(data: AreaData, estimates: Sequence[Estimate]) -> LayoutDOM:
    if estimates[0].values.ndim == 2:
        return play_estimates(data, estimates, height=_MAP_HEIGHT)
    return in_grid([draw_estimate(data, it, height=_MAP_HEIGHT) for it in estimates])


def _change_section(fit: Fit, risks: pd.DataFrame) -> _Section:
    data, found = fit.data, change.change_of(fit)
    fastest = found.area_trends.nlargest(_HIGHEST, ["p_faster", "relative_change"])
    fields: dict[str, object] = {
        "words": change.in_words(data, found),
        "about": {
            "whole": f"{ABOUT_TREND} {ABOUT_SPLIT}",
            "areas": change.AREA_TRENDS,
            "forecast": change.FORECAST,
        },
        "trend": _html(_estimates(found.trend, _TREND_COLUMNS[data.family])),
        "raw": "smr" if data.family == "poisson" else "raw_risk",
        "fastest": _html(fastest[_AREA_TREND_COLUMNS]),
        "forecast": "",
    }
    if found.forecast is not None:
        highest = found.forecast.nlargest(_HIGHEST, "risk")
        fields["forecast"] = _html(_estimates(highest, _FORECAST_COLUMNS))
    ranked = np.lexsort((found.area_trends.relative_change, found.area_trends.p_faster))
    grids: dict[str, LayoutDOM] = {
        "whole": in_grid([trend_figure(data, found.trend), variance_figure(found.variance_split)]),
        "paths": in_grid([path_figure(data, risks, found.trend, [k]) for k in ranked[[-1, 0]]]),
    }
    if can_be_drawn(data):
        grids["periods"] = draw_periods(data, estimate_of(data, risks, "risk"))
        slopes = [
            trend_estimate(data, found.area_trends, it) for it in ("relative_change", "p_faster")
        ]
        grids["slopes"] = _maps(data, slopes)
    return _Section(fields, grids)


def _scope(data: AreaData) -> dict[str, str]:
    """In words, what `_clear_areas` counts, and which period `_highest` ranks."""
    if data.periods is None:
        return {"counted": f"{data.n} areas", "ranked": ""}
    past = change.without_forecasts(data, data.table)
    last = past.index[-1][0]
    until = f" up to {last}" if len(past) < len(data.table) else ""
    which = ", the last period with counts" if data.in_likelihood.any() else ""
    return {"counted": f"{len(past)} area-periods{until}", "ranked": f" in {last}{which}"}


def _clear_areas(data: AreaData, risks: pd.DataFrame) -> dict[str, int]:
    risks = change.without_forecasts(data, risks)
    return {"above": int(np.sum(risks.p_above > 0.95)), "below": int(np.sum(risks.p_above < 0.05))}


def _highest(data: AreaData, table: pd.DataFrame, by: str, columns: list[str]) -> str:
    table = table.assign(observed=explaining.counts(data))
    latest = change.without_forecasts(whole := whole_of(data), table).tail(whole.n)
    highest = _estimates(latest.nlargest(_HIGHEST, by), columns)
    is_binomial = data.family == "binomial"
    return _html(highest.rename(columns={"population": "trials"}) if is_binomial else highest)


def _estimates(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """These columns, and which estimates are medians if any is."""
    if "is_median" in table and table.is_median.any():
        return table[columns].assign(estimate=np.where(table.is_median, "median", "mean"))
    return table[columns]


def _misfit(fit: Fit) -> str:
    chances = fit.predictive_check().p_value
    odd = [name.replace("_", " ") for name in chances.index[abs(chances - 0.5) > 0.475]]
    if odd:
        return f"Counts simulated from this fit differ from the real ones in: {', '.join(odd)}."
    return "Counts simulated from this fit look like the real ones in every statistic checked."


def _surprises(fit: Fit) -> str:
    """The areas whose counts the others can't explain, in words."""
    if not (ids := surprising_areas(posterior_of(fit))):
        return ""
    data = posterior_of(fit).data
    names, unit = pd.Series(data.names, data.ids), unit_of(data)
    pit = fit.pointwise().loo_pit.set_axis(names.index[data.in_likelihood])
    shown = [
        f"{names[area]} ({'more' if pit[area] > 0.5 else 'fewer'} cases)" for area in ids[:_HIGHEST]
    ]
    others = f" and {len(ids) - _HIGHEST:,} more" * (len(ids) > _HIGHEST)
    return (
        f"In {plural(len(ids), unit)} the count is further from what the other {unit}s predict "
        f"than chance explains: {', '.join(shown)}{others}. Check those counts. If they are "
        f"right, something sets these {unit}s apart, and smoothing may understate it."
    )


def _html(table: pd.DataFrame) -> str:
    flat = table.reset_index()
    formats = {name: _format_of(str(name)) for name in flat.select_dtypes("float")}
    html = flat.to_html(index=False, border=0, formatters=formats, na_rep="")
    return f'<div class="table">{html}</div>'


def _format_of(column: str) -> Callable[[float], str]:
    if column in ("population", "ess", "ess_tail", "observed", "cases_lower", "cases_upper"):
        return "{:,.0f}".format
    if column in ("p_above", "p_faster", "r_hat", "change", "change_lower", "change_upper"):
        return "{:.3f}".format
    if column in _CRITERIA:
        return "{:,.1f}".format
    return partial(display.significant, figures=4 if column == "log_score" else 3)


def _versions() -> str:
    others = [f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "pandas")]
    return ", ".join([f"dmtoolkit {__version__}", f"Python {platform.python_version()}", *others])
