"""What every prior can do."""

import dataclasses
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, dataclass_transform

import numpy as np

from dmtoolkit.areas import AreaData, Graph
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError
from dmtoolkit.free_memory import check_room
from dmtoolkit.priors.description import Curve, Description, from_docstring
from dmtoolkit.priors.fields import Field
from dmtoolkit.priors.hyperpriors import Hyperprior, as_hyperprior, describe
from dmtoolkit.priors.parameters import Parameter, whole
from dmtoolkit.priors.pickling import pack, unpack
from dmtoolkit.priors.structure import Structure

Areas = Graph | AreaData
Class = TypeVar("Class", bound=type)

MAX_DENSE_AREAS = 3_000
MAX_MATRIX_AREAS = 12_000
# The most (n, n) arrays that are held at once, by any dense prior and for a whole correlation.
_DENSE_COPIES, _MATRIX_COPIES = 9, 7


@dataclass_transform(frozen_default=True)
def prior_class(cls: Class) -> Class:
    """Make a subclass of `Prior` an immutable record of its fields."""
    return dataclass(frozen=True, repr=False)(cls)  # type: ignore[return-value]


class Scalar(NamedTuple):
    """One number of a prior, as a fit treats it."""

    name: str
    parameter: Parameter
    setting: float | Hyperprior


class _AsPublished:
    """Called on a class it makes a prior, and on a prior it fills in what was left out."""

    def __get__(self, prior: "Prior | None", kind: type["Prior"]) -> Callable[..., "Prior"]:
        def as_published(*arguments: Any, **options: Any) -> "Prior":
            """Give a prior the hyperpriors of the paper that proposed it.

            Call it on a class to make a prior, or on a prior to fill in the parameters that were
            left out. Published hyperpriors are on record for `SMARS`, `NeighbourhoodMixture`,
            `StudentT` and `Slash`. Where there is none, the default stands and `note` says so.

            Parameters
            ----------
            *arguments
                On a class, the prior's own arguments, in their usual order.
            **options
                Parameters to set by name. They are kept as you give them.

            Returns
            -------
            Prior
                A new prior of the same kind.

            Examples
            --------
            >>> import dmtoolkit as dm
            >>> dm.SMARS.as_published(max_order=5)
            SMARS(sigma=dm.flat, max_order=5)
            """
            given = kind(*arguments, **options) if prior is None else prior.replace(**options)
            stated = given._published()
            left_open = [name for name in given._unfixed() if getattr(given, name) is None]
            made = given.replace(**{name: stated[name] for name in left_open if name in stated})
            if unstated := ", ".join(name for name in left_open if name not in stated):
                note = f"No published hyperprior is on record for {unstated}: the default stands."
                object.__setattr__(made, "_publication_note", note)
            return made

        return as_published


