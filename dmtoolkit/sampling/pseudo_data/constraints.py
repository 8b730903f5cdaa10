"""Making groups of unknowns sum to zero, exactly.

The unknowns are x = L⁻ᵀz. A sum aᵀx is then (L⁻¹a)ᵀz, so it is zero if z has no part along the
direction L⁻¹a. Taking that part out of z conditions x on the sum. It keeps the factor sparse, and
unlike recentring x afterwards, it gives the right distribution.

Source: conditioning by kriging, as in Rue and Held (2005), here done before the last solve.
"""

import math

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.cholesky import forward_each
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.vectors import copy
from dmtoolkit.sampling.pseudo_data.layout import Constraints, Layout
from dmtoolkit.sampling.pseudo_data.state import Gaussian


@inner
def find_directions(
    layout: Layout, factor: Floats, pull: float, gaussian: Gaussian, sums: Floats
) -> float:
    """Set the directions for this factor. Return what the constraints add to ½ ln det."""
    constraints, total = layout.constraints, 0.0
    for round_ in range(len(constraints.members)):
        copy(constraints.members[round_], gaussian.direction[round_])
    forward_each(layout.pattern, factor, gaussian.direction, sums)
    for round_ in range(len(constraints.members)):
        direction = gaussian.direction[round_]
        project(constraints, gaussian, round_, direction, sums)
        _sum_by_block(constraints, direction, direction, sums)
        for block in range(constraints.is_pull.shape[1]):
            variance = sums[block]  # of the sum that is constrained
            if variance == 0:  # this block has had all its constraints
                continue
            if constraints.is_pull[round_, block]:
                total += 0.5 * math.log(1 - pull * variance)
                gaussian.shrink[round_, block] = 1 - 1 / math.sqrt(1 - pull * variance)
            else:
                total += 0.5 * math.log(variance)
                gaussian.shrink[round_, block] = 1.0
            sums[block] = 1 / math.sqrt(variance)
        for run in range(len(constraints.run_block)):
            to_unit_length = sums[constraints.run_block[run]]
            for s in range(constraints.run_start[run], constraints.run_stop[run]):
                direction[s] *= to_unit_length
    return total


@inner
def project(
    constraints: Constraints, gaussian: Gaussian, rounds: int, z: Floats, sums: Floats
) -> None:
    """Take out of z its part along each direction, for this many rounds of constraints."""
    for round_ in range(rounds):
        direction = gaussian.direction[round_]
        _sum_by_block(constraints, direction, z, sums)
        for run in range(len(constraints.run_block)):
            block = constraints.run_block[run]
            loss = sums[block] * gaussian.shrink[round_, block]
            for s in range(constraints.run_start[run], constraints.run_stop[run]):
                z[s] -= loss * direction[s]


@inner
def _sum_by_block(constraints: Constraints, first: Floats, second: Floats, sums: Floats) -> None:
    for block in range(constraints.is_pull.shape[1]):
        sums[block] = 0.0
    for run in range(len(constraints.run_block)):
        total = 0.0
        for s in range(constraints.run_start[run], constraints.run_stop[run]):
            total += first[s] * second[s]
        sums[constraints.run_block[run]] += total
