"""One HTML file that holds the whole analysis, and opens offline."""

import platform
from collections.abc import Mapping
from datetime import date
from importlib.metadata import version
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from bokeh.embed import components
from bokeh.resources import Resources

import dmtoolkit
from dmtoolkit.output.atomic import FilePath, write_bytes
from dmtoolkit.plots.by_prior import own_figures
from dmtoolkit.plots.maps import plot_estimate
from dmtoolkit.plots.outlines import can_be_drawn
from dmtoolkit.plots.style import in_grid
from dmtoolkit.results import display
from dmtoolkit.results.criteria import compare
from dmtoolkit.results.fit import Fit

_HIGHEST = 10
_COMPARED = ["log_score", "log_score_diff", "log_score_se", "dic", "pd", "waic", "elpd_loo"]
_PAGES = jinja2.Environment(loader=jinja2.PackageLoader("dmtoolkit.output", "."), autoescape=True)


def report(fits: Fit | Mapping[str, Fit], path: FilePath, title: str = "Disease map") -> None:
    """Write a report on one fit, or on several named fits of the same data."""
    named = {type(fits.prior).__name__: fits} if isinstance(fits, Fit) else fits
    comparison = compare(named)
    data = next(iter(named.values())).data
    sections = [_section(str(name), named[name]) for name in comparison.index]
    layouts = [section["figures"] for section in sections]
    script, divs = components(layouts)
    page = _PAGES.get_template("report.html").render(
        title=title,
        today=date.today().isoformat(),
        areas=data.n,
        facts=data._facts(),
        comparison=_html(comparison[[*_COMPARED, "doubtful_k"]]),
        sections=[section | {"figures": div} for section, div in zip(sections, divs, strict=True)],
        versions=_versions(),
        # Not render_js, which also links to the scripts of any Panel models that were imported.
        library=Resources("inline", components=["bokeh"], log_level="warn").js_raw,
        script=script,
    )
    write_bytes(path, page.encode())


def _section(name: str, fit: Fit) -> dict[str, Any]:
    risks, figures = fit.risks(), []
    if can_be_drawn(fit.data):
        figures = [plot_estimate(fit.data, risks, "smr", height=340)]
        shared = {"like": risks.smr.to_numpy()} if fit.data.family == "poisson" else {}
        figures.append(plot_estimate(fit.data, risks, "risk", height=340, **shared))
        figures += [plot_estimate(fit.data, risks, it, height=340) for it in ("p_above", "sd")]
    columns = ["name", "observed", "expected", "smr", "risk", "lower", "upper", "p_above"]
    return {
        "name": name,
        "heading": display.heading(fit),
        "verdict": display.verdict(fit),
        "converged": fit.converged,
        "misfit": _misfit(fit),
        "summary": _html(fit.summary()),
        "above": int(np.sum(risks.p_above > 0.95)),
        "below": int(np.sum(risks.p_above < 0.05)),
        "highest": _html(risks.nlargest(_HIGHEST, "risk")[columns]),
        "figures": in_grid(figures + own_figures(fit)),
    }


def _misfit(fit: Fit) -> str:
    chances = fit.predictive_check().p_value
    odd = [name.replace("_", " ") for name in chances.index[abs(chances - 0.5) > 0.475]]
    if odd:
        return f"Counts simulated from this fit differ from the real ones in: {', '.join(odd)}."
    return "Counts simulated from this fit look like the real ones in every statistic checked."


def _html(table: pd.DataFrame) -> str:
    def number(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"

    return table.reset_index().to_html(index=False, border=0, float_format=number, na_rep="")


def _versions() -> str:
    others = [f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "pandas")]
    return ", ".join(
        [f"dmtoolkit {dmtoolkit.__version__}", f"Python {platform.python_version()}", *others]
    )
