"""A table's own grand total, which also counts the cases that its other rows hide."""

import numpy as np
import pandas as pd

from dmtoolkit.areas.counts import Cases
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.totals.amounts import amounts_of, close

_SAME_PEOPLE = 1e-5


def known_total(
    totals: pd.DataFrame, dropped: pd.DataFrame, cases: Cases, people: Floats, request: Request
) -> float | None:
    """All cases, hidden ones included: as the user gave them, or from one of the table's `totals`.

    `dropped` are the rows that were left out although they are no totals.
    """
    least, most = cases.least.sum(), np.where(people > 0, cases.most, cases.least).sum()
    sets_the_rate = request.kind != "expected" and request.reference_rates is None
    if request.total is not None:
        _check_given(request.total, least, most, sets_the_rate)
        return request.total if sets_the_rate else None
    total = _printed_total(totals, dropped, people, request)
    # Some offices add up only the printed counts, and such a total says nothing new.
    if total is None or total < least + 0.5:
        return None
    if total > most + 0.5:
        _remark_on_the_excess(total, most, cases, request)
    elif sets_the_rate:
        remark(
            f"The overall rate comes from the table's own total of {total:,.0f} cases in these "
            "areas, which includes the hidden ones."
        )
        return total
    return None


def _printed_total(
    totals: pd.DataFrame, dropped: pd.DataFrame, people: Floats, request: Request
) -> float | None:
    """The cases of the total that has just these people, less those of the dropped rows."""
    if totals.empty:
        return None
    rows, outside = amounts_of(totals, request), amounts_of(dropped, request).sum()
    same_people = close(people.sum() + outside["size"], rows["size"].to_numpy(), _SAME_PEOPLE)
    found = rows["cases"][same_people & (rows["hidden"] == 0)].unique()
    return float(found[0] - outside["cases"]) if len(found) == 1 and not outside["hidden"] else None


def _check_given(total: float, least: float, most: float, is_used: bool) -> None:
    if not is_used:
        remark(
            "total= was not used. It sets the overall rate from which expected counts are worked "
            "out, and here those are given or come from the reference rates."
        )
    elif not least - 0.5 <= total <= most + 0.5:
        bound = f"at least {least:,.0f}" if total < least else f"at most {most:,.0f}"
        raise InputError(
            f"total={total:.0f} disagrees with the rows that are read, which hold {bound} cases. "
            "Check that it is the total of just these areas and periods, without cases of unknown "
            "address, and that the hidden counts all lie in the range of censored=."
        )


def _remark_on_the_excess(total: float, most: float, cases: Cases, request: Request) -> None:
    causes = ["some cases have no known address"]
    if cases.censored.any():
        causes.append("some hidden counts are larger than their range")
    if request.absent == "zero":
        causes.append("some of the areas without a row had cases")
    remark(
        f"The table's own total is {total:,.0f} cases, but its areas hold at most {most:,.0f}. "
        f"Perhaps {', or '.join(causes)}. The table's notes should say."
    )
