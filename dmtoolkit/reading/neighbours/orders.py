"""The areas that a source of neighbours may mean, where it knows them only by number."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dmtoolkit.areas.ids import folded, listing, loose, match
from dmtoolkit.errors import InputError
from dmtoolkit.reading.neighbours.links import Links, first_number, is_count


@dataclass(frozen=True)
class Known:
    """The ids of the table's `rows`, of `all_rows` before some were left out, and of the map."""

    rows: tuple[str, ...]
    all_rows: tuple[str, ...]
    mapped: tuple[str, ...] = ()
    shaped: tuple[str, ...] = ()

    @cached_property
    def ids(self) -> tuple[str, ...]:
        """Each id once, starting with `rows`."""
        return tuple(dict.fromkeys([*self.rows, *self.all_rows, *self.mapped]))

    @property
    def sizes(self) -> set[int]:
        """The numbers of rows that a matrix of these areas could have."""
        return {len(ids) for ids in (self.rows, self.all_rows, self.mapped, self.shaped)}


@dataclass(frozen=True)
class Order:
    """One way to read a source: an id for each of its areas, and the words for that way."""

    ids: tuple[str, ...]
    words: str


def by_id(links: Links) -> Order:
    return Order(links.ids, "the areas' ids")


def usual_order(links: Links, known: Known) -> Order:
    """The reading to take when no map says otherwise: by id if that fits, else by table row."""
    numbers = record_numbers(links)
    if numbers is None or first_number(links.ids) is None:
        return by_id(links)
    rows = known.all_rows if len(known.all_rows) == len(numbers) else known.rows
    if not links.follows_rows:
        found = match(rows, links.ids) >= 0
        shifted = len(rows) == len(numbers) and first_number(rows) is not None
        if found.all() or (found.any() and not links.numbered and not shifted):
            return by_id(links)
    _check_rows(links, rows)
    return Order(_named(numbers, min(numbers), rows), "the table's rows")


def possible_orders(links: Links, known: Known) -> list[Order]:
    """Every distinct reading that gives each of the source's numbers an area, likeliest first."""
    numbers = record_numbers(links)
    if numbers is None:
        return []
    orders: dict[tuple[str, ...], Order] = {}
    if 2 * (match(known.rows, links.ids) >= 0).sum() > len(known.rows):
        orders[links.ids] = by_id(links)
    for words, areas in _sequences(known):
        for start in _starts(numbers, len(areas), links.partial):
            ids = _named(numbers, start, areas)
            orders.setdefault(ids, Order(ids, words))
    return list(orders.values())


def record_numbers(links: Links) -> list[int] | None:
    """The source's ids as numbers, if they could be the numbers of rows."""
    keys = [loose(area) for area in links.ids]
    if not all(map(is_count, keys)) or len(set(keys)) < len(keys):
        return None
    numbers = [int(key) for key in keys]
    if links.partial:
        return numbers if max(numbers) <= 2 * len(numbers) else None
    return None if first_number(links.ids) is None else numbers


def _starts(numbers: list[int], size: int, partial: bool) -> list[int]:
    """Whether `size` areas could be counted from 1 or from 0. A list of pairs omits islands."""
    if len(numbers) != size and not (partial and 2 * len(numbers) > size):
        return []
    return [start for start in (1, 0) if start <= min(numbers) and max(numbers) < start + size]


def _named(numbers: list[int], start: int, areas: Sequence[str]) -> tuple[str, ...]:
    return tuple(areas[number - start] for number in numbers)


def _sequences(known: Known) -> Iterator[tuple[str, Sequence[str]]]:
    """The orders in which another program may have held the areas."""
    in_table, shaped = set(known.all_rows), set(known.shaped)
    chosen = set(known.rows)
    listed = [
        ("the map's rows", known.mapped),
        ("the table's rows", known.all_rows),
        ("the table's rows", known.rows),
        ("the map's rows that have a shape", known.shaped),
        ("the map's rows that are in the table", [a for a in known.mapped if a in in_table]),
        ("the map's rows that are in the table", [a for a in known.mapped if a in chosen]),
        ("the table's rows that are on the map", [a for a in known.all_rows if a in shaped]),
    ]
    yield from listed
    for areas in {frozenset(areas): areas for _, areas in listed}.values():
        if all(is_count(loose(area)) for area in areas):
            yield "the ids in numerical order", sorted(areas, key=lambda area: int(loose(area)))
        yield "the ids in alphabetical order", sorted(areas)
        yield "the ids in alphabetical order", sorted(areas, key=_as_in_a_dictionary)


def _as_in_a_dictionary(area: str) -> str:
    """R and spreadsheets sort without regard to case or accents."""
    letters = unicodedata.normalize("NFKD", folded(area))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _check_rows(links: Links, rows: tuple[str, ...]) -> None:
    """Refuse a table whose rows can't stand for the source's numbers."""
    size = len(links.ids)
    if links.follows_rows:
        if len(rows) != size:
            raise InputError(
                "A matrix without labels needs a row and a column for each area, and the table a "
                f"row for each; got the shape {(size, size)} for {len(rows):,} areas. Complete "
                "the table, or give a DataFrame labelled by id."
            )
        return
    remedy = "Give the table a column of these numbers, and name it with id=."
    if len(rows) != size:
        raise InputError(
            f"{numbering(links)}. Matching by row order needs one row for each of these {size:,} "
            f"areas, and the table has {len(rows):,}. {remedy}"
        )
    if first_number(rows) is not None and (np.diff([int(loose(a)) for a in rows]) != 1).any():
        raise InputError(
            f"{numbering(links)}. Those are off by one and out of order, so they could be matched "
            f"by number or by row. Sort the table by id. Or: {remedy}"
        )


def numbering(links: Links) -> str:
    first = first_number(links.ids) or 0
    return (
        f"{links.source} numbers its areas from {first} to {first + len(links.ids) - 1}, which "
        "are not the table's ids"
    )


def example(links: Links, order: Order) -> str:
    """Which area the lowest number stands for."""
    first = int(np.argmin([int(loose(area)) for area in links.ids]))
    return f"{listing([order.ids[first]])} is number {links.ids[first]}"
