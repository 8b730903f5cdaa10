"""All that the rest of the package asks of a prior.

Nothing outside `priors/` knows one prior from another. It calls the members below, and a prior's
module overrides those in which it is special. Only `structure` has no default, so a new prior can
start with that alone: docs/adding-a-prior.md does.

These members are for the authors of priors. They are no part of the interface promised to users,
which `base.py` adds.
"""

import dataclasses
import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar, Self

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.lookup import Areas
from dmtoolkit.areas.periods import span_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.free_memory import check_room
from dmtoolkit.numerics.compiled import is_from_outside
from dmtoolkit.priors.common.charts import Chart, Curve, Quantity
from dmtoolkit.priors.common.controls import Control, Entry
from dmtoolkit.priors.common.description import Description, from_docstring
from dmtoolkit.priors.common.fields import Field
from dmtoolkit.priors.common.hyperpriors import Hyperprior
from dmtoolkit.priors.common.parameters import Parameter, Simplex
from dmtoolkit.priors.common.spelling import describe
from dmtoolkit.priors.common.summing import as_dense_field, as_markov_field
from dmtoolkit.priors.common.vetting import vet
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.pseudo_data.probing import Probe
from dmtoolkit.sampling.pseudo_data.target import TermsTarget
from dmtoolkit.sampling.structure import Regression, Scalar, Structure
from dmtoolkit.sampling.sweeps.target import SweepTarget
from dmtoolkit.sampling.target import Target

MAX_DENSE_AREAS = 3_000
_DENSE_COPIES = 9  # the most (n, n) arrays that any dense prior holds at once

Draws = Mapping[str, Floats]  # by name, with the chains and the draws on the first two axes


