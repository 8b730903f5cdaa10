"""Expected counts from populations: each stratum's people times that stratum's rate."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns
from dmtoolkit.areas.counts import Cases
from dmtoolkit.areas.ids import listing
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files
from dmtoolkit.reading.levels import levels
from dmtoolkit.reading.overall_rate import may_be_empty, stratum_rates
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.tables import read_table


def expected_counts(
    table: pd.DataFrame,
    cases: Cases,
    exposure: Floats,
    counted: Floats,
    total: float | None,
    request: Request,
) -> Floats:
    """For each row. Without strata, all rows share one overall rate.

    `counted` is the part of the exposure that the `total` covers: none in a period to be forecast.
    """
    if request.kind == "expected":
        return exposure
    if not request.strata:
        everyone = np.zeros(len(table), dtype=int)
        return exposure * np.nan_to_num(stratum_rates(cases, counted, everyone, total)[0])
    stratum, names = pd.factorize(stratum_labels(table, request.strata, "the table"))
    if request.reference_rates is None:
        _check_inhabited(cases, exposure, stratum, names)
        rates = stratum_rates(cases, counted, stratum, total)
        if total is None:
            _remark_on_unseen(cases, counted * rates[stratum], stratum, names)
        remedy = (
            "All their counts are missing: if they are hidden small ones, give their range, as in "
            "censored=(1, 9). Otherwise leave these strata out with where=, or give their rates "
            "as reference_rates=."
        )
    else:
        rates = _given_rates(request.reference_rates, request.strata).reindex(names).to_numpy()
        remedy = "Give reference_rates= a row for each, spelt as in the table."
    if np.isnan(rates).any():
        lacking = listing(sorted(names[np.isnan(rates)]))
        raise InputError(f"Every stratum needs a rate, but there is none for {lacking}. {remedy}")
    return exposure * rates[stratum]


def stratum_labels(table: pd.DataFrame, strata: Sequence[str], source: str) -> pd.Index:
    """Each row's stratum, as in "40-59 / female"."""
    parts = [levels(columns.find(table, name, source)).to_numpy() for name in strata]
    for name, part in zip(strata, parts, strict=True):
        if (part == "").any():
            raise InputError(
                f"Every row needs a stratum, but column {name!r} of {source} has blanks. Fill "
                "them in, or keep only the other rows with where=."
            )
    labels = parts[0]
    for part in parts[1:]:
        labels = labels + " / " + part
    return pd.Index(labels, dtype=object)


def _remark_on_unseen(cases: Cases, expected: Floats, stratum: np.ndarray, names: pd.Index) -> None:
    unseen = may_be_empty(cases, stratum)
    if unseen.any():
        rows = unseen[stratum]
        remark(
            f"No case is known for certain in the strata {listing(names[unseen])}, since their "
            "counts are hidden and may be 0. They were guessed to hold "
            f"{expected[rows].sum():,.0f} of all {np.nansum(expected):,.0f} cases, but it could be "
            "none, or twice as many. All rates depend on this guess. To settle it, give the number "
            "of all cases as total=, or give reference_rates=, or leave these strata out with "
            "where=."
        )


def _check_inhabited(cases: Cases, people: Floats, stratum: np.ndarray, names: pd.Index) -> None:
    empty = (np.bincount(stratum, people) == 0) & (np.bincount(stratum, cases.least) > 0)
    if empty.any():
        raise InputError(
            f"A stratum with cases needs a population, but {listing(names[empty])} has none in any "
            "area. Merge it with another stratum, or keep only the other strata with where=."
        )


def _given_rates(given: object, strata: Sequence[str]) -> pd.Series:
    if isinstance(given, Mapping | pd.Series):
        by_key = pd.Series(given)
        if by_key.index.nlevels != len(strata):
            raise InputError(f"Each key of reference_rates= needs a level of {listing(strata)}.")
        given = by_key.rename_axis(list(strata)).reset_index(name="rate")
    elif not isinstance(given, pd.DataFrame):
        given = read_table(files.existing(given), long=True)  # type: ignore[arg-type]
    labels = stratum_labels(given, strata, "the reference rates")
    if labels.has_duplicates:
        raise InputError(
            f"Each stratum has one reference rate, but {listing(labels[labels.duplicated()])} has "
            "several. Keep one."
        )
    rates = columns.numbers(columns.find(given, "rate", "the reference rates").set_axis(labels))
    if (odd := (rates < 0) | (rates > 1)).any():
        raise InputError(
            f"Reference rates are cases per person, from 0 to 1, but {labels[odd][0]!r} has "
            f"{rates[odd][0]:g}. Divide a rate per 100,000 by 100,000."
        )
    return pd.Series(rates, labels)
