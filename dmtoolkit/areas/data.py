"""Counts of cases in areas, with what is known about those areas."""

import copy
from collections.abc import Callable, Iterable
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dmtoolkit.areas import columns, counts, numerals
from dmtoolkit.areas.design import check_design, expand, quantities
from dmtoolkit.areas.graph import Graph, outline, read_only
from dmtoolkit.areas.ids import as_id, listing, plural
from dmtoolkit.areas.periods import Period, after_the_counts, cell_labels, span_of
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries

# A function in their place is called on first use.
Shapes: TypeAlias = "GeoSeries | Callable[[], GeoSeries] | None"

# The arrays that have a number for each count. Some of them may be None.
PER_COUNT = (
    *("observed", "at_least", "below", "expected"),
    *("population", "trials", "at_risk", "truth"),
)


class Provenance(NamedTuple):
    """How data came from a user's table. Messages, reports and saved fits draw on this."""

    observed_column: str
    weights: counts.TotalWeights  # of each total that an area's hidden strata leave open
    remarks: tuple[str, ...] = ()  # what was left out, repaired or assumed in reading
    strata: tuple[str, ...] = ()  # the columns over which rows were added up
    rowless: tuple[str, ...] = ()  # the areas that the map or the neighbours brought in
    unpooled: tuple[str, ...] = ()  # the columns that differ between an area's strata
    changing: tuple[str, ...] = ()  # in `areas_of`, those that differ between its periods


