"""Dates as periods, whose steps follow the calendar: February is as long a step as March."""

import calendar
import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from dmtoolkit.areas.ids import folded, listing
from dmtoolkit.errors import InputError
from dmtoolkit.reading.timelines.scale import Scale

# Not `calendar.month_name`, which changes with the computer's language.
MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)

_CLOCK = r"(?:[ t]\d\d?:\d\d.*)?"
# pandas writes a week as its first and last days.
_NUMERIC = re.compile(rf"(\d{{1,4}})([-/.]) ?(\d\d?)\2 ?(\d{{1,4}})\.?(?:/[-\d]{{10}})?{_CLOCK}")
_COMPACT = re.compile(r"(1[89]\d\d|20\d\d)()(\d\d)(\d\d)")
_DAY_FIRST = re.compile(
    r"(?P<day>\d\d?)(?:st|nd|rd|th)?\W*(?P<month>[a-z]+)\W*(?P<year>\d\d|\d{4})"
)
_MONTH_FIRST = re.compile(r"(?P<month>[a-z]+)\W*(?P<day>\d\d?)(?:st|nd|rd|th)?\W+(?P<year>\d{4})")
_ORDERS = {"day/month/year": (2, 1, 0), "month/day/year": (2, 0, 1), "year/month/day": (0, 1, 2)}
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_SPREADSHEET_DAYS = range(10_000, 60_000)  # from 1927 to 2064
_LAST_SHORT_YEAR = 49  # "49" is 2049, and "50" is 1950
_DRIFT = 6  # days, as between the first Mondays of months


def month_number(word: str) -> int | None:
    """Of an English month's name, or its first three letters or more."""
    word = word.casefold()
    found = (number for number, name in enumerate(MONTHS, 1) if name.startswith(word))
    return next(found, None) if len(word) >= 3 else None


def full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year <= _LAST_SHORT_YEAR else 1900)


def as_dates(labels: Sequence[str], column: object) -> Scale | None:
    """None unless every label is a date. Day and month are never told apart by a mere guess."""
    readings = dict(_readings([folded(label) for label in labels]))
    distinct = {tuple(days): order for order, days in reversed(readings.items())}
    scales = {order: _scale(labels, days) for days, order in distinct.items()}
    if len(scales) < 2:
        return next(iter(scales.values()), None)
    orders = [order for order in _ORDERS if order in scales]
    regular = [order for order in orders if scales[order].is_regular]
    if len(regular) != 1:
        raise InputError(
            f"The dates in column {column!r}, such as {listing(labels[:3])}, could be "
            f"{' or '.join(orders)}. Write them with the year first, as in 2020-01-31. In a "
            "spreadsheet, give the column the format yyyy-mm-dd. In pandas, use pd.to_datetime, "
            "with dayfirst=True if the day comes first."
        )
    return scales[regular[0]]._replace(
        assumption=f"The dates in column {column!r} were read as {regular[0]}, since only that "
        "makes them evenly spaced. If that is wrong, write them as in 2020-01-31."
    )


def as_spreadsheet_days(labels: Sequence[str], column: object) -> Scale | None:
    """A date that has lost its format is a number of days. Whole months give that away."""
    numbers = (int(it) if it.isdecimal() and len(it) == 5 else 0 for it in labels)
    if len(labels) < 3 or not all(number in _SPREADSHEET_DAYS for number in numbers):
        return None
    days = [_SPREADSHEET_EPOCH + timedelta(int(label)) for label in labels]
    if len({day.day for day in days}) > 1 and not all(map(_ends_a_month, days)):
        return None
    return _scale(labels, days)._replace(
        assumption=f"The numbers in column {column!r} were read as a spreadsheet's dates, so that "
        f"{labels[0]} is {days[0]}."
    )


def _readings(texts: list[str]) -> Iterator[tuple[str, list[date]]]:
    """Each order of day, month and year in which all of these are dates."""
    numeric = [it for text in texts if (it := _NUMERIC.fullmatch(text) or _COMPACT.fullmatch(text))]
    worded = [
        it for text in texts if (it := _DAY_FIRST.fullmatch(text) or _MONTH_FIRST.fullmatch(text))
    ]
    if len(worded) == len(texts):
        parts = [(it["year"], str(month_number(it["month"]) or 0), it["day"]) for it in worded]
        if days := _days(parts):
            yield "in words", days
    if len(numeric) < len(texts):
        return
    for order, positions in _ORDERS.items():
        # A date that starts with its whole year can be read in only one way.
        fields = [(it.group(1, 3, 4), (0, 1, 2) if len(it[1]) > 2 else positions) for it in numeric]
        if days := _days([(it[year], it[month], it[day]) for it, (year, month, day) in fields]):
            yield order, days


def _days(parts: list[tuple[str, str, str]]) -> list[date] | None:
    if any(len(year) not in (2, 4) for year, _, _ in parts):
        return None
    try:
        return [date(full_year(year), int(month), int(day)) for year, month, day in parts]
    except ValueError:
        return None


def _ends_a_month(day: date) -> bool:
    return day.day == calendar.monthrange(day.year, day.month)[1]


def _scale(labels: Sequence[str], days: Sequence[date]) -> Scale:
    """In the largest unit that the dates keep to, which also names the periods."""

    def placed(places: Sequence[int]) -> dict[str, int]:
        return dict(zip(labels, places, strict=True))

    daily = Scale(placed([it.toordinal() for it in days]), lambda it: str(date.fromordinal(it)))
    months = [12 * day.year + day.month - 1 for day in days]
    drift = max(day.day for day in days) - min(day.day for day in days)
    is_monthly = drift == 0 or all(map(_ends_a_month, days))
    is_nearly_so = drift <= _DRIFT and not daily.is_regular
    if len(set(months)) < len(set(days)) or not (is_monthly or is_nearly_so):
        return daily
    if len({month % 12 for month in months}) == 1:
        return Scale(placed([day.year for day in days]), int)
    if len({month % 3 for month in months}) == 1:
        return Scale(placed([it // 3 for it in months]), lambda it: f"{it // 4}Q{it % 4 + 1}")
    return Scale(placed(months), lambda it: f"{it // 12}-{it % 12 + 1:02}")
