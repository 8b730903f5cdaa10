"""What to tell the user about counts that are hidden, or that look as if they were."""

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns, numerals
from dmtoolkit.areas.ids import as_id, listing, marks_in_words, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.timelines.recognising import looks_like_periods

_DASHES = ("-", "–", "—")


def remark_on_lost_marks(lost: pd.Series, some_state_a_range: bool, request: Request) -> None:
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


def remark_on_blank_periods(table: pd.DataFrame, blank: Mask, request: Request) -> Mask:
    """Warn if periods without any count are added to the others. Returns those periods' rows."""
    if request.time is None and request.strata and blank.any():
        amounts = [columns.find(table, it).name for it in (request.observed, request.exposure)]
        for name, column in table.drop(columns=amounts).items():
            if not looks_like_periods(column):
                continue
            rows = pd.DataFrame({"blank": blank, "area": table.index})
            periods = rows.groupby(pd.factorize(column)[0])
            # A period spans the map, unlike a value of a covariate such as "travel time".
            is_wide = 2 * periods["area"].transform("nunique") > table.index.nunique()
            empty = (periods["blank"].transform("all") & is_wide).to_numpy(bool)
            if empty.any() and not empty.all():
                remark(
                    f"The rows of several periods were added up, but there are no counts where "
                    f"{name!r} is {listing(map(as_id, column[empty].unique()))}. So the sum is "
                    f"missing in {plural(table.index[empty].nunique(), 'area')}. Keep the periods "
                    f"apart with time={name!r}, or keep only those with counts with where=."
                )
                return empty
    return np.zeros_like(blank)


def remark_on_blanks(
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


def remark_on_the_range(
    taken: pd.Series, others_state_one: bool, exact: Floats, ends: tuple[int, int]
) -> None:
    """Warn where the table itself casts doubt on the range that was given for its marks."""
    if taken.empty:
        return
    is_a_code = (columns.readable_numbers(taken) < 0).any()
    if len(set(map(as_id, taken))) > 1 or others_state_one or is_a_code:
        remark(
            f"In column {taken.name!r}, each cell with {marks_in_words(taken)} was taken to hide a "
            f"count from {ends[0]} to {ends[1]}. If a mark means that the count is unknown, list "
            "it in missing=[…]; if it means no cases, in zero=[…]."
        )
    if len(shown := np.unique(exact[(exact >= ends[0]) & (exact <= ends[1])])):
        remark(
            f"censored={ends} says that counts from {ends[0]} to {ends[1]} are hidden, but column "
            f"{taken.name!r} shows some of them, such as {as_id(shown[0])}. Check the range "
            "against the table's notes."
        )
