"""A column of counts as exact, censored and missing ones, and the exposure that goes with them."""

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns, numerals
from dmtoolkit.areas.codes import remark_on_codes
from dmtoolkit.areas.counts import Cases
from dmtoolkit.areas.ids import as_id, listing, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.reading import marks
from dmtoolkit.reading.request import MAX_BOUND, Request

_DASHES = ("-", "–", "—")
_ROUNDING_ERROR = 1e-9
_NO_COUNT = (
    "Write plain numbers, without units or notes, or tell dm.read what the mark means: list it in "
    "missing=[…] if the count is unknown or in zero=[…] if there were no cases, or give "
    "censored=(1, 9) if it hides a count from 1 to 9."
)


def read_cases(
    table: pd.DataFrame, request: Request, prints_zeros: bool, rowless: Mask | None = None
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
    blank = np.isnan(exact) & ~hidden & ~unknown & (True if rowless is None else ~rowless)

    least, most = np.nan_to_num(exact), np.nan_to_num(exact, nan=np.inf)
    stated = np.zeros(len(column), dtype=bool)
    stated[hidden] = [numerals.stated_range(cell) is not None for cell in column[hidden]]
    sizes = columns.readable_numbers(exposure)
    if request.censored:
        least[stated], most[stated] = _stated_ranges(column[stated], prints_zeros)
    if isinstance(request.censored, tuple):
        # Where the exposure is unknown too, or nobody lives, there is no small count to hide.
        unstated = (hidden | blank) & ~stated & (sizes > 0)
        least[unstated], most[unstated] = request.censored
        _remark_on_the_range(column[unstated], exact, request.censored)
    else:
        _remark_on_lost_marks(column[hidden & np.isinf(most)], bool(stated.any()), request)
        _remark_on_blanks(column, blank, exact, sizes, request)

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


def _hidden(column: pd.Series, request: Request) -> Mask:
    """The cells with a mark in place of a count. Given a range, any word is such a mark."""
    hidden = columns.withheld(column)
    if isinstance(request.censored, tuple) and not pd.api.types.is_numeric_dtype(column):
        hidden |= [_is_a_word(cell) for cell in column.tolist()]
    return hidden


def _is_a_word(cell: object) -> bool:
    if not isinstance(cell, str) or cell.strip() in numerals.BLANKS:
        return False
    return not any(map(str.isdecimal, cell))


def _exact_counts(column: pd.Series, request: Request) -> Floats:
    values = columns.numbers(column, allow_missing=True, remedy=_NO_COUNT)
    _refuse_negative(column, values, "Counts can't be negative")
    if request.fractional == "refuse":
        remedy = (
            "Check that the column holds numbers of cases, not rates. If cases were shared out "
            'between areas or estimated, round them with dm.read\'s fractional="round".'
        )
        fractions = abs(values - np.rint(values)) > _ROUNDING_ERROR
        columns.refuse(fractions, column, "Counts must be whole numbers", remedy)
    return values


def _refuse_negative(column: pd.Series, values: Floats, rule: str) -> None:
    codes = ", ".join(map(as_id, np.unique(values[values < 0])[:3]))
    remedy = f"If that is the file's code for an unknown value, give dm.read missing=[{codes}]."
    columns.refuse(values < 0, column, rule, remedy)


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


def _remark_on_lost_marks(lost: pd.Series, some_state_a_range: bool, request: Request) -> None:
    if lost.empty:
        return
    signs = lost.unique()
    advice = []
    if some_state_a_range and not request.censored:
        advice.append("Give censored=True to use the ranges that the marks state.")
    if not all(map(numerals.stated_range, signs)):
        advice.append(
            "If the table's notes say which counts are hidden, give that range, as in "
            "censored=(1, 9)."
        )
    if dashes := [sign for sign in signs if sign in _DASHES]:
        advice.append(f'If a dash means no cases, give dm.read zero=["{dashes[0]}"].')
    remark(
        f"Column {lost.name!r} has {plural(len(lost), 'suppressed count')} ({listing(signs)}), "
        "taken as missing. It is usually the small counts that are hidden, and leaving them out "
        f"biases the risks upward. {' '.join(advice)}"
    )


def _remark_on_blanks(
    column: pd.Series, blank: Mask, exact: Floats, sizes: Floats, request: Request
) -> None:
    """Blanks are missing counts, unless something suggests that they hide small ones."""
    blank = blank & (sizes > 0)
    printed = (exact > 0) & (sizes > 0)
    if not blank.any():
        return
    # Suppression leaves no small count in print, and falls on the small areas.
    looks_suppressed = (
        min(blank.sum(), printed.sum()) >= 3
        and 3 <= exact[printed].min() <= 30
        and np.median(sizes[blank]) < np.quantile(sizes[printed], 0.25)
    )
    if request.censored or looks_suppressed:
        largest = int(np.clip(exact[printed].min() - 1, 1, 9)) if printed.any() else 9
        remark(
            f"Column {column.name!r} has {plural(blank.sum(), 'blank')}, taken as missing, since a "
            "blank states no range. If small counts were blanked for privacy, leaving them out "
            "biases the risks upward: give the range from the table's notes, as in "
            f"censored=({int((exact == 0).any())}, {largest})."
        )


def _remark_on_the_range(taken: pd.Series, exact: Floats, ends: tuple[int, int]) -> None:
    """Warn where the table itself casts doubt on the range that was given for its marks."""
    if taken.empty:
        return
    signs = dict.fromkeys(as_id(cell) or "a blank" for cell in taken)
    if len(signs) > 1:
        remark(
            f"In column {taken.name!r}, all of {listing(signs)} were taken to hide a count from "
            f"{ends[0]} to {ends[1]}. If one of them means that the count is unknown, list it in "
            "missing=[…]; if it means no cases, in zero=[…]."
        )
    if len(shown := np.unique(exact[(exact >= ends[0]) & (exact <= ends[1])])):
        remark(
            f"censored={ends} says that counts from {ends[0]} to {ends[1]} are hidden, but column "
            f"{taken.name!r} shows some of them, such as {as_id(shown[0])}. Check the range "
            "against the table's notes."
        )
