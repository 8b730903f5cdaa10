"""Counts of cases: exact, missing, or known only to be below a bound."""

import numpy as np
import pandas as pd

from dmtoolkit.areas import numerals
from dmtoolkit.areas.columns import numbers, refuse, withheld
from dmtoolkit.areas.ids import listing, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError

MAX_BOUND = 1000


def read_counts(column: pd.Series, censored: bool | None = False) -> tuple[Floats, Floats]:
    """The counts, NaN where unknown, and the bounds, 0 where there is none.

    `censored` is None where bounds can't be used, so that the warning does not offer them.
    """
    hidden = withheld(column)
    values = numbers(column.mask(hidden), allow_missing=True)
    refuse(values < 0, column, "Counts can't be negative", "Leave an unknown count blank.")
    remedy = "Give numbers of cases, not rates or averages."
    refuse(values % 1 > 0, column, "Counts must be whole numbers", remedy)

    bounds = np.full(len(column), np.nan)
    bounds[hidden] = [numerals.bound(cell) for cell in column[hidden]]
    stated = ~np.isnan(bounds)
    below = np.nan_to_num(bounds) if censored else np.zeros(len(column))
    if censored:
        rule = f"The bound of a censored count must be from 1 to {MAX_BOUND:,}"
        absurd = stated & ((below < 1) | (below > MAX_BOUND))
        refuse(absurd, column, rule, "Correct it, or leave the count blank.")
    if (lost := hidden & (below == 0)).any():
        signs = column[lost].unique()
        advice = ""
        if censored is not None:
            advice = (
                " Give censored=True (--censored) to use the stated bounds."
                if (stated & lost).any()
                else " If you know the bound, write it as in '<5' and give censored=True."
            )
        if any(sign in ("-", "–", "—") for sign in signs):
            advice += " If a dash means no cases, write 0."
        remark(
            f"Column {column.name!r} has {plural(lost.sum(), 'suppressed count')} "
            f"({listing(signs)}), taken as missing. Leaving out small counts biases risks "
            f"upward.{advice}"
        )
    return values, below


def check_possible(column: pd.Series, values: Floats, exposure: Floats, kind: str) -> None:
    """Refuse counts that can't occur at this exposure."""
    if kind == "trials":
        remedy = "Check that trials= counts everyone at risk, cases included."
        refuse(values > exposure, column, "There can't be more cases than trials", remedy)
    else:
        rule = f"An area with zero {kind} can't have cases"
        remedy = f"Correct its {kind} value, or leave its count blank."
        refuse((values > 0) & (exposure == 0), column, rule, remedy)


def check_for_total(ids: tuple[str, ...], values: Floats, exposure: Floats) -> None:
    """Warn of a total that goes by another name, such as the country's."""
    top = int(exposure.argmax())
    sums_up = 2 * values[top] == np.nansum(values) > 0
    if len(ids) > 3 and sums_up and np.isclose(2 * exposure[top], exposure.sum(), rtol=1e-3):
        remark(
            f"The row {listing([ids[top]])} is the sum of all the others. If it is a total and "
            "not an area, remove it."
        )


def one_exposure(**options: str | None) -> tuple[str, str]:
    """The one keyword that was given, and its column."""
    given = {kind: column for kind, column in options.items() if column is not None}
    if len(given) != 1:
        raise InputError(
            "Give exactly one of expected= or population= (Poisson counts) or trials= (binomial "
            f"counts); got {' and '.join(given) or 'none'}."
        )
    return given.popitem()