@prior_class
class Prior(ABC):
    r"""The base class of every prior for the areas' random effects.

    The random effect :math:`b_i` is the part of area i's log relative risk that the intercept and
    the covariates leave unexplained:

    .. math:: \log r_i = \beta_0 + \beta x_i + b_i

    A prior says how large these effects are likely to be, and which areas' effects are alike. That
    decides how a map is smoothed. You don't make a `Prior` itself, but one of its kinds, such as
    `IID`, `ICAR` or `BYM2`. They all have the methods below.

    Each parameter of a prior can be given in three ways:

    - A number fixes it, as in `sigma=0.5`.
    - A distribution is its hyperprior, and `fit` then estimates it. Give any continuous
      distribution from `scipy.stats`, which is cut to the parameter's range. A standard deviation
      can also take `flat`, `pc`, `on_precision` or `on_variance`.
    - If it is left out, it is estimated under the default hyperprior.

    The methods that describe the effects (`covariance`, `variance`, `correlation`, `tcv` and
    `sample`) need every parameter fixed. A prior never changes; `replace` makes a changed copy.

    Examples
    --------
    >>> from scipy import stats
    >>> import dmtoolkit as dm
    >>> dm.BYM2(sigma=0.5, phi=stats.beta(2, 2))  # σ is fixed, and φ will be estimated
    BYM2(sigma=0.5, phi=stats.beta(2, 2))
    >>> isinstance(dm.BYM2(), dm.Prior)
    True
    """

    _needs_neighbours: ClassVar[bool] = True
    _level_can_drift: ClassVar[bool] = True  # whether mean(b) can trade places with the intercept
    _has_heavy_tails: ClassVar[bool] = False  # heavier than a normal's, at fixed parameters
    _publication_note: ClassVar[str] = ""

    as_published = _AsPublished()

    @abstractmethod
    def _field(self, areas: Areas) -> Field:
        """The effects' Gaussian field, all parameters being fixed."""

    @abstractmethod
    def _structure(self, areas: Areas) -> Structure:
        """The same formula for the sampler, which varies the parameters."""

    def __post_init__(self) -> None:
        for name, parameter in self.parameters().items():
            checked = parameter.check(getattr(self, name), f"{type(self).__name__}'s {name}")
            object.__setattr__(self, name, checked)

    def __repr__(self) -> str:
        pairs = ((field, getattr(self, field.name)) for field in dataclasses.fields(self))
        given = [f"{field.name}={describe(it)}" for field, it in pairs if it is not field.default]
        return f"{type(self).__name__}({', '.join(given)})"

    def __getstate__(self) -> dict[str, Any]:
        """Some of SciPy's distributions need help to reach another process."""
        return pack(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(unpack(state))

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(f"{self!r}\n{self.note}".strip())

    @property
    def note(self) -> str:
        """What to know about this prior, such as that its covariance is approximate.

        It is an empty string if there is nothing to say.
        """
        return f"{self._publication_note} {self._caveat()}".strip()

    def parameters(self, areas: Areas | None = None) -> dict[str, Parameter]:
        """Describe the prior's parameters: their symbols, ranges and default hyperpriors.

        Parameters
        ----------
        areas : Graph or AreaData, optional
            The map. Some ranges and defaults depend on it, such as a Gaussian process's.

        Returns
        -------
        dict
            For each parameter's name, a record of its `symbol` and `meaning`, the `lower` and
            `upper` ends of its range, its `default` hyperprior, a typical value (`start`), and
            the ends of its `slider`.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> phi = dm.BYM2().parameters()["phi"]
        >>> phi.meaning, phi.default
        ('spatial share of the variance', stats.uniform())
        """
        fields = dataclasses.fields(self)
        return {field.name: field.metadata["parameter"] for field in fields if field.metadata}

    def replace(self, **changes: Any) -> Self:
        """Make a copy of the prior with some parameters changed.

        Parameters
        ----------
        **changes
            New values by name: a number, a hyperprior, or None for the default hyperprior.

        Returns
        -------
        Prior
            A new prior of the same kind. The original stays as it was.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.Leroux(sigma=0.5, lam=0.9).replace(lam=0.2)
        Leroux(sigma=0.5, lam=0.2)
        """
        names = [field.name for field in dataclasses.fields(self)]
        if unknown := sorted(changes.keys() - set(names)):
            raise InputError(
                f"{type(self).__name__} has no {', '.join(unknown)}. It has {', '.join(names)}."
            )
        return dataclasses.replace(self, **changes)

    def fixed(self, areas: Areas | None = None) -> Self:
        """Make a copy in which every parameter that is not yet a number has a typical value.

        These values are a place to start exploring, and are not estimated from any counts. For
        estimates, see `Fit.estimated_prior`.

        Parameters
        ----------
        areas : Graph or AreaData, optional
            The map. Give it where a typical value depends on it: for a `GaussianProcess`, or a
            `NeighbourhoodMixture` of every order.

        Returns
        -------
        Prior
            A new prior of the same kind, ready for `covariance`, `sample` or `approximate`.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.BYM2(sigma=1).fixed()
        BYM2(sigma=1.0, phi=0.7)
        """
        declared = self.parameters(areas)
        return self.replace(**{name: declared[name].start for name in self._unfixed()})

    def covariance(self, areas: Areas) -> Floats:
        """Work out the covariance matrix Σ of the random effects, before any counts are seen.

        Parameters
        ----------
        areas : Graph or AreaData
            The map. Every parameter of the prior must be fixed at a number.

        Returns
        -------
        numpy.ndarray
            An n × n matrix, in the order of the areas' ids. It is limited to 12,000 areas;
            `variance`, and `correlation` for one area, need far less memory.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.ProperCAR(sigma=1, rho=0.5).covariance(dm.Graph.line(3)).round(2)
        array([[1.17, 0.33, 0.17],
               [0.33, 0.67, 0.33],
               [0.17, 0.33, 1.17]])
        """
        field = self._checked_field(areas)
        if areas.n > MAX_MATRIX_AREAS:
            raise InputError(
                f"A full matrix is limited to {MAX_MATRIX_AREAS:,} areas; this map has "
                f"{areas.n:,}. Use variance(), or correlation() with area=, which have no limit."
            )
        check_room(
            8 * _MATRIX_COPIES * areas.n**2,
            f"A full matrix of {areas.n:,} areas",
            "Use variance(), or correlation() with area=, which need far less.",
        )
        matrix = field.times_covariance(np.eye(areas.n))
        return (matrix + matrix.T) / 2

    def variance(self, areas: Areas) -> Floats:
        """Work out the variance of each area's random effect, before any counts are seen.

        This is the marginal variance, the diagonal of `covariance`. It need not be σ²: under a
        conditional autoregressive prior it depends on where the area lies in the map.

        Parameters
        ----------
        areas : Graph or AreaData
            The map. Every parameter of the prior must be fixed at a number.

        Returns
        -------
        numpy.ndarray
            One variance for each area.

        Examples
        --------
        The ends of a line vary more than its middle.

        >>> import dmtoolkit as dm
        >>> dm.ICAR(sigma=1).variance(dm.Graph.line(5)).round(2)
        array([1.2, 0.6, 0.4, 0.6, 1.2])
        """
        return self._checked_field(areas).variances()

    def correlation(self, areas: Areas, area: str | None = None) -> Floats:
        r"""Work out the correlations between the random effects, before any counts are seen.

        .. math:: \text{Corr}(b_i, b_j) = \Sigma_{ij} / \sqrt{\Sigma_{ii} \Sigma_{jj}}

        Here Σ is the covariance matrix. Areas borrow strength from those that they are
        correlated with.

        Parameters
        ----------
        areas : Graph or AreaData
            The map. Every parameter of the prior must be fixed at a number.
        area : str, optional
            The id of one area, to get only the correlations with that area.

        Returns
        -------
        numpy.ndarray
            An n × n matrix, or with `area` one number for each area.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.ProperCAR(sigma=1, rho=0.9).correlation(dm.Graph.line(5), area="2").round(2)
        array([0.55, 0.72, 1.  , 0.72, 0.55])
        """
        if area is None:
            covariance = self.covariance(areas)
            sd = np.sqrt(np.diag(covariance))
            return np.clip(covariance / np.outer(sd, sd), -1, 1)
        field = self._checked_field(areas)
        position = position_of(areas, area)
        row = field.times_covariance(np.eye(1, areas.n, position)[0])
        return np.clip(row / np.sqrt(field.variances() * row[position]), -1, 1)

    def tcv(self, areas: Areas, free_level: bool = False) -> float:
        r"""Work out the total conditional variance (TCV), a measure of how much a prior smooths.

        It asks how uncertain each area's effect would still be if all the others were known, and
        adds up the answers. A small TCV means strong smoothing.

        .. math:: \text{TCV} = \sum_i \text{Var}(b_i \mid b_{-i}) = \sum_i 1 / Q_{ii}

        Q is the precision matrix: the inverse of the covariance matrix, or its pseudo-inverse
        where the effects sum to zero. Equal TCV does not mean equal smoothing across kinds of
        prior. Some `SMARS` kernels, for instance, have a tiny TCV and smooth little.

        Parameters
        ----------
        areas : Graph or AreaData
            The map. Every parameter of the prior must be fixed at a number.
        free_level : bool, default False
            Whether first to take out the mean effect of each connected group of areas. The
            default is the published form. Under `BYM` and `BYM2` that dips and then jumps as the
            independent part vanishes, because the zero sum lets the other areas pin down the
            last one. With `free_level=True` it changes smoothly.

        Returns
        -------
        float
            The total conditional variance.

        References
        ----------
        Retegui, G., Gelfand, A. E., Etxeberria, J. and Ugarte, M. D. (2025). On prior smoothing
        with discrete spatial data in the context of disease mapping. Statistical Methods in Medical
        Research. https://doi.org/10.1177/09622802251362659

        Examples
        --------
        On a line of three areas, which have 1, 2 and 1 neighbours, it is 1 + 1/2 + 1.

        >>> import dmtoolkit as dm
        >>> round(dm.ICAR(sigma=1).tcv(dm.Graph.line(3)), 2)
        2.5
        """
        field = self._checked_field(areas)
        levels = mainlands(graph_of(areas)) if free_level else np.full(areas.n, -1)
        return float(field.conditional_variances(levels).sum())

    def sample(self, areas: Areas, size: int = 1, seed: int | None = None) -> Floats:
        """Draw random effects from the prior, to see what maps it expects.

        Parameters
        ----------
        areas : Graph or AreaData
            The map. Every parameter of the prior must be fixed at a number.
        size : int, default 1
            The number of maps to draw.
        seed : int, optional
            Makes the draws repeatable. One seed gives the same underlying noise, so you can
            change a parameter and watch the same map change shape.

        Returns
        -------
        numpy.ndarray
            A row for each draw and a column for each area. The effects are on the log scale:
            `numpy.exp` turns them into relative risks.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.BYM2(sigma=0.5, phi=0.9).sample(dm.Graph.grid(4, 5), size=3, seed=1).shape
        (3, 20)
        """
        size = whole(size, "size", 1)
        self._check_ready(areas)
        return self._draw(areas, size, np.random.default_rng(seed))

    def _draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        return self._field(areas).sample(size, rng)

    @classmethod
    def _concrete_classes(cls) -> list[type["Prior"]]:
        """Every prior that has been defined, by us or by a user."""
        found: list[type[Prior]] = []
        for child in cls.__subclasses__():
            found += [child] * (not inspect.isabstract(child)) + child._concrete_classes()
        return found

    def _description(self) -> Description:
        """Its name, formula and assumptions, which the apps show."""
        return from_docstring(type(self))

    def _in_numbers(self, areas: Areas) -> str:
        """A sentence on what its parameters mean at their present values, all being fixed."""
        return ""

    def _own_curves(self, areas: Areas, origin: int) -> list[Curve]:
        """What there is to see of it beyond what all priors have. `origin` is the chosen area."""
        return []

    def _published(self) -> dict[str, Any]:
        """The hyperpriors that the prior's paper states; None for one that is our default."""
        return {}

    def _caveat(self) -> str:
        return ""

    def _at(self, estimates: Mapping[str, Any]) -> Self:
        """A copy fixed at a fit's estimates."""
        return self.replace(**{name: estimates[name] for name in self._unfixed()})

    def _unfixed(self) -> list[str]:
        values = {name: getattr(self, name) for name in self.parameters()}
        return [name for name, value in values.items() if not isinstance(value, float | tuple)]

    def _scalars(self, areas: Areas) -> Iterator[Scalar]:
        """The numbers that the hook finds first among its values."""
        for name, parameter in self.parameters(areas).items():
            if parameter.default is not None:
                yield scalar(name, parameter, getattr(self, name))

    @property
    def _has_independent_part(self) -> bool:
        """Whether each area has an effect of its own, beside any spatial field."""
        return getattr(self, "sigma_iid", 0.0) != 0.0

    def _check_areas(self, areas: Areas) -> None:
        if not isinstance(areas, Areas):
            raise InputError(
                "A prior works on a dm.Graph or a dm.AreaData, such as dm.Graph.line(51); "
                f"got {type(areas).__name__}."
            )
        if self._needs_neighbours and isinstance(areas, AreaData) and not areas.has_neighbours:
            raise InputError(
                f"{type(self).__name__} needs to know which areas are neighbours. Give the data a "
                "map or a neighbours file, or use dm.IID."
            )

    def _check_ready(self, areas: Areas) -> None:
        self._check_areas(areas)
        if unfixed := self._unfixed():
            declared = self.parameters(areas)
            example = ", ".join(f"{name}={describe(declared[name].start)}" for name in unfixed)
            raise InputError(
                f"This needs every parameter of {self!r} fixed at a number. "
                f"Give it, for instance, {example}."
            )

    def _checked_field(self, areas: Areas) -> Field:
        self._check_ready(areas)
        return self._field(areas)

    def _check_dense_size(self, areas: Areas) -> None:
        if areas.n > MAX_DENSE_AREAS:
            raise InputError(
                f"{self!r} needs dense matrices, which are limited to {MAX_DENSE_AREAS:,} areas; "
                f"this map has {areas.n:,}. Use a sparse prior, such as dm.BYM2 or dm.Leroux."
            )
        check_room(
            8 * _DENSE_COPIES * areas.n**2,
            f"The dense matrices of {type(self).__name__} on {areas.n:,} areas",
            "Use a sparse prior, such as dm.BYM2 or dm.Leroux.",
        )


def scalar(name: str, parameter: Parameter, value: Any) -> Scalar:
    if value is None:
        value = parameter.default
    return Scalar(name, parameter, value if isinstance(value, float) else as_hyperprior(value))


def graph_of(areas: Areas) -> Graph:
    return areas if isinstance(areas, Graph) else areas.graph


def position_of(areas: Areas, area: object) -> int:
    if str(area) not in areas.ids:
        raise InputError(f"No area has the id {area!r}. Ids look like {areas.ids[0]!r}.")
    return areas.ids.index(str(area))


def mainlands(graph: Graph) -> Integers:
    """Number the components of two or more areas; islands get −1."""
    large = np.bincount(graph.labels) > 1
    return np.where(large, np.cumsum(large) - 1, -1)[graph.labels]
