"""Plain explanations that go with results, for a reader who did not make the fit."""

import re
from collections import Counter
from itertools import compress

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import cells_of, unit_of
from dmtoolkit.areas.data import provenance_of, whole_of
from dmtoolkit.areas.ids import listing, plural
from dmtoolkit.arrays import Mask
from dmtoolkit.results.display import significant
from dmtoolkit.results.links import usual_risk
from dmtoolkit.results.rates import PER, is_standardised, rate_at_unit_risk

_MOST_RANGES = 3
_AGE = re.compile(r"\b([aâ]ge(s|gr\w*|band|cat\w*)?|edad|idade|et[aà]|alter|alters\w+)\b", re.I)
# The whole heading, since "Ten-Year Age Groups" are no years.
_YEAR = re.compile(r"^(calendar )?(years?|yr|a[nñ]o|anno|ann[eé]e|jahr|jaar)( code)?$", re.I)

ADJUSTED = (
    "The adjusted risk is the one that an area would have if all areas had the same covariates, "
    "and the map as many cases as it has. It shows the differences that the covariates don't "
    "explain."
)


def assumptions(data: AreaData) -> list[str]:
    """What was done about the counts that are not known exactly."""
    data = cells_of(data)
    censored, unknown, found = data.below > 0, np.isnan(data.observed), []
    if censored.any():
        found.append(
            f"The count is censored in {_areas(data, censored)}: it is known only to lie in a "
            f"range ({_ranges(data)}). The model uses that range, so these {unit_of(data)}s have "
            "a smoothed value but no raw one."
        )
    if censored.any() and data.at_risk is not None:
        total = data.expected[data.in_likelihood].sum()
        found.append(
            f"The overall rate corresponds to {total:,.0f} cases in all, of which "
            f"{np.nansum(data.observed):,.0f} are in {unit_of(data)}s whose count is known "
            "exactly."
        )
    if (predicted := ~data.in_likelihood & ~censored).any():
        reason = "no count" if unknown[predicted].all() else "no count, or nobody at risk,"
        found.append(
            f"There is {reason} in {_areas(data, predicted)}. The values shown there are "
            f"predictions from the other {unit_of(data)}s, which assume that a count's being "
            "missing says nothing about its size."
        )
    return found


def _areas(data: AreaData, chosen: Mask) -> str:
    names = listing((data.names[area] for area in np.flatnonzero(chosen)), limit=4)
    return f"{plural(chosen.sum(), unit_of(data))} ({names})"


def _ranges(data: AreaData) -> str:
    ranges = Counter(compress(counts(data), data.below > 0))
    common = [text for text, _ in ranges.most_common(_MOST_RANGES)]
    return "such as " * (len(ranges) > _MOST_RANGES) + ", or ".join(common)


def counts(data: AreaData) -> list[str]:
    """Each area's count as text: a number, a range, or nothing."""
    data = cells_of(data)
    exact = ["" if np.isnan(count) else f"{count:,.0f}" for count in data.observed]
    for area in np.flatnonzero(data.below > 0):
        exact[area] = f"{data.at_least[area]:,.0f} to {data.below[area] - 1:,.0f}"
    return exact


def rates(data: AreaData) -> str:
    overall = significant(usual_risk(data) * rate_at_unit_risk(data))
    unit = "people" if data.family == "poisson" else "trials (people at risk)"
    sentences = [
        f"Rates are cases per {PER:,} {unit}, and the overall rate is {overall}.",
        period(data),
        "The raw rate uses only an area's own count, so it is unsteady where few people live. The "
        "smoothed rate is the model's estimate, which also draws on the other areas.",
        standardising(data),
    ]
    return " ".join(filter(None, sentences))


def period(data: AreaData) -> str:
    """The length of time that the rates are for."""
    if whole_of(data).periods is not None:
        yearly = ", or yearly if the populations are person-years" * (data.family == "poisson")
        return f"Each is for the length of one period{yearly}. The overall rate pools them all."
    if data.family == "binomial":
        return "They are for the whole period that the counts cover."
    if _strata_match(data, _YEAR):
        return "Populations that are added up over years are person-years, so the rates are yearly."
    return (
        "They are for the whole period that the counts cover, or yearly if the populations were "
        "added up over the years, which makes them person-years."
    )


def standardising(data: AreaData) -> str:
    """What the rates allow for, if anything. Pooling years is no adjustment for age."""
    if not is_standardised(data):
        return ""
    strata = " and ".join(map(repr, provenance_of(data).strata)) or "the strata"
    sentences = [
        f"The raw and smoothed rates are indirectly standardised for {strata}, and for nothing "
        "else: each is the area's ratio of cases to expected cases, times the overall rate."
    ]
    if _strata_match(data, _AGE):
        sentences.append("So an area does not stand out merely because its people are older.")
    sentences.append(
        "The crude rates make no such allowance: they are the area's own cases, raw or smoothed, "
        "over its population."
    )
    return " ".join(sentences)


def _strata_match(data: AreaData, pattern: re.Pattern[str]) -> bool:
    return any(
        pattern.search(name.replace("_", " ").strip()) for name in provenance_of(data).strata
    )


def risks(data: AreaData) -> str:
    if data.family == "binomial":
        return (
            "The risk is the probability of being a case, and the usual one is the overall "
            f"proportion, {significant(usual_risk(data))}. The raw proportion (raw_risk) is an "
            "area's own cases over its trials."
        )
    return (
        "The relative risk compares an area's cases with its expected ones: 1 is the usual, and "
        "1.2 means 20% more. The standardised morbidity or mortality ratio (SMR) is its raw form."
    )


def effects(data: AreaData) -> str:
    what = "risk is" if data.family == "poisson" else "odds of being a case are"
    return (
        f"Each ratio is the factor by which the {what} multiplied for the comparison shown, with "
        "the other covariates held constant; 1 means no association. It compares areas, and "
        "need not hold for the people in them."
    )
