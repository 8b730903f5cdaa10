"""A long table by age, sex or year, added up to one row for each area."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns
from dmtoolkit.areas.counts import Cases
from dmtoolkit.areas.ids import listing, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats
from dmtoolkit.reading import selecting
from dmtoolkit.reading.cases import largest_hidden
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.standardising import stratum_labels
from dmtoolkit.reading.totals.amounts import amounts_of

_PERIOD = re.compile(r"\b(19|20)\d\d|year|period|month|week|quarter|date|time|jahr|año|ano|ann")
_CAUSE = re.compile(r"caus|icd|\bci[de]\b|diagnos|disease|\bsite|cancer|ursache|причин|死因")
_SPAN = re.compile(r"\D*?(\d{1,4}) ?(?:(?:[-–]|to|a|à|bis) ?(\d{1,4})|(\+|and over|or more))\D*")
_MOST_LEVELS = 300
_MOST_UNSTATED = 0.1  # the share of all cases that may lack an age or a sex


def without_unstated_strata(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Drop levels such as "Age not stated", for which no area can have a population."""
    for name in request.strata:
        column = columns.find(table, name)
        level, sizes = selecting.levels(column).to_numpy(), columns.find(table, request.exposure)
        lacking = (
            sizes.isna().to_numpy()
            | columns.withheld(sizes)
            | (sizes == 0).to_numpy(bool, na_value=False)
        )
        unstated = ~pd.Index(level).isin(pd.unique(level[~lacking]))
        if unstated.any() and not unstated.all():
            cases = amounts_of(table[unstated], request)["cases"].sum()
            if not cases and (sizes[unstated] == 0).all():
                continue  # rows of zeros do no harm
            if cases > _MOST_UNSTATED * amounts_of(table, request)["cases"].sum():
                continue  # a real group whose populations are lacking, which is refused later
            remark(
                f"No area has a {request.exposure!r} where {name!r} is "
                f"{listing(column[unstated].unique())}, as is usual for cases of unknown age or "
                f"sex. These rows were left out, with the {plural(round(cases), 'case')} in them."
            )
            table = table[~unstated]
    return table


def with_every_stratum(table: pd.DataFrame, request: Request) -> Request:
    """Also the columns that tell rows apart but were not named, since they may hold totals too."""
    named = [selecting.levels(columns.find(table, name)).to_numpy() for name in request.strata]
    group = table.groupby([table.index.to_numpy(), *named], sort=False).ngroup().to_numpy()
    repeated = pd.Index(group).duplicated(keep=False) & (table.index != "")
    if not repeated.any():
        return request
    others = selecting.distinguishing(table[repeated].set_axis(group[repeated]), request)
    return replace(request, strata=[*request.strata, *others])


def check_layout(table: pd.DataFrame, request: Request) -> None:
    """Warn where adding up the rows of an area may count somebody twice, or not at all."""
    stratum = stratum_labels(table, request.strata, "the table")
    rows = pd.MultiIndex.from_arrays([table.index, stratum])
    if (again := rows.duplicated(keep=False)).any():
        _remark_on_repeats(table[again], rows[again], request)
    present = table.index[~rows.duplicated()].value_counts(sort=False)
    if len(short := present.index[present < stratum.nunique()]):
        remark(
            f"Some strata have no row in {listing(short)}, so nobody is taken to live in them. "
            "If rows without cases were left out, put them back: their population counts."
        )
    for name in request.strata:
        _remark_on_overlap(name, list(selecting.levels(columns.find(table, name)).unique()))