@dataclasses.dataclass(frozen=True, repr=False)
class Family(ABC):
    """A family of priors, as its author sees it."""

    # ---- The model

    @abstractmethod
    def structure(self, areas: Areas) -> Structure:
        """The terms that add up to the random effects, and the hook that sets their numbers."""

    def target(self, areas: Areas, counts: Counts, regression: Regression) -> Target:
        """The posterior to be sampled. Override it only to have another engine sample it."""
        scalars = list(self.scalars(areas))
        return TermsTarget(self.checked_structure(areas), scalars, counts, regression)

    def textbook_target(self, areas: Areas, counts: Counts, regression: Regression) -> SweepTarget:
        """The same posterior, for the plain sampler of its paper or of the textbooks."""
        raise NotImplementedError

    @classmethod
    def has_textbook_sampler(cls) -> bool:
        """A subclass with a model of its own does not inherit a sampler for its parent's."""
        author = next(kind for kind in cls.__mro__ if "textbook_target" in vars(kind))
        return author is not Family and all(
            getattr(cls, name) is getattr(author, name, None) for name in ("structure", "target")
        )

    def textbook_refusal(self) -> str:
        """Why its textbook sampler can't take these settings, and what to do. Empty if it can."""
        return ""

    def field(self, areas: Areas) -> Field:
        """The effects' normal distribution, all parameters being fixed.

        By default it is worked out from `structure`. The bundled priors write it out instead, so
        that a slider never waits for the compiler, and the tests can hold one against the other.
        """
        structure = self.checked_structure(areas)
        if any(
            np.size(start) for start in [*structure.coordinates.values(), *structure.local.values()]
        ):
            raise NotImplementedError(
                f"{type(self).__name__} has coordinates of its own, so its effects are not normal "
                "even at fixed parameters. Give it a field(), with their covariance, and a draw()."
            )
        probe = Probe(structure, list(self.scalars(areas)), areas.n)
        probe.call_hook()
        terms = probe.terms()
        if sparse_form := as_markov_field(terms, areas.n):
            return sparse_form
        self.check_dense_size(areas)
        return as_dense_field(terms)

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        """Random effects from the prior. A prior that is not normal must override this."""
        return self.field(areas).sample(size, rng)

    def made_normal(self, areas: Areas, rng: np.random.Generator) -> Self:
        """A copy at one draw of its local coordinates, for a space-time prior to draw maps from."""
        return self

    # ---- Facts about it, which decide the cautions and the summaries that a fit gives

    is_over_time: ClassVar[bool] = False  # whether it is for data with periods, and only for those
    level_can_drift: ClassVar[bool] = True  # whether mean(b) can trade places with the intercept
    sets_own_level: ClassVar[bool] = False  # whether it needs no intercept, unless it is given one
    has_heavy_tails: ClassVar[bool] = False  # heavier than a normal's, at fixed parameters

    def own_cautions(self, draws: Draws) -> tuple[str, ...]:
        """Any sign in a fit's draws that the prior's settings have held the results back."""
        return ()

    @property
    def needs_neighbours(self) -> bool:
        return True

    @property
    def has_independent_part(self) -> bool:
        """Whether each area has an effect of its own, beside any spatial field."""
        return getattr(self, "sigma_iid", 0.0) != 0.0

    # ---- Its parameters

    @abstractmethod
    def parameters(self, areas: Areas | None = None) -> dict[str, Parameter]:
        """`Prior` reads them from the class's fields. Override it if they depend on the map."""

    @abstractmethod
    def replace(self, **changes: object) -> Self:
        """`Prior` supplies this."""

    def unfixed(self) -> list[str]:
        """The names of the parameters that a fit would estimate."""
        values = {name: getattr(self, name) for name in self.parameters()}
        return [name for name, value in values.items() if not isinstance(value, float | tuple)]

    def scalars(self, areas: Areas) -> Iterator[Scalar]:
        """The numbers that the sampler sets for the hook: fixed, or each from its hyperprior."""
        for name, parameter in self.parameters(areas).items():
            if not isinstance(parameter, Simplex):  # weights are left to the hook
                yield parameter.scalar(name, getattr(self, name))

    def published_hyperpriors(self) -> Mapping[str, Hyperprior | None]:
        """The hyperpriors that the prior's paper states; None for one that is our default."""
        return {}

    def at_estimates(self, estimates: Mapping[str, Floats]) -> Self:
        """A copy fixed at a fit's estimates."""
        return self.replace(**{name: estimates[name] for name in self.unfixed()})

    # ---- Its words

    publication_note: ClassVar[str] = ""  # `as_published` sets it

    def description(self) -> Description:
        """Its name, formula and assumptions, which the apps show."""
        return from_docstring(type(self))

    def in_numbers(self, areas: Areas) -> str:
        """A sentence on what its parameters mean at their present values, all being fixed."""
        return ""

    def caveat(self) -> str:
        """Anything that a user should know, such as that its covariance is approximate."""
        return ""

    def tcv_warning(self, tcv: float, total_variance: float) -> str:
        """Why its total conditional variance misleads at these values, if it does."""
        return ""

    def own_curves(self, areas: Areas, origin: int) -> list[Curve]:
        """What there is to see of it beyond what all priors have. `origin` is the chosen area."""
        return []

    # ---- Its controls

    @classmethod
    def variants(cls, factor: str | None) -> list[Self]:
        """The family's entries in the apps' menus. `factor` names a risk factor, if there is one.

        Each variant that has compiled code of its own should be here, as these are also the priors
        that `dmtoolkit compile` rehearses.
        """
        arguments = inspect.signature(cls).parameters
        given = {"factor": factor} if "factor" in arguments else {}
        required = {name for name, it in arguments.items() if it.default is it.empty}
        if None in given.values() or required - given.keys():
            return []
        try:
            return [cls(**given)]
        except InputError:  # a half-written prior must not keep the apps from opening
            return []

    def variant_name(self) -> str:
        """The entry of those menus that this prior belongs under."""
        return type(self).__name__

    def own_controls(self) -> list[Control[Self]]:
        """Sliders beyond those of its parameters, all of which are fixed."""
        return []

    def entries(self, name: str, areas: Areas | None) -> list[Entry]:
        """Names for the numbers of a parameter that is a list. By default they are numbered."""
        return []

    def for_another_map(self) -> Self:
        """A copy without whatever belongs to one map alone."""
        return self

    def for_link(self, most: int) -> Self:
        """The prior as a page may take it from a link, which must not be able to tie up a server.

        It may need no more than `most` sliders for any one parameter.
        """
        if any(isinstance(value, tuple) and len(value) > most for value in vars(self).values()):
            raise too_long_for_a_link(most)
        return self

    # ---- Its results

    def own_quantities(self) -> dict[str, Quantity]:
        """How to present what its hook reports, and any of its `own_columns`."""
        return {}

    def own_columns(self, draws: Draws) -> dict[str, Floats]:
        """Columns for the table of risks, beyond the means of what it reports for each area."""
        return {}

    def own_charts(self, draws: Draws, areas: Areas) -> dict[str, Chart]:
        """The figures of a fit that only this family has."""
        return {}

    def stretches(self, values: Mapping[str, Floats]) -> Iterator[tuple[float, Floats | float]]:
        """Factors by which an area's effect might be stretched, each with the log of its chance.

        They serve to predict a count from all the others. A prior needs them only if an area has a
        scale of its own, which its own count holds in place. `values` has a row for each draw.
        """
        yield 0.0, 1.0

    @property
    def rarest_predictable(self) -> float:
        """The smallest tail probability that `stretches` reach. A rarer count is refitted."""
        return 0.0

    # ---- Checks, which raise an InputError that says what to do

    def check_areas(self, areas: Areas) -> None:
        if not isinstance(areas, Areas):
            raise InputError(
                "A prior works on a dm.Graph or a dm.AreaData, such as dm.Graph.line(51); "
                f"got {type(areas).__name__}."
            )
        if isinstance(areas, AreaData) and areas.periods and not self.is_over_time:
            raise InputError(
                f"{type(self).__name__} is a prior for one map, and these data have "
                f"{span_of(areas.periods)}. Put a spatial prior inside a space-time one, as in "
                "dm.AR1(dm.BYM2()), dm.Interaction(dm.BYM2()) or dm.LinearTrend(dm.BYM2()). Or "
                "read the table again without time=: where= keeps one period, and strata= adds "
                "them all up."
            )
        if self.needs_neighbours and isinstance(areas, AreaData) and not areas.has_neighbours:
            raise InputError(
                f"{type(self).__name__} needs to know which areas are neighbours. Give the data a "
                "map or a neighbours file, or use dm.IID."
            )

    def check_ready(self, areas: Areas) -> None:
        """Check that it suits these areas, and that every parameter is fixed."""
        self.check_areas(areas)
        if unfixed := self.unfixed():
            declared = self.parameters(areas)
            example = ", ".join(f"{name}={describe(declared[name].start)}" for name in unfixed)
            raise InputError(
                f"This needs every parameter of {self!r} fixed at a number. "
                f"Give it, for instance, {example}."
            )

    def checked_structure(self, areas: Areas) -> Structure:
        """If a user wrote the prior, its hook is given a trial first."""
        structure = self.structure(areas)
        if not isinstance(structure, Structure):
            raise InputError(f"{type(self).__name__}.structure must return a Structure.")
        if is_from_outside(type(self).structure):
            vet(structure, list(self.scalars(areas)), areas.n)
        return structure

    def checked_field(self, areas: Areas) -> Field:
        self.check_ready(areas)
        return self.field(areas)

    def check_dense_size(self, areas: Areas) -> None:
        """Call this before making a matrix with a row and a column for every area."""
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


def too_long_for_a_link(most: int) -> InputError:
    return InputError(f"A link may hold lists of up to {most} numbers.")
