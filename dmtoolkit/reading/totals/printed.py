"""A table's own grand total, which also counts the cases that its other rows hide."""

import numpy as np
import pandas as pd

from dmtoolkit.areas.counts import Cases
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.totals.amounts import amounts_of, close

_SAME_PEOPLE = 1e-5


def known_total(
    left_out: pd.DataFrame, cases: Cases, people: Floats, request: Request
) -> float | None:
    """All cases, hidden ones included: as the user gave them, or from a row that was left out."""
    if request.kind == "expected" or request.reference_rates is not None:
        if request.total is not None:
            remark(
                "total= was not used. It sets the overall rate from which expected counts are "
                "worked out, and here those are given or come from the reference rates."
            )
        return None
    if request.total is not None or left_out.empty:
        return request.total
    amounts = amounts_of(left_out, request)
    totals = amounts["cases"][close(people.sum(), amounts["size"].to_numpy(), _SAME_PEOPLE)]
    # Some offices add up only the printed counts, and such a total says nothing new.
    totals = np.unique(totals[(totals > cases.least.sum() + 0.5) & (totals <= cases.most.sum())])
    if len(totals) != 1:
        return None
    remark(
        f"The overall rate comes from the table's own total of {totals[0]:,.0f} cases, which "
        f"includes those that are hidden. The other rows show {np.nansum(cases.observed):,.0f}."
    )
    return float(totals[0])
