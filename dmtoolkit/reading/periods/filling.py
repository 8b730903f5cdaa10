"""Values for the cells that the table has no row for, from each area's other periods."""

import numpy as np
import pandas as pd

from dmtoolkit.arrays import Floats, Mask


def interpolated(values: Floats) -> Floats:
    """A straight line across each NaN of a (periods, areas) array, and level beyond the ends."""
    periods = np.arange(len(values))
    filled, known = values.copy(), ~np.isnan(values)
    for area in np.flatnonzero(known.any(axis=0) & ~known.all(axis=0)):
        rows = known[:, area]
        filled[~rows, area] = np.interp(periods[~rows], periods[rows], values[rows, area])
    return filled


def filled_in(column: pd.Series, rowless: Mask) -> tuple[pd.Series, bool]:
    """A column of cells with values where `rowless`, a (periods, areas) mask, is true.

    Also whether any of them is an estimate, and not what its area or period has throughout.
    """
    period, area = (it.ravel() for it in np.indices(rowless.shape))
    wanted = rowless.ravel() & column.isna().to_numpy()
    by_area, by_period = column.groupby(area), column.groupby(period)
    if (by_area.nunique() <= 1).all():
        return column.mask(wanted, by_area.transform("first")), False
    if (by_period.nunique() <= 1).all():
        column = column.mask(wanted, by_period.transform("first"))
        wanted &= column.isna().to_numpy()
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        column = column.astype(float)
        estimates = interpolated(column.to_numpy().reshape(rowless.shape)).ravel()
    else:
        estimates = column.groupby(area).ffill().groupby(area).bfill().to_numpy()
    return column.mask(wanted, estimates), bool((wanted & pd.notna(estimates)).any())
