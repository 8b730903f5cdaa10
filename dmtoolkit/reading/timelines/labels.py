"""Labels of periods, such as 1990, "1990–94", "2020Q1" and "period 2", placed in their order.

A column is read in one way throughout, and that settles most doubts: "2001-02" is a month beside
"2001-03", and a winter beside "2002-03".
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date

from dmtoolkit.areas.ids import folded
from dmtoolkit.areas.periods import Period
from dmtoolkit.reading.timelines import dates
from dmtoolkit.reading.timelines.scale import Scale

Matches = Mapping[str, re.Match[str]]

_YEAR = r"(?P<year>[12]\d{3})"
_BETWEEN = r"[-–—/._, ]*"
_BEFORE = r"(?:[^\W\d]+\.? ?)?"  # as in "FY 2019/20"
_FOOTNOTE = r"(?: ?(?:\*+|†|\([^\d()]+\)|\[\w+\]|[pre]))?"
_WHOLE = rf"(?P<number>-?\d{{1,18}})(?:[.,]0{{1,2}})?|(?P<year>[12][, ']?\d{{3}}){_FOOTNOTE}"
_SPAN = rf"{_BEFORE}{_YEAR}(?:(?: ?[-–—‐−/_] ?| (?:to|a|à|bis) )(?P<end>\d{{4}}|\d\d))?{_FOOTNOTE}"
_MONTH_NAME = r"(?P<part>[a-z]{3,9})"
_MOST_YEARS = 50  # in one period
_WEEKS = 53

# The words for a part of a year, by the number of parts.
_WORDS = {
    2: "h|s|half|semester",
    4: "q|qtr|quarter|t|trim|trimestre|k",
    12: "m|month",
    _WEEKS: "w|wk|week|kw|se|ew|epiweek",
}


def scale_of(labels: Sequence[str], column: object) -> Scale | None:
    """None if the labels are not all of one kind whose order is known."""
    return (
        dates.as_dates(labels, column)
        or dates.as_spreadsheet_days(labels, column)
        or _run_together(labels)
        or _whole_numbers(labels)
        or _parts_of_years(labels)
        or _spans(labels)
        or _months_in_figures(labels)
        or _months_in_words(labels, column)
        or _numbered(labels)
    )


def _matches(labels: Iterable[str], *patterns: str) -> Matches:
    """Each label's match with one of the patterns, or nothing if some label has none."""
    found = {}
    for label in labels:
        tries = (re.fullmatch(it, " ".join(label.split()), re.IGNORECASE) for it in patterns)
        if (match := next(filter(None, tries), None)) is None:
            return {}
        found[label] = match
    return found


def _like(example: re.Match[str], **parts: int | str) -> str:
    """The example with other numbers in it, so that an absent period is named like the rest."""
    text = example.string
    for group in sorted(parts, key=example.start, reverse=True):
        width = len(example[group]) if example[group].startswith("0") else 0
        text = (
            text[: example.start(group)]
            + str(parts[group]).zfill(width)
            + text[example.end(group) :]
        )
    return text


def _whole_numbers(labels: Sequence[str]) -> Scale | None:
    found = _matches(labels, _WHOLE)
    places = {
        label: int(it["number"] or re.sub(r"\D", "", it["year"])) for label, it in found.items()
    }
    return Scale(places, int) if found else None


def _run_together(labels: Sequence[str]) -> Scale | None:
    """Numbers such as 202012, which 202101 follows in one step."""
    found = _matches(labels, r"(?P<year>19\d\d|20\d\d)(?P<part>\d\d)")
    found = found or _matches(labels, r"(?P<year>19\d\d|20\d\d)(?P<part>[1-4])")
    if not found:
        return None
    if all(int(it["part"]) == (int(it["year"]) + 1) % 100 for it in found.values()):
        winters = {label: int(it["year"]) for label, it in found.items()}
        return Scale(winters, lambda year: 100 * year + (year + 1) % 100)
    digits, largest = len(labels[0]) - 4, max(int(it["part"]) for it in found.values())
    parts = 4 if digits == 1 else 12 if largest <= 12 else _WEEKS
    return _within_years(found, parts, lambda year, part: year * 10**digits + part, False)


def _parts_of_years(labels: Sequence[str]) -> Scale | None:
    for parts, words in _WORDS.items():
        part = rf"(?:{words})\.? ?(?P<part>\d\d?)"
        after = rf"(?P<part>\d\d?)(?:st|nd|rd|th|\.)? ?(?:{words})"
        forms = _YEAR + _BETWEEN + part, rf"{part}[-–/._, ]+{_YEAR}", after + _BETWEEN + _YEAR
        if found := _matches(labels, *forms):
            return _within_years(found, parts)
    return None


def _months_in_figures(labels: Sequence[str]) -> Scale | None:
    """Or weeks, if the numbers go beyond 12."""
    found = _matches(labels, rf"{_YEAR}[-–/_](?P<part>\d\d?)", rf"(?P<part>\d\d?)[-–/_]{_YEAR}")
    return (_within_years(found, 12) or _within_years(found, _WEEKS)) if found else None


