"""What the priors share that put the areas into groups of equal risk."""

import numpy as np

from dmtoolkit.areas.lookup import Areas, edges_of, graph_of
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import kernel
from dmtoolkit.priors.common.charts import Borders

SEED = 20_000_301  # fixed, so that a prior's correlations are the same every time
SIMULATIONS = 2000  # which leaves a correlation with a standard error of 0.011 at most
_BLOCK = 2_000_000  # numbers worked on at a time


def share_together(groups: Integers) -> Floats:
    """For each pair of areas, the share of these (maps, areas) that have them in one group."""
    by_area = np.ascontiguousarray(groups.T, np.int16)
    together = np.empty((len(by_area),) * 2)
    _count_together(by_area, together)
    return together / len(groups)


@kernel
def _count_together(by_area: Integers, out: Floats) -> None:
    for i in range(len(by_area)):
        for j in range(i + 1):
            first, second, same = by_area[i], by_area[j], np.int16(0)
            for row in range(len(first)):
                same = np.int16(same + np.int16(first[row] == second[row]))
            out[i, j] = out[j, i] = same


def borders_between(groups: Floats, areas: Areas, title: str, caption: str) -> Borders:
    """Each border's chance of dividing two groups, from (chains, draws, areas) of the groups."""
    pairs, _ = edges_of(graph_of(areas).adjacency)
    pooled = groups.reshape(-1, areas.n)
    step = max(_BLOCK // max(pairs.shape[1], 1), 1)
    divided = sum(
        np.sum(block[:, pairs[0]] != block[:, pairs[1]], axis=0)
        for block in (pooled[first : first + step] for first in range(0, len(pooled), step))
    )
    return Borders(title, "", "", caption, pairs, np.divide(divided, len(pooled)))
