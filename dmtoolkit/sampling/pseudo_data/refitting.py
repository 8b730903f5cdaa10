"""Fitting the pseudo-data to where the chains have been."""

from collections.abc import Callable, Sequence

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.pseudo_data.propagation import has_walls, matched_pseudo_data
from dmtoolkit.sampling.pseudo_data.recording import Moments
from dmtoolkit.sampling.snapshots import Marginals


def refit_pseudo_data(
    counts: Counts,
    moments: Sequence[Moments],
    iterations: int,
    marginals: Callable[[], Marginals],
) -> Floats:
    """Give each pseudo-datum its count's mean slope and curvature over a window, and start anew.

    `marginals` gives η's means and variances under the old pseudo-data, where the chains are now.
    It is called only for the counts whose likelihood has walls. Returns the mean of η.
    """
    sums = [[chain.eta, chain.slope, chain.curvature] for chain in moments]
    eta, slope, curvature = np.mean(sums, axis=0) / iterations
    for chain_sums in sums:
        for array in chain_sums:
            array[:] = 0
    weight, linear = curvature, slope + curvature * eta
    if (walled := has_walls(counts)).any():
        weight, linear = np.where(
            walled, matched_pseudo_data(counts, marginals()), [weight, linear]
        )
    usable = np.isfinite(weight * linear)
    counts.weight[usable] = weight[usable]
    counts.linear[usable] = linear[usable]
    return eta
