"""The covariates' effects, as relative risks or odds ratios."""

import math
from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import suggestion
from dmtoolkit.errors import InputError
from dmtoolkit.results.covariates import Covariate, covariates_of
from dmtoolkit.results.means import needs_median
from dmtoolkit.results.posterior import Posterior
from dmtoolkit.results.tables import estimate_columns


def effect_table(
    posterior: Posterior, per: Mapping[str, float] | None, level: float, hpd: bool
) -> pd.DataFrame:
    if not posterior.covariates:
        raise InputError(
            "This fit has no covariates, so there are no effects to report. Fit again with some, "
            'as in dm.fit(data, covariates=["deprivation"]).'
        )
    covariates = covariates_of(posterior.data, posterior.run.columns, posterior.covariates)
    asked = _checked_steps({} if per is None else per, covariates)
    steps, comparisons = [], []
    for covariate in covariates:
        step = asked.get(covariate.name, 1.0)
        steps += [step] * len(covariate.terms)
        comparisons += _comparisons(covariate, step)
    with np.errstate(over="ignore"):
        draws = np.exp(posterior.draws["beta"] * steps)
    # A ratio's mean follows its upper tail, which for a vague effect says little about it.
    by_median = needs_median(draws, np.ones(len(steps), bool), "doubtful")
    columns = {
        "measure": "relative risk" if posterior.data.family == "poisson" else "odds ratio",
        "comparison": comparisons,
        "per": steps,
        **estimate_columns("ratio", draws, by_median, level, hpd),
        "p_above": np.mean(draws > 1, axis=(0, 1)),
    }
    table = pd.DataFrame(columns, pd.Index(posterior.covariates, name="covariate"))
    return table.assign(is_median=by_median) if by_median.any() else table


def round_steps(posterior: Posterior) -> dict[str, float]:
    """A power of ten for each covariate of which one unit is far too small or too large a change.

    Otherwise the effect of one euro of income would be printed as 1.00, from 1.00 to 1.00.
    """
    covariates = covariates_of(posterior.data, posterior.run.columns, posterior.covariates)
    steps = {}
    for covariate in covariates:
        if np.isin(covariate.values, (0, 1)).all():
            continue
        power = math.floor(math.log10(covariate.values.std()))
        # No two areas differ by a whole unit of a share, so one unit is too large for that too.
        if power not in (-1, 0) or np.ptp(covariate.values) <= 1:
            steps[covariate.name] = 10.0**power
    return steps


def _comparisons(covariate: Covariate, step: float) -> list[str]:
    if covariate.levels:
        reference, *others = covariate.levels
        return [f"{level} against {reference}" for level in others]
    return [f"{'an increase' if step > 0 else 'a decrease'} of {abs(step):,.10g}"]


def _checked_steps(per: Mapping[str, float], covariates: list[Covariate]) -> dict[str, float]:
    """The change that was asked for in each numeric covariate."""
    names = [covariate.name for covariate in covariates]
    if not isinstance(per, Mapping):
        raise InputError(
            f"per gives the change in each covariate, as in per={{{names[0]!r}: 10}}; got {per!r}."
        )
    owners = {name: it for it in covariates for name in (it.name, *it.terms)}
    steps: dict[str, float] = {}
    for key, step in per.items():
        if not (found := called(owners, key)):
            raise InputError(f"This fit has no covariate {key!r}. {suggestion(key, names)}")
        covariate = owners[found[0]]
        if covariate.levels:
            raise InputError(
                f"{covariate.name!r} has levels and no units: each level is compared with "
                f"{covariate.levels[0]!r}. Leave it out of per."
            )
        if not (isinstance(step, Real) and math.isfinite(step) and step != 0):
            raise InputError(
                f"The change in {covariate.name!r} must be a number other than 0, such as 10; "
                f"got {step!r}."
            )
        steps[covariate.name] = float(step)
    return steps
