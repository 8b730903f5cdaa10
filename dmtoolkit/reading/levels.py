"""The values of a column as levels, to compare rows by."""

import numpy as np
import pandas as pd

from dmtoolkit.areas.ids import loose


def levels(column: pd.Series) -> pd.Series:
    """Each cell as text that ignores case and spacing, so that 2021 is "2021". A blank is ""."""
    codes, distinct = pd.factorize(column)
    return pd.Series(
        np.array([*map(as_level, distinct), ""], dtype=object)[codes], column.index, object
    )


def as_level(value: object) -> str:
    level = loose(value).removesuffix(" 00:00:00")  # a workbook's dates come with a time
    return level.rstrip(".") or level
