"""The data sets that come with dmtoolkit. None needs a network.

`names` lists them, `describe` says what one holds and whose it is, `load` gives it ready to map
and to fit, and `table` gives its rows as a plain table.
"""

import tomllib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NotRequired, TypedDict

import pandas as pd

from dmtoolkit.areas.bundled import folder
from dmtoolkit.areas.data import AreaData, with_shapes
from dmtoolkit.areas.ids import join, suggestion
from dmtoolkit.areas.parts import by_area
from dmtoolkit.areas.remarks import unwarned
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries

__all__ = ["Description", "describe", "load", "names", "table"]


class _Entry(TypedDict):
    """A data set in catalogue.toml: its description, and how to read its table."""

    title: str
    notes: str
    source: str
    citation: str
    licence: str
    covariates: dict[str, str]
    factor_name: NotRequired[str]
    exposure: Literal["expected", "population"]
    strata: NotRequired[str]
    time: NotRequired[str]
    areas: NotRequired[str]


@dataclass(frozen=True, repr=False)
class Description:
    """What a data set holds and whose it is. Print it to read all of it.

    Attributes
    ----------
    title : str
        What was counted, where and when.
    notes : str
        What to know before you use the set, such as how its neighbours were found.
    source : str
        The package from which the files were taken.
    citation : str
        The works to cite when you use the set.
    licence : str
        The terms under which you may use it and pass it on.
    covariates : dict of str to str
        The meaning of each covariate, by the name of its column.
    factor_name : str or None
        If one covariate is called `factor`, its other name, which says what it is. The two columns
        hold the same values, so put only one of them in a model.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> dm.datasets.describe("north_carolina").factor_name
    'non_white_births'
    """

    title: str
    notes: str
    source: str
    citation: str
    licence: str
    covariates: dict[str, str]
    factor_name: str | None = None

    def __repr__(self) -> str:
        both = {"factor": f"`{self.factor_name}`, also called `factor`"} if self.factor_name else {}
        covariates = [
            f"- {both.get(name, f'`{name}`')}: {meaning}"
            for name, meaning in self.covariates.items()
        ]
        return "\n\n".join(
            [
                self.title,
                self.notes,
                f"Source: {self.source}",
                f"Citation: {self.citation}",
                f"Licence: {self.licence}",
                "\n".join(["Covariates:", *covariates]) if covariates else "Covariates: none.",
            ]
        )


def names() -> list[str]:
    """List the names of the data sets, which `load`, `describe` and `table` take.

    Returns
    -------
    list of str
        The names.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> "new_york" in dm.datasets.names()
    True
    """
    return list(_catalogue())


def names_without_periods() -> list[str]:
    """The sets that have one count for each area, and so suit a purely spatial prior."""
    return [name for name, entry in _catalogue().items() if "time" not in entry]


def names_with_periods() -> list[str]:
    return [name for name, entry in _catalogue().items() if "time" in entry]


def folder_of_areas(name: str) -> Path:
    """Where a set's map and neighbours are, which may be with another set."""
    return folder("data") / _entry(name).get("areas", name)


def describe(name: str) -> Description:
    """Say what a data set holds, where it came from, how to cite it and what its covariates mean.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    Description
        Print it to read all of it, or take one part, such as its `citation`.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> dm.datasets.describe("new_york").covariates["over_65"]
    'share of people aged 65 or more, from 0 to 1'
    """
    entry = _entry(name)
    return Description(
        entry["title"],
        entry["notes"],
        entry["source"],
        entry["citation"],
        entry["licence"],
        entry["covariates"],
        entry.get("factor_name"),
    )


def table(name: str) -> pd.DataFrame:
    """Give a data set's rows as a plain table, before any expected counts are worked out.

    "united_states" has a row for each state and age group, so you can standardise it by hand.
    "st_louis_periods" and "southern_germany" have a row for each area and period. The other sets
    have one row for each area.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    pandas.DataFrame
        It has the columns `id`, `observed`, and `population` or `expected`, followed by the
        covariates and by the centres, `x` and `y`.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> by_age = dm.datasets.table("united_states").groupby("age")
    >>> reference_rates = by_age["observed"].sum() / by_age["population"].sum()
    """
    _entry(name)
    return pd.read_csv(folder("data") / name / "counts.csv", dtype={"id": str})


def load(name: str) -> AreaData:
    r"""Load a data set with its expected counts, its neighbours and its map, ready to fit.

    Where the source gives populations, an area's expected count is its population times the
    overall rate. For "united_states", which has age groups, that is done within each group and
    then added up, which is called indirect standardisation:

    .. math:: E_i = \sum_s N_{is} q_s, \quad q_s = \frac{\sum_j y_{js}}{\sum_j N_{js}}

    where :math:`y_{is}` is the count and :math:`N_{is}` the population of area i in age group s.
    In a set with periods, the overall rate is that of all the periods together.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    AreaData
        The counts, the expected counts, the covariates, the neighbours and the map.

    References
    ----------
    Breslow, N. E. and Day, N. E. (1987). Statistical Methods in Cancer Research. Volume II: The
    Design and Analysis of Cohort Studies. IARC Scientific Publications 82. Lyon: International
    Agency for Research on Cancer.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> data = dm.datasets.load("new_york")
    >>> data.n, int(data.observed.sum())
    (281, 592)
    """
    from dmtoolkit.reading.pipeline import read

    entry = _entry(name)
    # A set's notes say what its remarks would, such as that St Louis's periods differ in length.
    with unwarned():
        data = read(
            folder("data") / name / "counts.csv",
            neighbours=folder_of_areas(name) / "graph.gal",
            time=entry.get("time"),
            id="id",
            observed="observed",
            expected="expected" if entry["exposure"] == "expected" else None,
            population="population" if entry["exposure"] == "population" else None,
            coords=("x", "y"),
            strata=entry.get("strata"),
        )
    # Importing geopandas takes longer than a small fit, so the map waits until it is asked for.
    return with_shapes(data, partial(_shapes, name, data.ids))


def _shapes(name: str, ids: tuple[str, ...]) -> "GeoSeries":
    from dmtoolkit.reading.maps import read_map

    file = folder_of_areas(name) / "map.gpkg"
    shapes = by_area(read_map(file), "id", file.name).geometry
    return shapes.iloc[join(ids, tuple(shapes.index), "the map")].rename_axis("id")


def _catalogue() -> dict[str, _Entry]:
    return tomllib.loads((folder("data") / "catalogue.toml").read_text(encoding="utf-8"))


def _entry(name: str) -> _Entry:
    catalogue = _catalogue()
    if not isinstance(name, str) or name not in catalogue:
        raise InputError(f"No data set is called {name!r}. {suggestion(name, catalogue)}")
    return catalogue[name]