def times_counted(table: pd.DataFrame, people: Floats, request: Request) -> Floats:
    """In how many rows each row's people stand. Beside each cause of death they are the same ones.

    Periods may share a population too, but that adds up to person-years.
    """
    times = np.ones(len(table))
    strata = {name: selecting.levels(columns.find(table, name)) for name in request.strata}
    for name, level in strata.items() if request.kind != "expected" else ():
        if _PERIOD.search(f"{name} {level.iloc[0]}".casefold()) or np.ptp(people) == 0:
            continue
        others = [it.to_numpy() for key, it in strata.items() if key != name]
        lines = pd.Series(people).groupby([table.index.to_numpy(), *others])
        if (lines.nunique() > 1).any() or lines.size().max() == 1:
            continue
        same = f"An area's population is the same for every value of {name!r}"
        if _CAUSE.search(str(name).casefold()) and request.kind == "population":
            times *= lines.transform("size").to_numpy()
            remark(f"{same}. So their cases were added up, and the people were counted once.")
        else:
            remark(
                f"{same}, and was added up over them. That is right for periods. But if these are "
                "the same people, the rates come out too low: keep one of the values with where=, "
                'or call the column "cause" to have the people counted once.'
            )
    return times


def pooled_cases(
    table: pd.DataFrame, cases: Cases, overall: pd.DataFrame | None, request: Request
) -> Cases:
    """Each area's count, which lies between the sums of its rows' smallest and largest counts.

    `overall` holds the table's own totals for areas, which may print what their parts hide.
    """
    least, most = pooled(table, cases.least), pooled(table, cases.most)
    if overall is None or overall.empty:
        return Cases.between(least, most)
    totals = amounts_of(overall, request).assign(rows=1, most=largest_hidden(overall, request))
    totals = totals.groupby(level=0).sum().reindex(table.index.unique())
    totals = totals.where(totals["rows"] == totals["rows"].max())  # or they cover only a part
    total = totals["cases"].where(totals["hidden"] == 0).to_numpy()
    # A total equal to the printed parts may have been added up from those alone.
    known = (
        (least < most) & (least <= total) & (total > pooled(table, np.nan_to_num(cases.observed)))
    )
    least[known] = most[known] = total[known]
    if known.any():
        remark(
            f"Some strata of {listing(totals.index[known])} are hidden, but the table prints "
            "these areas' totals, which were used as their counts."
        )
    bound = (totals["cases"] + totals["most"]).where(totals["hidden"] > 0).to_numpy()
    narrower = np.isfinite(most) & (least <= bound) & (bound < most)
    return Cases.between(least, np.where(narrower, bound, most))


def pooled(table: pd.DataFrame, values: Floats) -> Floats:
    """The sum over each area's rows, with the areas in the order of their first rows."""
    return pd.Series(values).groupby(pd.factorize(table.index)[0]).sum().to_numpy(copy=True)


def constant_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each area, with the columns that have one value in all of its rows."""
    constant = (table.groupby(level=0).nunique() <= 1).all().to_numpy()
    return table.loc[:, constant].groupby(level=0, sort=False).first()


def _remark_on_repeats(repeated: pd.DataFrame, rows: pd.MultiIndex, request: Request) -> None:
    apart = selecting.distinguishing(repeated.set_axis(rows.factorize()[0]), request)
    advice = "If they are duplicates, remove them."
    remark(
        f"Rows of the same area and stratum were added up, in {listing(repeated.index.unique())}. "
        + (selecting.how_to_choose(repeated, apart, request) if apart else advice)
    )


def _remark_on_overlap(name: str, levels: list[str]) -> None:
    """Age groups such as 0-64 and 18+ share people, although neither is a sum of others."""
    spans = {level: span for level in levels[:_MOST_LEVELS] if (span := _span(level))}
    for first, second in combinations(spans, 2):
        if max(spans[first][0], spans[second][0]) < min(spans[first][1], spans[second][1]):
            remark(
                f"In column {name!r}, the groups {first!r} and {second!r} overlap, so adding them "
                "up counts some cases twice. Choose groups that don't overlap with where=."
            )
            return


def _span(level: str) -> tuple[float, float] | None:
    found = _SPAN.fullmatch(level)
    if found is None or re.search("day|week|month", level):
        return None
    return float(found[1]), float(found[2] or np.inf)
