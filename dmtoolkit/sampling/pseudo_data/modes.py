"""Pseudo-data for patterns in time, in place of those for single periods.

An area's η over all its periods can be written as a sum of fixed patterns, or *modes*: a level, a
slope, a bend and so on. Suppose that the counts say about as much of each mode whatever the others
are, and that the prior treats the modes as nearly independent too. Then give each area's share of
each mode a pseudo-datum of its own. The normal posterior falls apart into one map for each mode,
and costs no more than that many spatial ones.

The draws stay exact, since all that this leaves out is put back in the excess. The counts' part of
it is found in `whitening.py`. The prior's, if there is any, is the structure's `remainder`. Only
their speed depends on those two suppositions, which are put to the test twice in warm-up.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Self

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.free_memory import check_room
from dmtoolkit.sampling.counts.likelihood import Counts, make_counts
from dmtoolkit.sampling.pseudo_data.mismatch import extreme_curvatures
from dmtoolkit.sampling.pseudo_data.state import Actual
from dmtoolkit.sampling.pseudo_data.target import TermsTarget
from dmtoolkit.sampling.structure import Regression, Scalar, Structure

# The curvatures of `mismatch.py`, between which the modes are kept.
_LEAST_CURVATURE, _MOST_CURVATURE = 0.5, 1.5
_LEAST_ACCEPTANCE = 0.5
_LARGEST_ETA = 50.0


class ModalTarget(TermsTarget):
    """Its terms give each area's share of each mode, and not its effect in each period.

    `basis` has a row for each period and a column for each mode. `by_period` makes the same
    posterior in the usual form, with the same θ.
    """

    def __init__(
        self,
        structure: Structure,
        scalars: Sequence[Scalar],
        counts: Counts,
        regression: Regression,
        basis: Floats,
        by_period: Callable[[], TermsTarget],
    ) -> None:
        super().__init__(structure, scalars, counts, regression, basis)
        self._basis, self._inverse, self._by_period = (
            basis,
            np.linalg.inv(basis).astype(float),
            cache(by_period),
        )
        self._centre = _first_centre(counts, len(basis))
        design = self._in_modes(self._inverse, self.regression.design)
        self.model = self.model.replace(design=design)
        self._use(counts)

    def with_counts(self, counts: Counts) -> Self:
        other = super().with_counts(counts)
        other._use(counts)
        return other

    def count_by_count(self) -> TermsTarget:
        return self._by_period().with_counts(self.counts)

    def replacement(self, thetas: Floats, acceptance: float | None = None) -> TermsTarget | None:
        with np.errstate(all="ignore"):
            least, most = np.median([extreme_curvatures(self, it) for it in thetas], axis=0)
        is_accepted = acceptance is None or acceptance > _LEAST_ACCEPTANCE
        if is_accepted and least > _LEAST_CURVATURE and most < _MOST_CURVATURE:
            return None
        self.counts.weight[:], self.counts.linear[:] = self._first_pseudo_data
        other = self.count_by_count()
        check_room(
            8 * len(thetas) * other.numbers_of_a_chain,
            "Sampling these counts period by period",
            "Use fewer chains, add the counts up into fewer periods, or use a simpler prior.",
        )
        return other

    def follow_pseudo_data(self, centre: Floats) -> None:
        """Match the slope of the counts' own pseudo-data at `centre`, and each mode's curvature."""
        if abs(centre).max() < _LARGEST_ETA:  # or else it has run away, and will be replaced
            self._centre = centre
        centre = self._centre
        counts, of_modes = self.counts, self.model.counts
        of_modes.weight[:] = self._in_modes(self._basis.T**2, counts.weight)
        of_modes.linear[:] = self._in_modes(self._basis.T, counts.linear - counts.weight * centre)
        of_modes.linear[:] += of_modes.weight * self._in_modes(self._inverse, centre)

    def _use(self, counts: Counts) -> None:
        nothing = np.zeros(self.size)
        self._first_pseudo_data = counts.weight.copy(), counts.linear.copy()
        bare = counts.replace(
            weight=nothing, linear=nothing
        )  # whose excess is the whole likelihood
        self.model = self.model.replace(
            counts=make_counts(False, nothing, nothing, nothing, nothing),
            actual=Actual(bare, self.regression.design, self._basis),
        )
        self.follow_pseudo_data(self._centre)

    def _in_modes(self, matrix: Floats, values: Floats) -> Floats:
        """Multiply each area's series, in the last axis of `values`, by a matrix."""
        series = values.reshape(*values.shape[:-1], len(matrix), -1)
        return (matrix @ series).reshape(values.shape)


def _first_centre(counts: Counts, periods: int) -> Floats:
    """Each period's level plus each area's, roughly. Warm-up soon finds a better one."""
    weight, linear = counts.weight.reshape(periods, -1), counts.linear.reshape(periods, -1)
    centre = np.zeros(weight.shape)
    for axis in (None, 0, 1):
        gap = np.sum(linear - weight * centre, axis, keepdims=True)
        centre += gap / (1 + weight.sum(axis, keepdims=True))
    return centre.ravel()
