"""A column of counts as exact, censored and missing ones, and the exposure that goes with them."""

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns, numerals
from dmtoolkit.areas.codes import remark_on_codes
from dmtoolkit.areas.counts import Cases
from dmtoolkit.areas.ids import as_id, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.reading import hiding, marks
from dmtoolkit.reading.request import MAX_BOUND, Request

_ROUNDING_ERROR = 1e-9
_NO_COUNT = (
    "Write them without units or notes, or tell dm.read what the mark means: list it in "
    "missing=[…] if the count is unknown or in zero=[…] if there were no cases, or give "
    "censored=(1, 9) if it hides a count from 1 to 9."
)
_NO_RANGE = (
    'Write a hidden count as a mark without digits, or as a range such as "1-9", and an unknown '
    "one as a mark that is listed in missing=[…]. If it looks like a date, a spreadsheet has "
    "turned a range into one: use the file as it was downloaded."
)


def read_cases(
    table: pd.DataFrame, request: Request, prints_zeros: bool, rowless: Mask | np.bool_
) -> tuple[Cases, Floats]:
    """The counts and the exposures of a table indexed by id. Counts may still be fractions.

    Args:
        prints_zeros: whether the file shows a count of 0 as such, so that "<5" means 1 to 4.
        rowless: the areas that the file never mentions, whose blanks hide nothing.
    """
    column = columns.find(table, request.observed)
    exposure = columns.find(table, request.exposure)
    unknown = marks.marked(column, request.missing)
    hidden = _hidden(column, request) & ~unknown
    exact = _exact_counts(column.mask(hidden | unknown), request)
    blank = np.isnan(exact) & ~hidden & ~unknown & ~rowless

    least, most = np.nan_to_num(exact), np.nan_to_num(exact, nan=np.inf)
    stated = np.zeros(len(column), dtype=bool)
    stated[hidden] = [numerals.stated_range(as_id(cell)) is not None for cell in column[hidden]]
    sizes = columns.readable_numbers(exposure)
    if request.censored:
        least[stated], most[stated] = _stated_ranges(column[stated], prints_zeros)
    if isinstance(request.censored, tuple):
        # Where the exposure is unknown too, or nobody lives, there is no small count to hide.
        unstated = (hidden | blank) & ~stated & (sizes > 0)
        least[unstated], most[unstated] = request.censored
        # Beside censored=(1, 9), "<10" stands for those very counts.
        same_end = stated & (most == request.censored[1])
        least[same_end] = np.maximum(least[same_end], request.censored[0])
        hiding.remark_on_the_range(column[unstated], bool(stated.any()), exact, request.censored)
    else:
        hiding.remark_on_lost_marks(column[hidden & np.isinf(most)], bool(stated.any()), request)
        blank &= ~hiding.remark_on_blank_periods(table, blank, request)
        hiding.remark_on_blanks(column, blank, exact, sizes, request)

    cases = Cases.between(least, most)
    remark_on_codes(column, exact, sizes)
    return cases, _exposures(exposure, request, needed=~cases.missing)


def shows_zeros(table: pd.DataFrame, request: Request) -> bool:
    """Whether a count of 0 can be told from a hidden one, anywhere in the table."""
    if not request.censored or not columns.called(table.columns, request.observed):
        return False
    counts = columns.readable_numbers(columns.find(table, request.observed))
    return request.absent == "zero" or bool((counts == 0).any())


def rounded(cases: Cases, column_name: str) -> Cases:
    """Whole counts, from those that `fractional="round"` let in."""
    whole = Cases(*(np.rint(part) for part in cases))
    if changed := int(np.sum(abs(whole.least - cases.least) > _ROUNDING_ERROR)):
        remark(
            f"{plural(changed, 'count')} in column {column_name!r} had to be rounded to whole "
            f"numbers. All cases together went from {cases.least.sum():,.2f} to "
            f"{whole.least.sum():,.0f}."
        )
    return whole


