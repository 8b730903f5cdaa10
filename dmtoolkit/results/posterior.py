"""All that a finished fit holds. The modules beside this one work their tables out from it.

`Fit` is its public face, whose few members are promised to users. The rest of the package reaches
the contents through `results.fit.posterior_of`.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.data import whole_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors import Prior
from dmtoolkit.results import means
from dmtoolkit.results.diagnostics import Diagnostics, risks_are_stuck
from dmtoolkit.results.pointwise import draw_counts
from dmtoolkit.sampling.snapshots import Snapshots
from dmtoolkit.sampling.target import Target

Sampler = Literal["default", "textbook"]


@dataclass(frozen=True)
class Run:
    """How a fit was made."""

    seed: int
    warm_up: int  # iterations of each chain
    thin: int
    prior_only: bool
    priors: dict[str, str]  # of everything estimated, defaults included
    summarised: tuple[str, ...]
    without_mean: tuple[str, ...]
    columns: tuple[str, ...]  # the covariates as they were asked for
    coefficients: tuple[list[float], ...]  # the means, and the precisions, of their priors
    mean_without_a_count: means.Mean
    cautions: tuple[str, ...] = ()
    sampler: Sampler = "default"
    acceptance: dict[str, float] = field(default_factory=dict)  # of each kind of move


class SamplerStates(NamedTuple):
    """Some of the chains' whole states, which hold more than the draws do."""

    target: Target
    snapshots: Snapshots  # with a first axis for the chains


@dataclass(eq=False)
class Posterior:
    data: AreaData  # with periods, their `cells_of`, which the draws of the risk follow too
    prior: Prior
    covariates: tuple[str, ...]  # the names of the coefficients
    draws: dict[str, Floats]
    run: Run
    checks: dict[str, Diagnostics]  # of every quantity that has to converge
    # The conditional predictive ordinates, by the method that found them.
    ordinates: dict[str, Floats] = field(default_factory=dict)
    # These serve the default method, and are let go once it has been used.
    states: SamplerStates | None = None

    def __post_init__(self) -> None:
        for array in self.draws.values():
            array.flags.writeable = False

    @property
    def converged(self) -> bool:
        all_pass = all(check.passes() for check in self.checks.values())
        return all_pass and not risks_are_stuck(self.checks)

    @property
    def per_area(self) -> list[str]:
        """The names of the draws that have a number for each area."""
        return [name for name in self.checks if name not in self.run.summarised]

    def need_counts(self) -> None:
        if self.run.prior_only:
            raise InputError("This needs a fit to the counts. Fit again without prior_only.")

    def generator(self, seed: int | None) -> np.random.Generator:
        """Random numbers from this seed, or by default from the fit's own."""
        return np.random.default_rng(self.run.seed if seed is None else seed)

    def predict(self, seed: int | None = None) -> Floats:
        return draw_counts(self.data, self.draws["risk"], self.generator(seed))

    def estimated_prior(self) -> Prior:
        estimates = {
            name: (np.median if name in self.run.without_mean else np.mean)(draws, axis=(0, 1))
            for name, draws in self.draws.items()
            if name != "risk"
        }
        return self.prior.at_estimates(estimates)

    def entries(self, name: str) -> list[str] | list[int]:
        """The names along the last axis of a vector's draws."""
        if name in self.per_area:
            return list((self.data if name == "risk" else whole_of(self.data)).ids)
        if name == "beta":
            return list(self.covariates)
        if named := self.prior.entries(name, self.data):
            return [entry.name for entry in named]
        return list(range(self.draws[name].shape[-1]))

    def labels(self, name: str) -> list[str]:
        """A label for each number among these draws, such as "sigma" or "beta[income]"."""
        if self.draws[name].ndim == 2:
            return [name]
        return [f"{name}[{entry}]" for entry in self.entries(name)]
