"""Whether a column looks like periods, so that a message can offer `time=`."""

import re

import pandas as pd

from dmtoolkit.areas.ids import folded, loose
from dmtoolkit.errors import InputError
from dmtoolkit.reading.timelines.timeline import labels_of, scale_for
from dmtoolkit.reading.totals.named import is_margin

_HEADING = re.compile(
    r"(?<![^\W\d_])(years?|yr|period[eo]?|season|wave|month|week|quarter|date|day|time|jahr|año|ano"
    r"|anno|année|annee|jaar|год)(?![^\W\d_])"
)
_AGE = re.compile(r"\bage|_age|birth|\bold\b|edad|alter")
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")


def looks_like_periods(column: pd.Series) -> bool:
    """By its heading, or by labels that hold years and have an order."""
    heading, labels = folded(column.name), labels_of(column)
    periods = [label for label in labels.unique() if label and not is_margin(loose(label))]
    if len(periods) < 2 or _AGE.search(heading):
        return False
    if _HEADING.search(heading):
        return True
    try:
        return all(map(_YEAR.search, periods)) and scale_for(pd.Series(periods)) is not None
    except InputError:  # dates that are ambiguous or too many, which time= will explain
        return True
