"""Sentences that say what to see in a figure as it stands. Each is HTML, with its numbers bold."""

from html import escape

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.ids import plural
from dmtoolkit.areas.lookup import Areas
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.results.display import significant

_STEPS = {2: "two", 3: "three", 4: "four", 5: "five"}
_NEGLIGIBLE = 0.005  # a correlation that rounds to 0.00
_NOTABLE, _FAR_APART = 0.1, 0.4
_VISIBLE = 0.05  # of a curve's height


def bold(number: float, form: str = ".2f") -> str:
    digits = significant(number) if form == "figures" else format(number, form)
    digits = digits.removeprefix("-") if not digits.strip("-0.%") else digits
    return f"<b>{digits.replace('-', '−')}</b>"


def name_of(areas: Areas, position: int) -> str:
    """An area's name as plain text, or "area 25" where it has only an id."""
    is_named = isinstance(areas, AreaData) and areas.names != areas.ids
    return areas.names[position] if is_named else f"area {areas.ids[position]}"  # type: ignore[union-attr]


def correlation(steps: Integers, values: Floats) -> str:
    """To follow "Under A, ". `steps` has each area's distance from the chosen one."""
    if steps.max() < 1:
        return "the chosen area has no neighbours, so there is no curve. Choose another area."
    means = np.array([values[steps == k].mean() for k in range(steps.max() + 1)])
    if np.all(np.abs(means[1:]) < _NEGLIGIBLE):
        return "the chosen area is not correlated with any other, however near."
    sentence = f"neighbours correlate at {bold(means[1])}"
    if np.ptp(nearest := values[steps == 1]) > _FAR_APART:
        return (
            f"the neighbours differ, with correlations from {bold(nearest.min())} to "
            f"{bold(nearest.max())}. The line is only their mean, so look at the dots and the map."
        )
    if (far := min(len(means) - 1, 5)) > 1:
        still = "still " if means[far] > _NOTABLE else ""
        sentence += f", and areas {_STEPS[far]} steps apart {still}at {bold(means[far])}"
    if means[1] > 0 and means.min() < -_NEGLIGIBLE:
        return (
            f"{sentence}. The curve turns negative at step {bold(int(np.argmax(means < 0)), 'd')}."
        )
    return f"{sentence}."


def tcv(total: float, areas: int, symbol: str, along_slider: Floats, others: str = "areas") -> str:
    """To follow "Under A, ". `along_slider` is TCV as the slider of `symbol` moves up."""
    sentence = (
        f"TCV is {bold(round(total, 9), 'figures')}: knowing all the other {others} leaves a "
        f"typical effect a standard deviation of {bold(np.sqrt(max(total, 0) / areas))}."
    )
    if len(along_slider) < 2:
        return sentence
    changes = np.diff(along_slider)
    up, down = changes[changes > 0].sum(), -changes[changes < 0].sum()
    least = max(_VISIBLE * max(up, down), 1e-6 * np.max(along_slider))
    rises, falls = up > least, down > least
    symbol = "the decay" if symbol == "decay" else escape(symbol)
    if rises and falls:
        return f"{sentence} It both rises and falls as {symbol} grows."
    if rises or falls:
        return f"{sentence} Raising {symbol} {'raises' if rises else 'lowers'} it."
    return f"{sentence} The line is flat, because {symbol} does not enter TCV."


def variance(areas: Areas, values: Floats) -> str:
    """To follow "Under A, "."""
    if np.ptp(values) < 1e-3 * values.max():
        return f"every area has the variance {bold(values.mean(), 'figures')}."
    return f"the variance runs {_between(areas, values)}."


def draw(effects: Floats) -> str:
    """To follow "Under A, "."""
    risks = np.exp(np.clip(effects, -50, 50))
    return (
        f"this draw has relative risks from {bold(risks.min(), 'figures')} to "
        f"{bold(risks.max(), 'figures')}."
    )


def correlated_areas(values: Floats) -> str:
    strong, negative = int(np.sum(values > 0.5)) - 1, int(np.sum(values < -_NOTABLE))
    below = f", and {bold(negative, ',')} below −0.1" if negative else ""
    count = bold(strong, ",") if strong else "<b>No</b>"
    verb = "other areas correlate" if strong > 1 else "other area correlates"
    return f"{count} {verb} with it above 0.5{below}."


def raw_ratios(data: AreaData, ratios: Floats) -> str:
    if np.isnan(ratios).all():
        return "No area has a count that is known exactly, so there is no raw ratio to map."
    top = int(np.nanargmax(ratios))
    sentence = (
        f"The highest is {bold(ratios[top], 'figures')}, in {escape(name_of(data, top))}, from "
        f"{plural(int(data.observed[top]), 'case')} where {significant(data.expected[top], 2)} "
        "were expected."
    )
    if zeros := int(np.sum(ratios == 0)):
        sentence += f" There were no cases at all in {plural(zeros, 'area')}."
    return sentence


def smoothed_risks(data: AreaData, ratios: Floats, risks: Floats) -> str:
    """Their range, and what became of the most alarming of the small areas."""
    sentence = f"The smoothed risks run {_between(data, risks)}."
    is_small = np.isfinite(ratios) & (data.expected <= np.median(data.expected) / 2)
    if not np.any(ratios[is_small] > 1):
        return sentence
    area = int(np.argmax(np.where(is_small, ratios, 0)))
    return (
        f"{sentence} With just {plural(int(data.observed[area]), 'case')}, "
        f"{escape(name_of(data, area))} goes from {bold(ratios[area], 'figures')} to "
        f"{bold(risks[area], 'figures')}."
    )


def shrinkage(data: AreaData, ratios: Floats, risks: Floats) -> str:
    """How far the smallest and the largest areas moved."""
    known = np.flatnonzero(np.isfinite(ratios))
    if not (quarter := len(known) // 4):
        return ""
    moves = np.abs(risks - ratios)[known[np.argsort(data.expected[known])]]
    return (
        f"In the smallest quarter of the areas the estimate moves by "
        f"{bold(moves[:quarter].mean())} on average, and in the largest quarter by "
        f"{bold(moves[-quarter:].mean())}."
    )


def _between(areas: Areas, values: Floats) -> str:
    low, high = (
        f"{bold(values[area], 'figures')} in {escape(name_of(areas, area))}"
        for area in (int(np.argmin(values)), int(np.argmax(values)))
    )
    return f"from {low} to {high}"