def _within_years(
    found: Matches,
    parts: int,
    name: Callable[[int, int], Period] | None = None,
    keeps_labels: bool = True,
) -> Scale | None:
    """From labels that each have a `year` and a numbered `part` of it."""
    pairs = {label: (int(it["year"]), int(it["part"])) for label, it in found.items()}
    if not all(1 <= part <= parts for _, part in pairs.values()):
        return None
    years = range(min(pairs.values())[0], max(pairs.values())[0] + 1)
    sizes = _weeks_in(years, pairs.values()) if parts == _WEEKS else dict.fromkeys(years, parts)
    every = [(year, part) for year in years for part in range(1, sizes[year] + 1)]
    place = {pair: position for position, pair in enumerate(every)}
    example = min(found.values(), key=lambda it: int(it["part"]))  # shows any leading zero

    def named(position: int) -> Period:
        year, part = every[position]
        return name(year, part) if name else _like(example, year=year, part=part)

    return Scale({label: place[pair] for label, pair in pairs.items()}, named, keeps_labels)


def _weeks_in(years: range, weeks: Iterable[tuple[int, int]]) -> dict[int, int]:
    """By the ISO calendar, unless the table has a week 53 in another year, as the CDC's may."""
    shown = {year for year, week in weeks if week == _WEEKS}
    by_iso = {year for year in years if date(year, 12, 28).isocalendar().week == _WEEKS}
    long_years = by_iso if shown <= by_iso else shown
    return {year: 52 + (year in long_years) for year in years}


def _spans(labels: Sequence[str]) -> Scale | None:
    """Runs of years such as "1990–94" and "1999/00", among which may be single years."""
    found = _matches(labels, _SPAN)
    spans = [it for it in found.values() if it["end"]]
    if not spans:
        return None
    starts = {label: int(it["year"]) for label, it in found.items()}
    ends = {label: _last_year(starts[label], it["end"]) for label, it in found.items()}
    if not all(0 <= ends[label] - starts[label] <= _MOST_YEARS for label in found):
        return None
    may_be_months = all(1 <= int(it["end"] or 0) <= 12 for it in found.values())
    is_one_month = len({it["end"] for it in spans}) == 1
    if may_be_months and (is_one_month or len(set(starts.values())) < len(found)):
        return None
    example = spans[0]
    length = _last_year(int(example["year"]), example["end"]) - int(example["year"])

    def named(start: int) -> str:
        return _like(example, year=start, end=str(start + length)[-len(example["end"]) :])

    return Scale(starts, named, keeps_labels=True, ends=ends)


def _last_year(start: int, end: str | None) -> int:
    if end is None:
        return start
    return int(end) if len(end) == 4 else start + (int(end) - start) % 100


def _months_in_words(labels: Sequence[str], column: object) -> Scale | None:
    in_full = _matches(labels, _MONTH_NAME + _BETWEEN + _YEAR, _YEAR + _BETWEEN + _MONTH_NAME)
    short = _matches(labels, _MONTH_NAME + r"[-/' ]+(?P<year>\d\d)")
    found = in_full or short or _matches(labels, _MONTH_NAME + r"\.?(?P<year>)")
    months = {label: dates.month_number(it["part"]) or 0 for label, it in found.items()}
    if not found or not all(months.values()):
        return None
    example = max(found.values(), key=lambda it: len(it["part"]))
    letters = None if example["part"].casefold() in set(dates.MONTHS) - {"may"} else 3

    def named(place: int) -> str:
        year = str(place // 12)[-len(example["year"]) :] if example["year"] else ""
        return _like(example, year=year, part=dates.MONTHS[place % 12][:letters].title())

    years = {label: dates.full_year(it["year"]) if it["year"] else 0 for label, it in found.items()}
    scale = Scale({it: 12 * years[it] + months[it] - 1 for it in found}, named, keeps_labels=True)
    if in_full or short:
        # "Jan-20" may also be a day, but days that are read as years lie far apart.
        return scale if in_full or scale.is_regular else None
    assumption = (
        f"The months in column {column!r} were taken to lie in one calendar year. If they run into "
        "the next, add the year to each, as in 'Jan 2020'."
    )
    is_unbroken = len(scale.steps or ()) == len(scale.taken)
    return scale._replace(assumption=assumption) if is_unbroken else None


def _numbered(labels: Sequence[str]) -> Scale | None:
    """The same words around a number, as in "period 2", or any words after one, as in "2 after"."""
    found = _matches(labels, r"(?P<before>\D*)(?P<number>\d{1,9})(?P<after>\D*)")
    if not found or len({folded(it["before"]) for it in found.values()}) > 1:
        return None
    places = {label: int(it["number"]) for label, it in found.items()}
    example = found[min(places, key=places.__getitem__)]
    if len({folded(it["after"]) for it in found.values()}) == 1:
        return Scale(places, lambda place: _like(example, number=place), keeps_labels=True)
    # "2020 spring" and "2020 autumn" are not in order, and nor are "3 Jan" and "1 Feb".
    words = [word for it in found.values() for word in re.findall(r"\w+", it["after"])]
    if len(set(places.values())) < len(found) or all(map(dates.month_number, words)):
        return None
    return Scale(places, str, keeps_labels=True)
