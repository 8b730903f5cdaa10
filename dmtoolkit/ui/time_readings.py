"""Sentences that say what to see in the figures of a space-time prior, as `readings` does."""

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.ui.readings import bold

_ALIKE = 0.3  # a correlation from which the eye sees two tiles as belonging together
# By whether the effects last, and whether neighbours share them.
_PATTERNS = {
    (False, False): "<b>speckle</b>: an effect says little of the next period, or of a neighbour",
    (True, False): "<b>upright stripes</b>: effects last, but neighbours share little of them",
    (False, True): "<b>level bands</b>: neighbours share their effects, but these don't last",
    (True, True): "<b>broad patches</b>: effects last, and neighbours share them",
}
NOTHING_VARIES = "the chosen area's effect can't vary in this period, so it has no correlations."


def _beside(by_steps: Floats, period: int) -> tuple[int, str]:
    """The next period's row, or the one before if there is no next that can vary."""
    has_next = period + 1 < len(by_steps) and np.isfinite(by_steps[period + 1, 0])
    return (period + 1, "later") if has_next or period == 0 else (period - 1, "earlier")


def pattern(by_steps: Floats, period: int, draw: Floats) -> str:
    """`by_steps` has each period's mean correlation at 0, 1, … steps from the chosen area."""
    if not draw.any():
        return "Nothing is left: every area rises and falls in step with the others."
    near = by_steps[_beside(by_steps, period)[0], 0], *by_steps[period, 1:2]
    if len(near) < 2 or np.isnan(near).any():
        return ""
    return f"Look for {_PATTERNS[near[0] > _ALIKE, near[1] > _ALIKE]}."


def nearest_tiles(by_steps: Floats, period: int) -> str:
    if np.isnan(by_steps[period, 0]):
        return f"Here {NOTHING_VARIES}"
    row, when = _beside(by_steps, period)
    found = {f"itself one period {when}": by_steps[row, 0]}
    if by_steps.shape[1] > 1:
        found["its neighbours now"] = by_steps[period, 1]
        found[f"its neighbours one period {when}"] = by_steps[row, 1]
    known = [f"with {who} at {bold(it)}" for who, it in found.items() if np.isfinite(it)]
    if len(known) > 1:
        known[-1] = f"and {known[-1]}"
    return f"The area correlates {', '.join(known)}." if known else ""


def over_lags(correlation: Floats, period: int) -> str:
    """To follow "Under A, ". `correlation` has the chosen area's in every period."""
    lags = np.arange(len(correlation)) - period
    side = lags if lags[-1] >= -lags[0] else -lags  # the longer of the past and the future
    known = np.flatnonzero((side > 0) & np.isfinite(correlation))
    if not len(known):
        return NOTHING_VARIES
    ends = dict.fromkeys(known[[np.argmin(side[known]), np.argmax(side[known])]])
    when = "later" if side is lags else "earlier"
    clauses = (
        f"{'one period' if side[k] == 1 else f'{side[k]} periods'} {when} at {bold(correlation[k])}"
        for k in ends
    )
    return f"the area correlates with itself {', and '.join(clauses)}."


def variance(values: Floats) -> str:
    """To follow "Under A, ". `values` has the chosen area's in every period."""
    if np.ptp(values) <= 1e-3 * values.max():
        return f"the variance is {bold(values.mean(), 'figures')} in every period."
    return (
        f"the variance runs from {bold(values.min(), 'figures')} to "
        f"{bold(values.max(), 'figures')}, depending on the period."
    )