def largest_hidden(table: pd.DataFrame, request: Request) -> Floats:
    """The most that each row's mark can hide, which may be infinite; 0 beside a printed count."""
    column = columns.find(table, request.observed)
    hidden = ~(columns.readable_numbers(column) >= 0)
    unstated = request.censored[1] if isinstance(request.censored, tuple) else np.inf
    ranges = (numerals.stated_range(as_id(cell)) for cell in column[hidden])
    most = np.zeros(len(column))
    most[hidden] = [it.below - 1 if it else unstated for it in ranges]
    return np.where(marks.marked(column, request.missing), np.inf, most)


def _hidden(column: pd.Series, request: Request) -> Mask:
    """The cells with a mark in place of a count. Given a range, any word or code is such a mark."""
    hidden = columns.withheld(column)
    if isinstance(request.censored, tuple):
        hidden |= columns.readable_numbers(column) < 0
        hidden |= np.array([_is_a_word(cell) for cell in column.tolist()], dtype=bool)
    return hidden


def _is_a_word(cell: object) -> bool:
    if not isinstance(cell, str) or cell.strip() in numerals.BLANKS:
        return False
    return not any(map(str.isdecimal, cell))


def _exact_counts(column: pd.Series, request: Request) -> Floats:
    remedy = _NO_RANGE if isinstance(request.censored, tuple) else _NO_COUNT
    values = columns.numbers(column, allow_missing=True, remedy=remedy)
    or_hidden = " If it hides a small count, give that count's range, as in censored=(1, 9)."
    _refuse_negative(column, values, "Counts can't be negative", or_hidden)
    if request.fractional == "refuse":
        remedy = (
            "Check that the column holds numbers of cases, not rates. If cases were shared out "
            'between areas or estimated, round them with dm.read\'s fractional="round".'
        )
        fractions = abs(values - np.rint(values)) > _ROUNDING_ERROR
        columns.refuse(fractions, column, "Counts must be whole numbers", remedy)
    return values


def _refuse_negative(column: pd.Series, values: Floats, rule: str, more: str = "") -> None:
    codes = ", ".join(map(as_id, np.unique(values[values < 0])[:3]))
    remedy = f"If that is the file's code for an unknown value, give dm.read missing=[{codes}]."
    columns.refuse(values < 0, column, rule, remedy + more)


def _stated_ranges(cells: pd.Series, prints_zeros: bool) -> tuple[Floats, Floats]:
    """The smallest and the largest count that cells such as "<5" and "1-4" allow."""
    ranges = [numerals.stated_range(cell) or numerals.Range(0, 0) for cell in cells]
    below = np.array([it.below for it in ranges], dtype=float)
    least = np.array([it.at_least for it in ranges], dtype=float)
    least = np.where(np.isnan(least), prints_zeros & (below > 1), least)
    rule = f"The bound of a censored count must be from 1 to {MAX_BOUND:,}"
    absurd = (below < 1) | (below > MAX_BOUND)
    columns.refuse(absurd, cells, rule, "Correct it, or leave the count blank.")
    return least, below - 1


def _exposures(column: pd.Series, request: Request, needed: Mask) -> Floats:
    """Expected counts, populations or trials; 0 where they are unknown and not `needed`."""
    kind = request.kind
    values = columns.numbers(column.mask(~needed & columns.withheld(column)), allow_missing=True)
    rule, remedy = f"An area with a count needs its {kind}", "Fill it in, or leave the count blank."
    columns.refuse(np.isnan(values) & needed, column, rule, remedy)
    _refuse_negative(column, values, f"{kind}= can't be negative")
    if kind == "trials":
        remedy = "Round them, or give the column as population= for a Poisson model."
        columns.refuse(values % 1 > 0, column, "Trials must be whole numbers", remedy)
    remark_on_codes(column, values)
    return np.nan_to_num(values)
