"""A table with a column for each period is refused, with the line that reshapes it."""

import re
from collections.abc import Hashable, Iterable
from difflib import get_close_matches

import pandas as pd

from dmtoolkit.areas import columns
from dmtoolkit.areas.ids import as_id, folded, listing
from dmtoolkit.errors import InputError
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.timelines.dates import MONTHS

# For each thing that is measured, its column in each period.
Series = dict[str, dict[str, Hashable]]

_MONTH = "|".join(f"{name[:3]}(?:{name[3:]})?" for name in MONTHS)
_PERIOD = re.compile(
    rf"(?:(?<![a-z])(?:{_MONTH}|q[1-4])[- ])?(?<!\d)(?:19|20)\d\d"
    r"(?:[-–/]\d{4}|(?:[-–/]\d\d){1,2}|[- ]?[qmw]\d\d?)?(?!\d)",
    re.IGNORECASE,
)
_SEPARATORS = " _.-:,()"


def check_not_wide(table: pd.DataFrame, request: Request, source: str) -> None:
    """Only where periods were asked for. One year's column of such a table is read as ever."""
    has_several = pd.api.types.is_list_like(request.observed)
    if request.time is None and not has_several:
        return
    series = _series(table.columns, request)
    dated = [label for by_period in series.values() for label in by_period.values()]
    others = [label for label in table.columns if label not in dated]
    is_long = get_close_matches(folded(request.time), map(folded, others), cutoff=0.75)
    if not series or (is_long and not has_several):
        return
    time = request.time if request.time and not columns.called(dated, request.time) else "period"
    code, counts = _reshaping(series, others, time, request)
    raise InputError(
        f"Periods are read from a table with a row for each area and period, but {source} has a "
        f"column for each period: {listing(dated, limit=4)}. Reshape it first. In pandas, with the "
        f"file read as `table`: long = {code}. In a spreadsheet, copy the areas' rows once for "
        f"each period, each copy under the last. Write the period in a new column {time!r}, and "
        f"move that period's counts into one column {counts!r}. Do the same for any populations "
        f"that change. Then read the new table with time={time!r} and observed={counts!r}."
    )


def _series(labels: Iterable[Hashable], request: Request) -> Series:
    """The headings that differ only in a year, or in a number after a name that was asked for."""
    asked = "|".join(
        re.escape(it) for it in (request.observed, request.exposure) if type(it) is str
    )
    found: Series = {}
    for label in labels:
        text = as_id(label)
        if period := _PERIOD.search(text):
            stem = text[: period.start()].rstrip(_SEPARATORS) + " " + text[period.end() :]
            found.setdefault(stem.strip(_SEPARATORS), {})[period[0]] = label
        elif numbered := re.fullmatch(rf"({asked})[ _.]?(\d+)", text, re.IGNORECASE):
            found.setdefault(numbered[1], {})[numbered[2]] = label
    return {stem: by_period for stem, by_period in found.items() if len(by_period) > 1}


def _reshaping(series: Series, others: list, time: str, request: Request) -> tuple[str, str]:
    """A line of pandas, and what it calls the column of counts."""
    given = (
        request.observed if isinstance(request.observed, str) else next(iter(request.observed), "")
    )
    named = (it for it in series if columns.called([it, *series[it].values()], given))
    main = next(named, next(iter(series)))
    periods = series[main]
    is_a_name = isinstance(request.observed, str) and not _PERIOD.search(given)
    counts = main or (given if is_a_name and given not in others else "cases")
    # Something that is known for only some of the periods keeps its columns.
    whole = {stem or counts: it for stem, it in series.items() if periods.keys() <= it.keys()}
    if list(series) == [""]:
        return f"table.melt(id_vars={others!r}, var_name={time!r}, value_name={counts!r})", counts
    kept = [it for it in others if it not in whole]
    kept += [it for stem in series if (stem or counts) not in whole for it in series[stem].values()]
    parts = "".join(f", {stem!r}: table[{_heading(it)}]" for stem, it in whole.items())
    each = f"table[{kept!r}].assign(**{{{time!r}: p{parts}}})"
    return f"pd.concat({each} for p in {list(periods)!r})", counts


def _heading(by_period: dict[str, Hashable]) -> str:
    """Code that gives the heading of period `p`."""
    forms = {str(label).rpartition(period)[::2] for period, label in by_period.items()}
    if len(forms) > 1 or not all(isinstance(label, str) for label in by_period.values()):
        return f"{by_period!r}[p]"
    before, after = forms.pop()
    return " + ".join(filter(None, [before and repr(before), "p", after and repr(after)]))
