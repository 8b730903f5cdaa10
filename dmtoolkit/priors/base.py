"""What a user can do with any prior. What a prior must supply in return is in `family.py`."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self, TypeVar, dataclass_transform

import numpy as np

from dmtoolkit.areas.lookup import Areas, graph_of, mainlands, position_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.free_memory import check_room
from dmtoolkit.priors.common.hyperpriors import describe
from dmtoolkit.priors.common.parameters import Parameter, whole
from dmtoolkit.priors.common.pickling import pack, unpack
from dmtoolkit.priors.family import Family

if TYPE_CHECKING:
    from IPython.lib.pretty import RepresentationPrinter

Class = TypeVar("Class", bound=type)

MAX_MATRIX_AREAS = 12_000
_MATRIX_COPIES = 7  # the most (n, n) arrays that are held at once, for a whole correlation matrix


@dataclass_transform(frozen_default=True)
def prior_class(cls: Class) -> Class:
    """Make a subclass of `Prior` an immutable record of its fields."""
    for name, value in vars(cls).items():
        if isinstance(value, Parameter):
            raise InputError(f"In {cls.__name__}, end the line for {name} with .field().")
    return dataclass(frozen=True, repr=False)(cls)  # type: ignore[return-value]


class _AsPublished:
    """Called on a class it makes a prior, and on a prior it fills in what was left out."""

    def __get__(self, prior: "Prior | None", kind: type["Prior"]) -> Callable[..., "Prior"]:
        def as_published(*arguments: object, **options: object) -> "Prior":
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
            stated = given.published_hyperpriors()
            left_open = [name for name in given.unfixed() if getattr(given, name) is None]
            made = given.replace(**{name: stated[name] for name in left_open if name in stated})
            if unstated := ", ".join(name for name in left_open if name not in stated):
                note = f"No published hyperprior is on record for {unstated}: the default stands."
                object.__setattr__(made, "publication_note", note)
            return made

        return as_published


@prior_class
class Prior(Family):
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

    as_published = _AsPublished()

    def __post_init__(self) -> None:
        if any(isinstance(value, dataclasses.Field) for value in vars(type(self)).values()):
            raise InputError(f"Put @prior_class on the line above class {type(self).__name__}.")
        for name, parameter in self.parameters().items():
            checked = parameter.check(getattr(self, name), f"{type(self).__name__}'s {name}")
            object.__setattr__(self, name, checked)

    def __repr__(self) -> str:
        pairs = ((field, getattr(self, field.name)) for field in dataclasses.fields(self))
        given = [f"{field.name}={describe(it)}" for field, it in pairs if it is not field.default]
        return f"{type(self).__name__}({', '.join(given)})"

    def __dir__(self) -> list[str]:
        """What a notebook offers to complete: the members for users, without those of `Family`."""
        hidden = vars(Family).keys() - vars(Prior).keys()
        return [name for name in super().__dir__() if name not in hidden]

    def __getstate__(self) -> Mapping[str, object]:
        """Some of SciPy's distributions need help to reach another process."""
        return pack(vars(self))

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(unpack(state))

    def _repr_pretty_(self, printer: "RepresentationPrinter", _cycle: bool) -> None:
        printer.text(f"{self!r}\n{self.note}".strip())

    @property
    def note(self) -> str:
        """What to know about this prior, such as that its covariance is approximate.

        It is an empty string if there is nothing to say.
        """
        return f"{self.publication_note} {self.caveat()}".strip()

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

    def replace(self, **changes: object) -> Self:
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
        return self.replace(**{name: declared[name].start for name in self.unfixed()})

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
        field = self.checked_field(areas)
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
        return self.checked_field(areas).variances()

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
        field = self.checked_field(areas)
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
        field = self.checked_field(areas)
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
        self.check_ready(areas)
        return self.draw(areas, size, np.random.default_rng(seed))


def defined_priors(below: type[Prior] = Prior) -> list[type[Prior]]:
    """Every kind of prior that has been defined, by us or by a user."""
    found = []
    for child in below.__subclasses__():
        if not inspect.isabstract(child):
            found.append(child)
        found += defined_priors(child)
    return found
