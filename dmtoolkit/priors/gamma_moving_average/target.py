"""The sampler of the gamma moving average: Hamiltonian paths that move everything at once.

The paper shares each count out among the sources, which makes them conjugate. But with large counts
those shares hardly move, and the length can't change without the sources.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import hook, kernel
from dmtoolkit.numerics.records import Record
from dmtoolkit.priors.common.gammas import move_shape
from dmtoolkit.priors.gamma_moving_average.density import PART_SHAPE, Model, log_density
from dmtoolkit.priors.gamma_moving_average.grid import Grid, new_axis, set_length
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.driver import Draws
from dmtoolkit.sampling.structure import Hook, Regression, Scalar
from dmtoolkit.sampling.sweeps.coefficients import new_coefficients
from dmtoolkit.sampling.sweeps.paths import (
    Path,
    begin_path,
    drift,
    end_path,
    feel_slope,
    fit_metric,
    kick,
    new_path,
)
from dmtoolkit.sampling.sweeps.target import Chain, SweepTarget

_SCATTER = 0.3  # of the first coordinates


class _State(Record):
    model: Model
    path: Path


@hook
def _sweep(state: _State, counts: Counts, rng: Generator) -> float:
    model, path = state.model, state.path
    move_shape(model.shape, path.position[len(path.position) - len(model.sources) :], rng)
    height = log_density(model, path.position, counts, path.gradient)
    steps, size = begin_path(path, height, rng)
    for _ in range(steps):
        kick(path, size / 2)
        drift(path, size)
        height = log_density(model, path.position, counts, path.gradient)
        feel_slope(path)
        kick(path, size / 2)
        if not height > path.hopeless:
            break
    if not end_path(path, height, rng):
        log_density(model, path.position, counts, path.gradient)
    return 0.0


@kernel
def _start(model: Model) -> None:
    set_length(model.columns, model.length.value)
    set_length(model.rows, model.length.value)


class GammaTarget(SweepTarget):
    """`overall_level` scales the priors of the two parts. It is None if the intercept has one."""

    windows = (15, 15, 20, 30, 50, 100, 100, 70)

    def __init__(
        self,
        grid: Grid,
        coords: Floats,
        overall_level: float | None,
        scalars: Sequence[Scalar],
        counts: Counts,
        regression: Regression,
    ) -> None:
        super().__init__(scalars, counts, regression)
        self._grid, self._coords, self._overall_level = grid, coords, overall_level
        self.reported = {"baseline": (), "latent": (), "sources": (grid.size,)}
        self.hyperpriors = {"baseline / (baseline + latent)": f"stats.beta{(PART_SHAPE,) * 2}"}
        if overall_level is not None:
            gamma = (
                f"stats.gamma({PART_SHAPE}, scale={math.exp(overall_level) / 2 / PART_SHAPE:.4g})"
            )
            replaced = "replaced by baseline and latent"
            self.hyperpriors = {"intercept": replaced, "baseline": gamma, "latent": gamma}

    @property
    def sweep(self) -> Hook:
        return _sweep

    @property
    def numbers_of_a_chain(self) -> int:
        edges = sum(map(len, self._grid))
        return super().numbers_of_a_chain + 6 * edges * self.size + 4 * self._grid.size**2

    def new_chain(self, rng: np.random.Generator) -> Chain:
        draw, design, weight = self.new_draw(), self.regression.design, self.counts.weight
        reported = draw.values[len(self.scalars) :]
        average, pull, spare = np.zeros((3, self.size))
        shares = weight if weight.any() else np.ones(self.size)
        model = Model(
            draw=draw,
            parts=reported[:2],
            sources=reported[2:],
            length=self.new_number("length", draw, rng),
            shape=self.new_number("shape", draw, rng),
            coefficients=new_coefficients(
                self.regression, self.counts, draw.coefficients, self._overall_level
            ),
            covariate_means=design.mean(axis=1),
            has_own_level=self._overall_level is not None,
            overall_level=self._overall_level or 0.0,
            shares_of_mean=shares / shares.sum(),
            columns=new_axis(self._grid.x_edges, self._coords[:, 0]),
            rows=new_axis(self._grid.y_edges, self._coords[:, 1]),
            average=average,
            pull=pull,
            along_row=np.zeros((len(self._grid.y_edges) - 1, self.size)),
            spare=spare,
        )
        _start(model)
        path = self._first_path(model, rng)
        moves = {"everything at once": path.move, "shape": model.shape.move}
        return Chain(_State(model, path), draw, moves)

    def _first_path(self, model: Model, rng: np.random.Generator) -> Path:
        design, weight = self.regression.design, self.counts.weight
        centred = np.vstack([design[:1], design[1:] - model.covariate_means[1:, None]])
        own_prior = np.r_[model.has_own_level, np.zeros(len(design) - 1)]
        errors = (centred**2 @ weight + self.regression.precision + own_prior) ** -0.5
        length = [float(model.length.position)] if model.length.is_estimated else []
        spread = min(float(model.shape.value) ** -0.5, 1.0)
        sources = rng.normal(0, _SCATTER * spread, self._grid.size)
        position = np.r_[model.coefficients.values, rng.normal(0, _SCATTER), length, sources]
        of_sources = (spread**-2 + weight.sum() / self._grid.size) ** -0.5
        others = np.full(len(position) - len(errors), of_sources)
        return new_path(position, np.r_[errors, others], max(self.windows))

    def tune(self, chains: Sequence[Chain], draws: Draws) -> None:
        paths = [chain.state.path for chain in chains if isinstance(chain.state, _State)]
        fit_metric(paths, draws["level"].shape[1])
