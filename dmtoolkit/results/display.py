"""A fit in words, as text and as HTML."""

from html import escape
from typing import TYPE_CHECKING, Any

from dmtoolkit.results.diagnostics import MAX_R_HAT, MIN_ESS

if TYPE_CHECKING:
    from dmtoolkit.results.fit import Fit

_FORMATS: dict[str, Any] = {"float_format": "{:.3f}".format, "formatters": {"ess": "{:.0f}".format}}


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
    advice = "Leave the number of draws unset, so that the run goes on until this is cured."
    if fit._run.thin > 1:
        advice = "The run was as long as it may be. Try tighter hyperpriors or a simpler prior."
    return f"Don't trust this fit yet: {', and '.join(faults)}. {advice}"


def verdict(fit: "Fit") -> str:
    table = fit.diagnostics()
    return fit.warning or (
        f"The chains agree (R-hat at most {table.r_hat.max():.3f}), and every estimate rests "
        f"on {table.ess.min():,.0f} or more effective draws."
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
    return "\n".join([*heading(fit), fit.summary().to_string(**_FORMATS), verdict(fit)])


def as_html(fit: "Fit") -> str:
    title, *lines = map(escape, heading(fit))
    closing = escape(verdict(fit))
    closing = closing if fit.converged else f"<strong>⚠ {closing}</strong>"
    table = fit.summary().to_html(border=0, **_FORMATS)
    return f"<p><strong>{title}</strong><br>{'<br>'.join(lines)}</p>{table}<p>{closing}</p>"
