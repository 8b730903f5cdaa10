"""A fit in words, as text and as HTML."""

import math
from html import escape
from typing import TYPE_CHECKING, Any

from dmtoolkit.results.diagnostics import MAX_R_HAT, MIN_ESS, MOST_THINNING

if TYPE_CHECKING:
    from dmtoolkit.results.fit import Fit


def significant(value: float, figures: int = 3) -> str:
    """A number as an epidemiologist would write it: 0.0000123, 1.20, 456 or 12,345."""
    if value == 0 or not 1e-9 < abs(value) < 1e12:
        return f"{value:.{figures}g}"
    leading = math.floor(math.log10(abs(float(f"{value:.{figures}g}"))))
    return f"{value:,.{max(figures - 1 - leading, 0)}f}"


def _three_decimals(value: float) -> str:
    """With more of them for a small number, such as the coefficient of an income in euros."""
    return significant(value, 2) if 0 < abs(value) < 0.01 else f"{value:.3f}"


_NO_MATHS = "tex2jax_ignore mathjax_ignore"
_FORMATS: dict[str, Any] = {
    "float_format": _three_decimals,
    "formatters": dict.fromkeys(("ess", "ess_tail"), "{:.0f}".format),
}


def warning(fit: "Fit") -> str:
    table, faults = fit.diagnostics(), []
    if table.r_hat.max() > MAX_R_HAT:
        faults.append(
            f"the chains disagree about {table.r_hat.idxmax()} "
            f"(R-hat {table.r_hat.max():.3f}, where at most {MAX_R_HAT} is wanted)"
        )
    if table.ess.min() < MIN_ESS:
        faults.append(
            f"the draws of {table.ess.idxmin()} are worth only {table.ess.min():.0f} "
            f"independent ones (at least {MIN_ESS} are wanted)"
        )
    if table.ess_tail.min() < MIN_ESS:
        faults.append(
            f"the ends of the interval for {table.ess_tail.idxmin()} rest on only "
            f"{table.ess_tail.min():.0f} effective draws (a tail ESS of {MIN_ESS} is wanted)"
        )
    advice = "Fit again with the number of draws unset, so that the run goes on until it is cured."
    if fit._run.thin >= MOST_THINNING:
        advice = "The run was as long as it may be. Try tighter hyperpriors or a simpler prior."
    return f"Don't trust this fit yet: {', and '.join(faults)}. {advice}"


def verdict(fit: "Fit") -> str:
    table = fit.diagnostics()
    return fit.warning or (
        f"The chains agree (R-hat at most {table.r_hat.max():.3f}). Every estimate rests on "
        f"{table.ess.min():,.0f} or more effective draws, and the ends of every interval on "
        f"{table.ess_tail.min():,.0f} or more."
    )


def heading(fit: "Fit") -> list[str]:
    (chains, draws, areas), run = fit.draws["risk"].shape, fit._run
    counts = "likelihood off" if run.prior_only else f"{fit.data.family.title()} counts"
    thinned = f" (one in {run.thin})" if run.thin > 1 else ""
    return [
        f"Fit of {fit.prior!r} to {areas:,} areas, {counts}",
        f"{chains} chain{'s' * (chains > 1)} of {draws:,} draws{thinned}, seed {run.seed}",
        "Priors: " + ", ".join(f"{name} ~ {code}" for name, code in run.priors.items()),
        *filter(None, [fit.prior._publication_note]),
    ]


def as_text(fit: "Fit") -> str:
    cautions = [f"Caution: {caution}" for caution in fit.cautions]
    return "\n".join([*heading(fit), fit.summary().to_string(**_FORMATS), verdict(fit), *cautions])


def as_html(fit: "Fit") -> str:
    title, *lines = map(escape, heading(fit))
    closing = escape(verdict(fit))
    closing = closing if fit.converged else f"<strong>⚠ {closing}</strong>"
    table = fit.summary().to_html(border=0, **_FORMATS)
    opening = f"<p><strong>{title}</strong><br>{'<br>'.join(lines)}</p>"
    cautions = "".join(f"<p><strong>Caution:</strong> {escape(it)}</p>" for it in fit.cautions)
    # The classes keep a notebook from reading "$" in a name as the start of a formula.
    return f'<div class="{_NO_MATHS}">{opening}{table}<p>{closing}</p>{cautions}</div>'
