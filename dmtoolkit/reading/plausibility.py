"""Signs that a table was read as it is written, and yet doesn't mean what it was taken to mean."""

import re

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns
from dmtoolkit.areas.counts import Cases
from dmtoolkit.areas.ids import as_id, folded, listing, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats
from dmtoolkit.reading.request import Request

_THOUSANDS = re.compile(
    r"thousand|million|(?<!\d)(['’(]000s?|1[ ,.]?000s?)\b|\bmiles\b|millier|tausend|тыс|千人|万人"
)
_LEADING_CODE = re.compile(r"^\S*\d\S*\s+(?:[-–:]\s+)?")
_TIMES_THE_BOUND = 5  # an area that expects so many cases hardly ever has a count below it
_SHARE_MISNAMED = 0.1


def check_population(cases: Cases, people: Floats, request: Request) -> None:
    """A population in thousands leaves the risks right, but each rate 1,000 times too high."""
    if request.kind != "population" or not people.any():
        return
    people = people[people > 0]
    if cases.least.sum() > people.sum():
        sign = f"there are more cases ({cases.least.sum():,.0f}) than people ({people.sum():,.0f})"
    elif _THOUSANDS.search(folded(request.exposure)):
        sign = "its heading suggests a larger unit"
    elif np.median(people) < 1000 and np.mean(people % 1 > 0) > 0.5:
        sign = f"it holds small fractions, such as {people[people % 1 > 0][0]:g}"
    else:
        return
    remark(
        f"Column {request.exposure!r} is taken as a number of people, but {sign}. If it is in "
        "thousands, all rates will be 1,000 times too high, although the relative risks are right: "
        "multiply the column first. Check too that it is the right column, and that a point in it "
        "is a decimal mark."
    )


def check_hidden_are_small(ids: pd.Index, cases: Cases, expected: Floats) -> None:
    """Agencies also hide large counts, so that a small one can't be found by subtraction."""
    far_more = cases.censored & (expected > _TIMES_THE_BOUND * np.maximum(cases.below, 5))
    if far_more.any():
        worst = np.flatnonzero(far_more)[expected[far_more].argmax()]
        remark(
            f"A hidden count is taken to be small in {listing(ids[far_more].unique())}, where far "
            f"more cases are expected: at most {cases.below[worst] - 1:.0f} against "
            f"{expected[worst]:,.0f} in {listing([ids[worst]])}. That will look like a very low "
            "risk. But agencies also hide some large counts, to protect the small ones. If that is "
            "so here, give those cells a mark of their own, and list it in missing=[…]."
        )


def check_names(table: pd.DataFrame, attributes: pd.DataFrame, request: Request) -> None:
    """After a renumbering, the same codes can stand for other places. Both are indexed by id."""
    rows = table[~table.index.duplicated() & table.index.isin(attributes.index)]
    named = columns.called(rows.columns, request.name or "name")
    if not named and pd.api.types.is_numeric_dtype(columns.find(rows, request.id)):
        return
    written = rows[named[0]] if named else columns.find(rows, request.id)
    ours = pd.Series([_LEADING_CODE.sub("", folded(it)) for it in written.tolist()], rows.index)
    ours = ours[ours.str.contains(r"[^\W\d]") & (ours != rows.index.map(folded))]
    for name, column in attributes.items() if len(ours) else ():
        if pd.api.types.is_numeric_dtype(column) or 2 * column.nunique() < len(column):
            continue
        theirs = column.map(folded)
        elsewhere = ours.isin(theirs) & (ours != theirs[ours.index])
        # A column of, say, district capitals shares only some of the areas' names.
        if ours.isin(theirs).mean() > 0.75 and elsewhere.mean() > _SHARE_MISNAMED:
            area = elsewhere.idxmax()
            remark(
                f"The ids match, but the table and the map's column {name!r} give other names to "
                f"{plural(elsewhere.sum(), 'area')}: {listing([area])} is "
                f"{listing([as_id(written[area])])} in one and {listing([column[area]])} in the "
                "other. If the areas were renumbered, the counts are in the wrong places. Use a "
                "map of the table's year, or join by name with id= and map_id=."
            )
            return


def without_a_numbering_row(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Drop a first row that is a heading in numbers: those of the columns, or their years."""
    counts, sizes = (
        columns.readable_numbers(columns.find(table, name))
        for name in (request.observed, request.exposure)
    )
    if len(table) < 4 or table.index[0] in table.index[1:] or not (sizes[1:] > 0).any():
        return table
    is_a_year = counts[0] == sizes[0] and 1900 <= sizes[0] <= 2100
    is_a_position = 0 < counts[0] != sizes[0] and max(counts[0], sizes[0]) <= table.shape[1]
    if not (is_a_year or (is_a_position and 50 * sizes[0] < np.min(sizes[1:][sizes[1:] > 0]))):
        return table
    cells = " ".join(filter(None, map(as_id, table.iloc[0])))
    remark(f"The first row, {listing([cells])}, was left out as a part of the heading.")
    return table.iloc[1:]