class AreaData:
    """Areal data: each area's count of cases, what to compare it with, and its neighbours.

    `read` and `datasets.load` return one. You can also make one from a tidy table that is already
    in Python. `read` explains the arguments more fully, and has further ones for untidy tables.

    Every array follows the order of `ids`: the table's rows, and then any areas that only the map
    or the neighbours have. If the data have periods, an array has a row for each period and a
    column for each area.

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
    time : str, optional
        The column of periods, such as years, if there is a row for each area and period.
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
    periods : tuple or None
        The periods in their order, if the data were read with `time`. They are whole numbers, such
        as years, or else text.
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
        All the columns, indexed by id, or by period and id. Covariates come from here.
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
    periods: tuple[Period, ...] | None
    _provenance: Provenance
    _geometry: Shapes
    _whole: "AreaData | None" = None  # the data with periods, if these are their cells

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        id: str,
        observed: str,
        expected: str | None = None,
        population: str | None = None,
        trials: str | None = None,
        time: str | None = None,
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
            time=time,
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

    def __setstate__(self, members: dict[str, object]) -> None:
        self.periods = None  # what an older release pickled does not say
        vars(self).update(members)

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
            A finite number for each area, with a row for each period if there are periods.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.datasets.load("north_carolina").column("non_white_births")[:3].round(2)
        array([0.01, 0.02, 0.07])
        """
        return quantities(self._complete(name)).reshape(self.observed.shape)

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
            A row for each area and a column for each coefficient, without an intercept. With
            periods, the rows are those of `table`.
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
        terms = [term for name in wanted for term in expand(self._covariate(name)).items()]
        names = [name for name, _ in terms]
        matrix = np.array([values for _, values in terms]).reshape(len(names), self.observed.size).T
        # Only the areas in the likelihood can tell two effects apart.
        counted = self.in_likelihood.ravel()
        check_design(matrix[counted] if counted.any() else matrix, names)
        return np.ascontiguousarray(matrix), names

    def with_counts(self, observed: ArrayLike) -> Self:
        """Make a copy of the data with other counts.

        The expected counts and the graph stay as they were, and no count is censored any more.

        Parameters
        ----------
        observed : array
            A count for each area, in the order of `ids`, with NaN for a missing one. With periods,
            give a row for each.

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
        shape = self.observed.shape
        if np.shape(observed) != shape:
            rows = "" if self.periods is None else f", in a row for each of the {shape[0]} periods"
            raise InputError(
                f"One count is needed for each of the {self.n} areas{rows}; got the shape "
                f"{np.shape(observed)}. Use NaN for a missing count."
            )
        heading = self._provenance.observed_column
        cases = pd.Series(np.ravel(observed), self._labelled_table.index, name=heading)
        whole_counts = counts.whole_counts(cases)
        kind = "expected" if self.trials is None else "trials"
        counts.check_possible(cases, whole_counts, self.exposure.ravel(), kind)
        other = copy.copy(self)
        other.observed = read_only(whole_counts.reshape(shape))
        other.at_least = other.below = read_only(np.zeros(shape))
        other._provenance = self._provenance._replace(weights=counts.TotalWeights.none(len(cases)))
        other.table = self.table.copy(deep=False)
        other.table[heading] = whole_counts
        return other

    @property
    def _labelled_table(self) -> pd.DataFrame:
        """With an index that a message can quote."""
        if self.periods is None:
            return self.table
        return self.table.set_axis(list(cell_labels(self.ids, self.periods)))

    def _covariate(self, name: str) -> pd.Series:
        whole = whole_of(self)
        if whole.periods is None:
            return self._complete(name)
        time = whole.table.index.names[:1]
        if columns.called(time, name) and not columns.called(self.table.columns, name):
            raise InputError(
                f"Column {name!r} holds the periods, so it can't be a covariate. Leave it out: the "
                "prior models the change over time, and dm.LinearTrend() gives a straight trend."
            )
        column = self._complete(name)
        for k in np.flatnonzero(after_the_counts(whole.in_likelihood)):
            values = column.iloc[k * whole.n : (k + 1) * whole.n]
            if all(as_id(value) in numerals.BLANKS for value in values.tolist()):
                raise InputError(
                    f"Column {column.name!r} is blank in every row of {whole.periods[k]}, which is "
                    "to be forecast. A forecast needs a value of each covariate. Fill in the "
                    "values that you expect, such as the last period's, or leave out this column."
                )
        return column

    def _complete(self, name: str) -> pd.Series:
        if columns.called(self._provenance.changing, name):
            raise InputError(
                f"Column {name!r} changes from one period to the next, and here one value is "
                "needed for each area. Add a column that is the same in every period, such as "
                "the area's mean."
            )
        if not columns.called(self.table.columns, name) and columns.called(
            self._provenance.unpooled, name
        ):
            raise InputError(
                f"Column {name!r} differs between the rows of an area that strata= added up, so "
                "the area has no one value of it. Give every row of an area the same value, or "
                "keep one row for each area with where=."
            )
        return columns.for_every_area(self._labelled_table, name, self._provenance.rowless)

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
    data.periods = None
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


def shapes_of(data: AreaData) -> Shapes:
    """The shapes as they are kept, which may be a function that has not yet been called."""
    return data._geometry


def whole_of(data: AreaData) -> AreaData:
    """The data as the user knows them, given those data or their `cells_of`."""
    return data if data._whole is None else data._whole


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
    unit = "area" if data.periods is None else "area-period"
    return {
        **({} if data.periods is None else {"time": span_of(data.periods)}),
        "counts": f"{cases}, {data.family.replace('poisson', 'Poisson')}"
        + (f"; missing in {plural(missing, unit)}" if missing else "")
        + (f"; censored in {plural(censored, unit)}{_shared_range(data)}" if censored else ""),
        "neighbours": outline(data.graph) if data.has_neighbours else "none given",
        "map": "no" if data._geometry is None else "yes",
        "columns": listing(data.table.columns, limit=20),
    }


def _shared_range(data: AreaData) -> str:
    """The censored counts' range in words, if they share one."""
    ranges = set(zip(data.at_least[data.below > 0], data.below[data.below > 0], strict=True))
    at_least, below = ranges.pop()
    return "" if ranges else f", each with {at_least:.0f} to {below - 1:.0f} cases"
