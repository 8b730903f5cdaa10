"""A fit in words, as text and as HTML."""

import math
from html import escape

from dmtoolkit.areas.data import whole_of
from dmtoolkit.results.diagnostics import MAX_R_HAT, MIN_ESS, risks_are_stuck
from dmtoolkit.results.posterior import Posterior, Run
from dmtoolkit.results.summaries import cautions_of, diagnostics_table, summary_table
from dmtoolkit.sampling.driver import MOST_THINNING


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
_FORMATS: dict[str, object] = {
    "float_format": _three_decimals,
    "formatters": dict.fromkeys(("ess", "ess_tail"), "{:.0f}".format),
}


def warning(posterior: Posterior) -> str | None:
    """Why a run has not converged, and what to try; None if it has."""
    if posterior.converged:
        return None
    if risks_are_stuck(posterior.checks):
        return (
            "Don't trust this fit: some risks are the same in every draw, so the sampler is stuck. "
            "Try tighter hyperpriors or a simpler prior."
        )
    table = diagnostics_table(posterior)
    faults = []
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
    if posterior.run.thin >= MOST_THINNING:
        advice = "The run was as long as it may be. Try tighter hyperpriors or a simpler prior."
    if posterior.run.sampler == "textbook":
        longer = (
            "" if posterior.run.thin >= MOST_THINNING else ", or leave draws= out to run for longer"
        )
        advice = f"The textbook sampler mixes slowly. Leave sampler= out for a faster one{longer}."
    return f"Don't trust this fit yet: {', and '.join(faults)}. {advice}"


def verdict(posterior: Posterior) -> str:
    table = diagnostics_table(posterior)
    return warning(posterior) or (
        f"The chains agree (R-hat at most {table.r_hat.max():.3f}). Every estimate rests on "
        f"{table.ess.min():,.0f} or more effective draws, and the ends of every interval on "
        f"{table.ess_tail.min():,.0f} or more."
    )


def heading(posterior: Posterior) -> list[str]:
    (chains, draws, _), run = posterior.draws["risk"].shape, posterior.run
    data = whole_of(posterior.data)
    periods = "" if data.periods is None else f" in {len(data.periods)} periods"
    counts = "likelihood off" if run.prior_only else f"{posterior.data.family.title()} counts"
    thinned = f" (one in {run.thin})" if run.thin > 1 else ""
    return [
        f"Fit of {posterior.prior!r} to {data.n:,} areas{periods}, {counts}",
        f"{chains} chain{'s' * (chains > 1)} of {draws:,} draws{thinned}, seed {run.seed}",
        "Priors: " + ", ".join(f"{name} ~ {code}" for name, code in run.priors.items()),
        *filter(None, [posterior.prior.publication_note, _about_the_sampler(run)]),
    ]


def _about_the_sampler(run: Run) -> str:
    if run.sampler == "default":
        return ""
    rates = "; ".join(f"{name}, {rate:.0%}" for name, rate in run.acceptance.items())
    return f"Textbook sampler. Proposals accepted: {rates}"


def as_text(posterior: Posterior) -> str:
    cautions = [f"Caution: {caution}" for caution in cautions_of(posterior)]
    return "\n".join(
        [
            *heading(posterior),
            summary_table(posterior).to_string(**_FORMATS),
            verdict(posterior),
            *cautions,
        ]
    )


def as_html(posterior: Posterior) -> str:
    title, *lines = map(escape, heading(posterior))
    closing = escape(verdict(posterior))
    closing = closing if posterior.converged else f"<strong>⚠ {closing}</strong>"
    table = summary_table(posterior).to_html(border=0, **_FORMATS)
    opening = f"<p><strong>{title}</strong><br>{'<br>'.join(lines)}</p>"
    cautions = "".join(
        f"<p><strong>Caution:</strong> {escape(it)}</p>" for it in cautions_of(posterior)
    )
    # The classes keep a notebook from reading "$" in a name as the start of a formula.
    return f'<div class="{_NO_MATHS}">{opening}{table}<p>{closing}</p>{cautions}</div>'
