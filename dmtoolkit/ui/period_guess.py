"""Taking a column of years as the periods, for as long as the user's other choices allow it."""

from collections.abc import Mapping

import pandas as pd

from dmtoolkit.reading.request import as_list
from dmtoolkit.ui import guesses
from dmtoolkit.ui.option_controls import values_in


def likely_periods(table: pd.DataFrame, id: str, options: Mapping[str, object]) -> str:
    """The column for time=; or "" if there is none, or one year is kept, or all are added up."""
    columns, where = guesses.period_columns(table, id), options.get("where", {})
    assert isinstance(where, dict)
    is_one_kept = any(len(as_list(where[it])) == 1 for it in columns if it in where)
    are_added_up = any(it in as_list(options.get("strata", [])) for it in columns)
    return "" if is_one_kept or are_added_up else next(iter(columns), "")


def about_the_guess(table: pd.DataFrame, column: str) -> str:
    example = {column: values_in(table[column].dropna())[0]}
    return (
        f"The areas have rows for several values of {column!r}, so it was chosen for time=, and "
        "the fit will follow the risks from one period to the next. For a single map, keep one "
        f"period, as with where={example!r}, or add them up with strata={[column]!r}."
    )
