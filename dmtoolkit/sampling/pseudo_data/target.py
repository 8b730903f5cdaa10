"""The posterior to be sampled: a prior's structure, its hyperpriors, the counts and the design."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import pointer_to
from dmtoolkit.priors.family import Scalar
from dmtoolkit.priors.structure import Inputs, Structure, links_of
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.density_tables import DensityTable, pack
from dmtoolkit.sampling.model import Point, Regression, Work, build_model, new_point, new_work

_WIDE = 0.4  # a hyperprior's spread, on the unbounded scale


class Target:
    """Everything that chains share. Only the pseudo-data in `counts` change, during warm-up."""

    def __init__(
        self,
        structure: Structure,
        scalars: Sequence[Scalar],
        counts: Counts,
        regression: Regression,
    ) -> None:
        self.structure, self.scalars, self.counts = structure, scalars, counts
        self.pattern, self.model = build_model(structure, regression)
        self.tables = {
            position: DensityTable(setting, parameter.lower, parameter.upper, name)
            for position, (name, parameter, setting) in enumerate(scalars)
            if not isinstance(setting, float)
        }
        starts = [
            table.start_and_width(np.ravel(scalars[position].parameter.start)[0])
            for position, table in self.tables.items()
        ]
        start, width = np.reshape(starts, (-1, 2)).T
        self.start = np.r_[start, structure.theta]
        self.width = np.minimum(np.r_[width, np.ones(len(structure.theta))], 1.0)
        self.inputs = Inputs(
            pack(self.tables),
            bool(0 in self.tables and width[0] > _WIDE),
            np.array(structure.per_area, dtype=float, order="C"),
            np.array(structure.matrix, dtype=float, order="C"),
            np.array(structure.options, dtype=float),
            links_of(structure.graph),
        )
        reported = sum(map(structure.size_of, structure.reported.values()))
        fixed = [setting if isinstance(setting, float) else 0.0 for _, _, setting in scalars]
        self.values = np.r_[fixed, np.zeros(reported)]

    def new_point(self, theta: Floats) -> Point:
        return new_point(self.structure, self.pattern, self.model, theta, self.values)

    def new_work(self, point: Point) -> Work:
        return new_work(self.pattern, self.model, point)

    @property
    def shared(self) -> tuple[Any, ...]:
        """The kernels' first arguments."""
        return self.inputs, self.pattern, self.model, self.counts

    def set_terms(self, point: Point) -> Callable[..., float]:
        return pointer_to(self.structure.hook, self.inputs, point.terms)
