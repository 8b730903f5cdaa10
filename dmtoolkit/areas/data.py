"""Counts of cases in areas, with what is known about those areas."""

import copy
from collections.abc import Callable, Iterable
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dmtoolkit.areas import columns, counts
from dmtoolkit.areas.design import check_design, expand, quantities
from dmtoolkit.areas.graph import Graph, outline, read_only
from dmtoolkit.areas.ids import listing, plural
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries

# A function in their place is called on first use.
Shapes: TypeAlias = "GeoSeries | Callable[[], GeoSeries] | None"


class Provenance(NamedTuple):
    """How data came from a user's table. Messages, reports and saved fits draw on this."""

    observed_column: str
    weights: counts.TotalWeights  # of each total that an area's hidden strata leave open
    remarks: tuple[str, ...] = ()  # what was left out, repaired or assumed in reading
    strata: tuple[str, ...] = ()  # the columns over which rows were added up
    rowless: tuple[str, ...] = ()  # the areas that the map or the neighbours brought in
    unpooled: tuple[str, ...] = ()  # the columns that differ between an area's strata


class AreaData:
    """Areal data: each area's count of cases, what to compare it with, and its neighbours.

    `read` and `datasets.load` return one. You can also make one from a tidy table that is already
    in Python. `read` explains the arguments more fully, and has further ones for untidy tables.

    Every array follows the order of `ids`: the table's rows, and then any areas that only the map
    or the neighbours have.

    Parameters
    ----------
    frame : pandas.DataFrame or geopandas.GeoDataFrame
        A row for each area. If it has polygons, those that touch are neighbours.
    id : str
        The column that identifies each area.
    observed : str
        The column of counts. NaN is a missing count, and its area gets a prediction.
    expected : str, optional
        The column of expected counts, for a Poisson model. Give exactly one of `expected`,
        `population` and `trials`.
    population : str, optional
        The column of populations at risk, for a Poisson model. Expected counts follow from them.
    trials : str, optional
        The column of the numbers of trials, such as people tested, for a binomial model.
    neighbours : Graph, path or list of pairs, optional
        Which areas are neighbours, if that is not to come from polygons.
    coords : pair of str, optional
        The two columns that hold the areas' centres.
    name : str, optional
        The column of the areas' names.
    censored : bool or pair of int, default False
        Whether to use counts that are hidden for privacy, or their range, such as `(1, 9)`.
    total : int, optional
        The number of cases in all, hidden ones included, if you know it.
    rule : {"queen", "rook"}, default "queen"
        Whether neighbours need share only a point (queen), or a stretch of border (rook).
    snap : float, optional
        Polygons up to this far apart count as touching.
    join_islands : bool, default False
        Whether to link each area that has no neighbours to its nearest area.
    nearest : int, optional
        Instead of by touching, link each area to this many of the nearest centres.
    within : float, optional
        Instead of by touching, link all centres up to this far apart.

    Attributes
    ----------
    n : int
        The number of areas.
    ids : tuple of str
        The areas' ids.
    names : tuple of str
        The areas' names, or their ids if they have none.
    observed : numpy.ndarray
        The counts :math:`y_i`, with NaN for one that is missing or censored.
    expected : numpy.ndarray
        The expected counts :math:`E_i`: as they were given, or else the cases that each area would
        have at the overall rate, or at the rates of its strata.
    population : numpy.ndarray or None
        The populations, if the counts were compared with them. With strata, see `at_risk` instead.
    trials : numpy.ndarray or None
        The numbers of trials, for binomial counts.
    at_risk : numpy.ndarray or None
        The people behind each count, :math:`N_i`: the trials, or the population summed over any
        strata. It is None if only expected counts were given.
    at_least : numpy.ndarray
        The smallest value that a censored count could have, and 0 for the other areas.
    below : numpy.ndarray
        One more than the largest value that a censored count could have, and 0 for the others.
    family : str
        The likelihood, `"poisson"` or `"binomial"`.
    table : pandas.DataFrame
        All the columns, indexed by id. Covariates come from here.
    graph : Graph
        Which areas are neighbours.
    has_neighbours : bool
        False if nothing said which areas are neighbours. The graph then has no links.
    truth : numpy.ndarray or None
        The true risks, in data that `simulate` made.

    Examples
    --------
    There are 40 cases among 4,000 people, so each area expects one case for every 100 people.

    >>> import pandas as pd
    >>> import dmtoolkit as dm
    >>> table = pd.DataFrame(
    ...     {"area": ["a", "b", "c"], "cases": [2, 17, 21], "people": [500, 1200, 2300]}
    ... )
    >>> pairs = [("a", "b"), ("b", "c")]
    >>> data = dm.AreaData(
    ...     table, id="area", observed="cases", population="people", neighbours=pairs
    ... )
    >>> data.expected
    array([ 5., 12., 23.])
    """

    ids: tuple[str, ...]
    names: tuple[str, ...]
    n: int
    family: str
    table: pd.DataFrame
    graph: Graph
    has_neighbours: bool
    observed: Floats
    at_least: Floats
    below: Floats
    expected: Floats
    population: Floats | None
    trials: Floats | None
    at_risk: Floats | None
    truth: Floats | None
    _provenance: Provenance
    _geometry: Shapes

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        id: str,
        observed: str,
        expected: str | None = None,
        population: str | None = None,
        trials: str | None = None,
        neighbours: object = None,
        coords: tuple[str, str] | None = None,
        name: str | None = None,
        censored: bool | tuple[int, int] = False,
        total: int | None = None,
        rule: str = "queen",
        snap: float | None = None,
        join_islands: bool = False,
        nearest: int | None = None,
        within: float | None = None,
    ) -> None:
        from dmtoolkit.reading.pipeline import read

        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                f"AreaData takes a DataFrame or a GeoDataFrame; got {type(frame).__name__}. "
                "For a file, use dm.read."
            )
        data = read(
            frame,
            id=id,
            observed=observed,
            expected=expected,
            population=population,
            trials=trials,
            neighbours=neighbours,
            coords=coords,
            name=name,
            censored=censored,
            total=total,
            rule=rule,
            snap=snap,
            join_islands=join_islands,
            nearest=nearest,
            within=within,
        )
        vars(self).update(vars(data))

    @property
    def exposure(self) -> Floats:
        """The expected counts, or the trials, which the risk multiplies to give the mean count.

        In a Poisson regression, its logarithm is called the offset.
        """
        return self.expected if self.trials is None else self.trials

    @property
    def informative(self) -> Mask:
        """True for each area whose count is known exactly, and whose `exposure` is above 0."""
        return ~np.isnan(self.observed) & (self.exposure > 0)

    @property
    def in_likelihood(self) -> Mask:
        """True for each area whose count a fit uses, whether exact or known to lie in a range.

        The other areas still get a risk, which is predicted from the rest of the map.
        """
        return self.informative | ((self.below > 0) & (self.exposure > 0))

    @cached_property
    def geometry(self) -> "GeoSeries | None":
        """The areas' shapes, as a GeoSeries indexed by id, or None if there is no map."""
        return self._geometry() if callable(self._geometry) else self._geometry

    def column(self, name: str) -> Floats:
        """Get a column of the table as numbers, checking that every area has one.

        Parameters
        ----------
        name : str
            The column's heading.

        Returns
        -------
        numpy.ndarray
            A finite number for each area.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.datasets.load("north_carolina").column("non_white_births")[:3].round(2)
        array([0.01, 0.02, 0.07])
        """
        return quantities(self._complete(name))

    def design(self, covariates: str | Iterable[str] | None) -> tuple[Floats, list[str]]:
        """Build the design matrix of some covariates, as `fit` does.

        A covariate is refused if it is missing in some area, is constant, or is a combination of
        the others.

        Parameters
        ----------
        covariates : str, list of str or None
            Columns of the table. A column of text gives a 0/1 indicator, with a name such as
            `"region[North]"`, for each level but the first.

        Returns
        -------
        matrix : numpy.ndarray
            A row for each area and a column for each coefficient, without an intercept.
        names : list of str
            The names of its columns.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> data = dm.datasets.load("north_carolina")
        >>> matrix, names = data.design(["non_white_births"])
        >>> matrix.shape, names
        ((100, 1), ['non_white_births'])
        """
        if covariates is None:
            covariates = []
        wanted = [covariates] if isinstance(covariates, str) else covariates
        terms = [term for name in wanted for term in expand(self._complete(name)).items()]
        names = [name for name, _ in terms]
        matrix = np.array([values for _, values in terms]).reshape(len(names), self.n).T
        # Only the areas in the likelihood can tell two effects apart.
        check_design(matrix[self.in_likelihood] if self.in_likelihood.any() else matrix, names)
        return np.ascontiguousarray(matrix), names

    def with_counts(self, observed: ArrayLike) -> Self:
        """Make a copy of the data with other counts.

        The expected counts and the graph stay as they were, and no count is censored any more.

        Parameters
        ----------
        observed : array
            A count for each area, in the order of `ids`, with NaN for a missing one.

        Returns
        -------
        AreaData

        Examples
        --------
        Hide the first area's count, to see what a fit would predict for it.

        >>> import dmtoolkit as dm
        >>> data = dm.datasets.load("north_carolina")
        >>> counts = data.observed.copy()
        >>> counts[0] = float("nan")
        >>> data.with_counts(counts).informative[:3]
        array([False,  True,  True])
        """
        if np.shape(observed) != (self.n,):
            raise InputError(
                f"One count is needed for each of the {self.n} areas; got the shape "
                f"{np.shape(observed)}. Use NaN for a missing count."
            )
        cases = pd.Series(
            np.asarray(observed), self.table.index, name=self._provenance.observed_column
        )
        kind = "expected" if self.trials is None else "trials"
        other = copy.copy(self)
        other.observed = read_only(counts.whole_counts(cases))
        counts.check_possible(cases, other.observed, self.exposure, kind)
        other.at_least = other.below = read_only(np.zeros(self.n))
        other._provenance = self._provenance._replace(weights=counts.TotalWeights.none(self.n))
        other.table = self.table.copy(deep=False)
        other.table[self._provenance.observed_column] = other.observed
        return other

    def _complete(self, name: str) -> pd.Series:
        if not columns.called(self.table.columns, name) and columns.called(
            self._provenance.unpooled, name
        ):
            raise InputError(
                f"Column {name!r} differs between the rows of an area that strata= added up, so "
                "the area has no one value of it. Give every row of an area the same value, or "
                "keep one row for each area with where=."
            )
        return columns.for_every_area(self.table, name, self._provenance.rowless)

    def __len__(self) -> int:
        return self.n

    def __repr__(self) -> str:
        facts = (f"  {label + ':':<12}{text}" for label, text in facts_of(self).items())
        return "\n".join([f"AreaData: {plural(self.n, 'area')}", *facts])

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th>{label}</th><td style="text-align: left">{escape(text)}</td></tr>'
            for label, text in facts_of(self).items()
        )
        head = self.table.head().to_html(max_cols=12, escape=True)
        body = f"<b>AreaData: {plural(self.n, 'area')}</b><table>{rows}</table>{head}"
        # The classes keep a notebook from reading "$" in a name as the start of a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def restore(provenance: Provenance, geometry: Shapes, **members: object) -> AreaData:
    """Make data from their members, which have been checked already."""
    data = AreaData.__new__(AreaData)
    vars(data).update(members, _provenance=provenance, _geometry=geometry)
    for name, values in members.items():
        if isinstance(values, np.ndarray):
            setattr(data, name, read_only(np.array(values, dtype=float)))
    data.ids, data.names = tuple(data.ids), tuple(data.names)
    data.n = len(data.ids)
    data.family = "poisson" if data.trials is None else "binomial"
    return data


