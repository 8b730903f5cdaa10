"""The periods of a table in their order, with any that it skips."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from dmtoolkit.areas import limits
from dmtoolkit.areas.ids import as_id, listing, plural
from dmtoolkit.areas.periods import Period
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Integers
from dmtoolkit.errors import InputError
from dmtoolkit.reading.timelines.labels import scale_of
from dmtoolkit.reading.timelines.scale import Scale

_MOST_SPELLINGS = 4  # of each period, beyond which the labels are not even read
_FEWER = (
    "Add up the counts by month or by year first, or keep some of the periods with where=. Check "
    "too that time= names the right column."
)


@dataclass(frozen=True)
class Timeline:
    """The periods, and which of them each label of the table's column means."""

    column: str
    periods: tuple[Period, ...]
    positions: Mapping[str, int]

    def of(self, table: pd.DataFrame) -> Integers:
        """The position of each row's period, or −1 for a label such as "All years"."""
        return labels_of(table[self.column]).map(self.positions).fillna(-1).to_numpy(np.int64)

    def by_cell(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table that is indexed by id, indexed as `cell_labels` would have it."""
        rows = zip(table.index, self.of(table).tolist(), strict=True)
        labels = [f"{area} in {self.periods[period]}" for area, period in rows]
        return table.set_axis(pd.Index(labels, dtype=object))


def labels_of(column: pd.Series) -> pd.Series:
    """Each cell as text, so that 1990.0 is "1990". A blank is ""."""
    codes, distinct = pd.factorize(column)
    texts = np.array([*map(as_id, distinct), ""], dtype=object)
    return pd.Series(texts[codes], column.index, object)


def scale_for(column: pd.Series) -> Scale | None:
    """The places of a column's labels, or None if their order can't be told."""
    labels = list(labels_of(column).unique())
    if len(labels) > _MOST_SPELLINGS * limits.MAX_PERIODS:
        raise _too_many(column.name, len(labels))
    if "" in labels:
        return None
    if not (isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered):
        return scale_of(labels, column.name)
    order = [as_id(category) for category in column.cat.categories]
    given = Scale({label: order.index(label) for label in labels}, order.__getitem__)
    try:
        own = scale_of(labels, column.name)
    except InputError:  # ambiguous dates, which the categories put in order
        return given
    # Only the calendar knows of a year that the categories skip too.
    in_order = sorted(labels, key=order.index)
    agrees = own and all(own.places[a] < own.places[b] for a, b in pairwise(in_order))
    return own if agrees else given


def timeline_of(column: pd.Series) -> Timeline:
    """Refuse a column whose periods have no known order, or are too few or too many."""
    name, labels = column.name, labels_of(column)
    if (labels == "").any():
        raise InputError(
            f"Every row needs a period, but column {name!r} has blanks, in the rows of "
            f"{listing(labels.index[labels == ''].unique())}. Fill them in, or keep only the other "
            "rows with where=."
        )
    scale = scale_for(column) if labels.nunique() > 1 else Scale({labels.iloc[0]: 0}, str)
    if scale is None:
        raise _unordered(name, list(labels.unique()))
    if len(scale.taken) == 1:
        raise InputError(
            f"time= needs at least two periods, but column {name!r} has only "
            f"{listing(labels.iloc[:1])} in the rows that are read. To map one period, leave out "
            "time=."
        )
    written = {place: label for label, place in reversed(list(scale.places.items()))}

    def named(place: int) -> Period:
        return written[place] if scale.keeps_labels and place in written else scale.name(place)

    places = scale.steps or scale.taken
    if len(scale.taken) > limits.MAX_PERIODS:
        raise _too_many(name, len(scale.taken))
    if len(places) > limits.MAX_PERIODS:
        before, after = max(pairwise(scale.taken), key=lambda pair: pair[1] - pair[0])
        raise InputError(
            f"At most {limits.MAX_PERIODS} periods can be read, but column {name!r} makes "
            f"{len(places):,} with those that it skips. The longest gap is from {named(before)} to "
            f"{named(after)}. If one of these is a slip or a code for an unknown date, correct it. "
            "Otherwise add up the counts by month or by year first."
        )
    _check_spans(scale, name)
    periods = _of_one_type([named(place) for place in places])
    position = {place: i for i, place in enumerate(places)}
    timeline = Timeline(name, periods, {it: position[at] for it, at in scale.places.items()})
    _remark_on_spacing(scale, timeline)
    return timeline


def _of_one_type(periods: Sequence[Period]) -> tuple[Period, ...]:
    texts = tuple(map(str, periods))
    is_whole = all(it.removeprefix("-").isdecimal() and str(int(it)) == it for it in texts)
    return tuple(map(int, texts)) if is_whole else texts


def _too_many(name: object, count: int) -> InputError:
    return InputError(
        f"At most {limits.MAX_PERIODS} periods can be read, but column {name!r} has {count:,}. "
        + _FEWER
    )


def _unordered(name: object, labels: list[str]) -> InputError:
    """It names the few labels that are unlike the rest, if there are such."""
    shapes = ["".join(dict.fromkeys("9" if c.isdecimal() else "a" for c in it)) for it in labels]
    usual, times = Counter(shapes).most_common(1)[0]
    odd = [label for label, shape in zip(labels, shapes, strict=True) if shape != usual]
    if odd and times > len(odd):
        return InputError(
            f"The periods in column {name!r} must be written alike, but it has {listing(odd)} "
            f"beside others such as {labels[shapes.index(usual)]!r}. Correct these, or keep only "
            "the other rows with where=."
        )
    return InputError(
        f"The order of the periods in column {name!r} can't be told from {listing(labels)}. Write "
        "them as years, as dates such as 2020-01-31, or as in 1990-94, 2020Q1 or 2020-01. Or put "
        "a number before each, as in '1 before' and '2 after'. In pandas, you can instead give the "
        f"order with table[{name!r}] = pd.Categorical(table[{name!r}], [the periods in order], "
        "ordered=True)."
    )


def _check_spans(scale: Scale, name: object) -> None:
    """Years that two periods share. One at the border is let pass, as in 1979–84 and 1984–88."""
    if scale.ends is None:
        return
    spans = {(scale.places[label], end): label for label, end in scale.ends.items()}
    for earlier, later in pairwise(sorted(spans)):
        both = f"{spans[earlier]!r} and {spans[later]!r}"
        if earlier[0] == later[0] or later[1] <= earlier[1]:
            raise InputError(
                f"One period can't lie within another, but column {name!r} has both {both}. Keep "
                "periods that follow one another with where=."
            )
    for earlier, later in pairwise(sorted(spans)):
        if later[0] < earlier[1]:
            remark(
                f"In column {name!r}, the periods {spans[earlier]!r} and {spans[later]!r} overlap. "
                "The models take each period's cases to be new ones, so the intervals will be too "
                "narrow. Keep periods that don't overlap with where=."
            )
            return


def _remark_on_spacing(scale: Scale, timeline: Timeline) -> None:
    name, periods = timeline.column, timeline.periods
    if scale.assumption:
        remark(scale.assumption)
    if scale.steps is None or len(scale.lengths) > 1:
        fault = "are not all of one length" if len(scale.lengths) > 1 else "are unevenly spaced"
        remark(
            f"The periods in column {name!r} {fault}: {listing(periods, limit=12)}. The models "
            "take every step from one period to the next as equal, so a trend is a change for each "
            "period, however long that is."
        )
    present = set(timeline.positions.values())
    if gaps := [period for i, period in enumerate(periods) if i not in present]:
        remark(
            f"Column {name!r} runs from {periods[0]} to {periods[-1]}, but has no row for "
            f"{plural(len(gaps), 'period')}: {listing(gaps)}. Each is kept as a gap, in which all "
            "counts are missing and the risks are predicted. If such a period had no cases, give "
            'it a row with a count of 0, and give dm.read absent="zero".'
        )
