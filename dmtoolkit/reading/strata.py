"""A long table by age, sex and the like, as a row for each area with its expected count."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns, counts
from dmtoolkit.areas.ids import as_id, listing, loose, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files
from dmtoolkit.reading.tables import read_table

_MARGINS = {"total", "all", "all ages", "all races", "all persons", "persons", "both", "both sexes"}


def standardise(
    table: pd.DataFrame,
    id: str,
    observed: str,
    population: str,
    strata: Sequence[str],
    reference_rates: Any,
) -> pd.DataFrame:
    """Each area's totals, `expected` by indirect standardisation, and its constant columns."""
    key = columns.find(table, id)
    table = table.set_axis(pd.Index([as_id(area) for area in key.tolist()]))
    if (table.index == "").any():
        raise InputError(
            f"Every row needs an id, but column {key.name!r} has blanks. Fill them in."
        )
    table = _without_margins(table, strata)
    stratum = _labels(table, strata, "the table")
    cases_column, people_column = columns.find(table, observed), columns.find(table, population)
    cases, _ = counts.read_counts(cases_column, censored=None)
    people = columns.exposures(people_column, "population", np.ones(len(table), dtype=bool))
    _check_layout(table.index, stratum)

    if reference_rates is None:
        rates = _internal_rates(stratum, cases, people)
    else:
        rates = _given_rates(reference_rates, strata)
    if absent := sorted(set(stratum) - set(rates.index)):
        raise InputError(
            f"Every stratum needs a rate, but there is none for {listing(absent)}. Give "
            "reference_rates= a row for each, spelt as in the table."
        )
    parts = {
        cases_column.name: cases,
        people_column.name: people,
        "expected": people * rates[stratum].to_numpy(),
    }
    groups = pd.DataFrame(parts, table.index).groupby(level=0, sort=False)
    # An area's count is unknown if any part of it is.
    totals = groups.sum().where(groups.count().eq(groups.size(), axis="index"))
    rest = table.drop(columns=[key.name, *parts], errors="ignore")
    rest = rest.loc[:, (rest.groupby(level=0).nunique() <= 1).all().to_numpy()]
    areas = pd.concat([totals, rest.groupby(level=0, sort=False).first()], axis="columns")
    return areas.rename_axis(key.name).reset_index()


def _without_margins(table: pd.DataFrame, strata: Sequence[str]) -> pd.DataFrame:
    for name in strata:
        margin = _levels(columns.find(table, name)).isin(_MARGINS).to_numpy()
        if margin.any() and not margin.all():
            signs = listing(columns.find(table, name)[margin].unique())
            remark(f"Left out as totals: {plural(margin.sum(), 'row')} with {signs} for {name!r}.")
            table = table[~margin]
    return table


def _levels(column: pd.Series) -> pd.Series:
    codes, levels = pd.factorize(column)
    return pd.Series(np.array([*map(loose, levels), ""], dtype=object)[codes])


def _labels(table: pd.DataFrame, strata: Sequence[str], source: str) -> list[str]:
    """Each row's stratum, as in "40-59 / female"."""
    parts = [_levels(columns.find(table, name, source)) for name in strata]
    for name, part in zip(strata, parts, strict=True):
        if (part == "").any():
            raise InputError(
                f"Every row needs a stratum, but column {name!r} of {source} has blanks. Fill "
                "them in, or remove these rows."
            )
    return [" / ".join(levels) for levels in zip(*(part.tolist() for part in parts), strict=True)]


def _check_layout(areas: pd.Index, stratum: list[str]) -> None:
    rows = pd.DataFrame({"area": areas, "stratum": stratum})
    if (again := rows.duplicated()).any():
        remark(
            f"Rows of the same area and stratum were added up, in "
            f"{listing(rows['area'][again].unique())}. If they are duplicates, remove them; if "
            "another column tells them apart, consider adding it to strata=."
        )
    present = rows[~again].groupby("area", sort=False).size()
    if len(short := present.index[present < len(set(stratum))]):
        remark(
            f"Some strata have no row in {listing(short)}, so nobody is taken to live in them. "
            "If rows without cases were left out, put them back: their population counts."
        )


def _internal_rates(stratum: list[str], cases: Floats, people: Floats) -> pd.Series:
    rows = pd.DataFrame({"cases": cases, "people": people}, stratum).dropna()
    sums = rows.groupby(level=0).sum()
    if len(empty := sums.index[(sums["people"] == 0) & (sums["cases"] > 0)]):
        raise InputError(
            f"A stratum with cases needs a population, but {listing(empty)} has none in any area. "
            "Merge it with another stratum, or remove its rows."
        )
    return (sums["cases"] / sums["people"]).fillna(0)


def _given_rates(given: Any, strata: Sequence[str]) -> pd.Series:
    if isinstance(given, Mapping | pd.Series):
        given = pd.Series(given)
        if given.index.nlevels != len(strata):
            raise InputError(f"Each key of reference_rates= needs a level of {listing(strata)}.")
        given = given.rename_axis(list(strata)).reset_index(name="rate")
    elif not isinstance(given, pd.DataFrame):
        given = read_table(files.existing(given), long=True)
    labels = pd.Index(_labels(given, strata, "the reference rates"))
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