def provenance_of(data: AreaData) -> Provenance:
    return data._provenance


def with_remarks(data: AreaData, remarks: Iterable[str]) -> AreaData:
    other = copy.copy(data)
    other._provenance = data._provenance._replace(remarks=tuple(remarks))
    return other


def with_shapes(data: AreaData, shapes: Shapes) -> AreaData:
    other = copy.copy(data)
    other._geometry = shapes
    vars(other).pop("geometry", None)  # the old shapes, if they were ever asked for
    return other


def facts_of(data: AreaData) -> dict[str, str]:
    """A few lines that describe the data, each under its label."""
    censored = int((data.below > 0).sum())
    missing = int(np.isnan(data.observed).sum()) - censored
    cases = plural(int(np.nansum(data.observed)), "case")
    return {
        "counts": f"{cases}, {data.family.replace('poisson', 'Poisson')}"
        + (f"; missing in {plural(missing, 'area')}" if missing else "")
        + (f"; censored in {plural(censored, 'area')}{_shared_range(data)}" if censored else ""),
        "neighbours": outline(data.graph) if data.has_neighbours else "none given",
        "map": "no" if data._geometry is None else "yes",
        "columns": listing(data.table.columns, limit=20),
    }


def _shared_range(data: AreaData) -> str:
    """The censored counts' range in words, if they share one."""
    ranges = set(zip(data.at_least[data.below > 0], data.below[data.below > 0], strict=True))
    at_least, below = ranges.pop()
    return "" if ranges else f", each with {at_least:.0f} to {below - 1:.0f} cases"
