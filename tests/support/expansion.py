"""The sampler's own slope and curvature of each area's log likelihood."""

from dmtoolkit.numerics.compiled import kernel
from dmtoolkit.sampling.counts.likelihood import count_of, site


@kernel
def linearise(counts, eta):
    """Set the pseudo-data to the log likelihood's second-order expansion at η."""
    for i in range(len(eta)):
        _, slope, curvature = site(count_of(counts, i), eta[i])
        counts.weight[i], counts.linear[i] = curvature, slope + curvature * eta[i]
