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
            """The prior with its paper's hyperpriors. `note` says where a default stands."""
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
    """A prior for the areas' effects b.

    Give a parameter a number to fix it, or a scipy.stats distribution (or nothing) to have it
    estimated. Covariance, draws and TCV need every parameter fixed.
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
        """What a user of this prior should know, such as that its covariance is approximate."""
        return f"{self._publication_note} {self._caveat()}".strip()

    def parameters(self, areas: Areas | None = None) -> dict[str, Parameter]:
        """Each parameter's declaration, with its range and default on these areas if given."""
        fields = dataclasses.fields(self)
        return {field.name: field.metadata["parameter"] for field in fields if field.metadata}

    def replace(self, **changes: Any) -> Self:
        """A copy with some parameters changed."""
        names = [field.name for field in dataclasses.fields(self)]
        if unknown := sorted(changes.keys() - set(names)):
            raise InputError(
                f"{type(self).__name__} has no {', '.join(unknown)}. It has {', '.join(names)}."
            )
        return dataclasses.replace(self, **changes)

    def fixed(self, areas: Areas | None = None) -> Self:
        """A copy in which every parameter that is not yet a number has a typical value."""
        declared = self.parameters(areas)
        return self.replace(**{name: declared[name].start for name in self._unfixed()})

    def covariance(self, areas: Areas) -> Floats:
        """The (n, n) covariance of the effects."""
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
        """Each area's marginal variance."""
        return self._checked_field(areas).variances()

    def correlation(self, areas: Areas, area: str | None = None) -> Floats:
        """The (n, n) correlation of the effects, or each area's with the one whose id is given."""
        if area is None:
            covariance = self.covariance(areas)
            sd = np.sqrt(np.diag(covariance))
            return np.clip(covariance / np.outer(sd, sd), -1, 1)
        field = self._checked_field(areas)
        position = position_of(areas, area)
        row = field.times_covariance(np.eye(1, areas.n, position)[0])
        return np.clip(row / np.sqrt(field.variances() * row[position]), -1, 1)

    def tcv(self, areas: Areas, free_level: bool = False) -> float:
        """The total conditional variance Σᵢ Var(bᵢ | all other b): small means strong smoothing.

        This is the published form (Retegui, Gelfand, Etxeberria and Ugarte, 2025). With
        `free_level`, the mean of each connected group of areas is first projected out, which
        removes that form's jump where a convolution's independent part vanishes.
        """
        field = self._checked_field(areas)
        levels = mainlands(graph_of(areas)) if free_level else np.full(areas.n, -1)
        return float(field.conditional_variances(levels).sum())

    def sample(self, areas: Areas, size: int = 1, seed: int | None = None) -> Floats:
        """(size, n) exact draws. One seed gives one noise, so draws morph with the parameters."""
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
