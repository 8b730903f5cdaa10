"""How SMARS's cost grows on square grids, beside the work n·w² of a banded factorisation.

w is the bandwidth of ΛᵀΛ in reverse Cuthill–McKee order, where Λ spreads the sources over the
areas. The smallest grid is timed in turns with each of the others.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from processes import ONE_BLAS_THREAD, Process
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

import dmtoolkit as dm
from speeds import cells
from speeds.cases import FIXED_SMARS, SMARS_ORDER, rehearse, time_fit
from speeds.measure import in_turns, speed_ratio

TITLE = "The growth of SMARS's cost, with ratios to the smallest grid"
SMALLEST, LARGER = 32, (64, 96)
TRUTH = dm.SMARS(sigma=0.3, omega=[1 / (SMARS_ORDER + 1)] * (SMARS_ORDER + 1))


class Grid(NamedTuple):
    side: int

    model, draws, has_data = FIXED_SMARS, None, True  # default run lengths

    def __str__(self):
        return f"{self.model}, {self.side}x{self.side}"

    def load(self):
        return dm.simulate(dm.Graph.grid(self.side, self.side), TRUTH, expected=5, seed=1)


def cases(options):
    return [Grid(side) for side in LARGER]


def bandwidth(side):
    reach = dm.Graph.grid(side, side).within(SMARS_ORDER).astype(float) + sparse.eye_array(side**2)
    product = sparse.csr_array(reach.T @ reach)
    place = np.argsort(reverse_cuthill_mckee(product, symmetric_mode=True))
    rows, columns = product.nonzero()
    return int(np.max(place[rows] - place[columns]))


def show(grid, runs, smallest):
    band = bandwidth(grid.side)
    work, least_work = (grid.side * band) ** 2, (SMALLEST * bandwidth(SMALLEST)) ** 2
    seconds = np.array([run.seconds for run in runs])
    cells.row(
        grid,
        f"{grid.side**2:,}",
        cells.converged(runs),
        cells.number(np.median(seconds)),
        cells.number(np.median(seconds / [run.seconds for run in smallest])),
        cells.number(np.median([1000 / run.rate for run in runs])),
        cells.number(speed_ratio(smallest, runs)),
        band,
        f"{work:.2e}",
        cells.number(work / least_work),
    )


def report(cases, options):
    titles = "CPU seconds", "Ratio", "CPU ms an effective draw", "Ratio", "w", "n·w²"
    cells.heading("Fit", "Areas", "Converged", *titles, "Ratio")
    first = Grid(SMALLEST)
    with Process(**ONE_BLAS_THREAD) as process:
        process.call(rehearse, first)
        for grid in cases:
            process.call(rehearse, grid)
            pairs = [
                in_turns(*(partial(process.call, time_fit, it, seed) for it in (first, grid)))
                for seed in options.seeds
            ]
            smallest, runs = zip(*pairs, strict=True)
            if grid == cases[0]:
                show(first, smallest, smallest)
            show(grid, runs, smallest)
