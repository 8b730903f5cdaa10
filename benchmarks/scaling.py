"""Large maps: a default BYM2 fit with its peak memory, and then grids of growing size.

usage: python benchmarks/scaling.py [FOLDER]

A factorisation's work is the sum of its squared column lengths. Memory is read as Linux gives it.
"""

import resource
import sys
import time
import warnings

import numpy as np
from common import hardware, load, median_seconds

import dmtoolkit as dm
from dmtoolkit.areas.lookup import edges_of
from dmtoolkit.numerics.pattern import analyse

SIDES = 89, 281  # about 7,900 areas, and ten times that
SPARSE = [dm.ICAR(), dm.BYM(), dm.BYM2(), dm.ProperCAR(), dm.Leroux(), dm.StudentT()]
SPARSE += [dm.Slash(per_area=True), dm.NeighbourhoodMixture(orders=[1, "all"])]


def peak():
    return f"peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB"


def whole_fit(folder):
    data, began = load(folder), time.perf_counter()
    fit = dm.fit(data, dm.BYM2(), seed=1, progress=False)
    seconds, checks = time.perf_counter() - began, fit.diagnostics()
    fit.risks(), fit.criteria()
    print(
        f"{data.n:,} areas: {seconds:.1f} s, R-hat {checks.r_hat.max():.3f}, "
        f"ESS {checks.ess.min():.0f}; with risks and criteria, {peak()}"
    )


def seconds_per_iteration(data):
    reports = []

    def note(progress):
        if progress.stage == "sampling":
            reports.append((time.perf_counter(), progress.done))

    dm.fit(data, dm.BYM2(), chains=1, draws=300, seed=1, progress=note)
    seconds, iterations = np.subtract(reports[-1], reports[0])
    return seconds / iterations


def grids():
    found = []
    for side in SIDES:
        data = dm.simulate(dm.Graph.grid(side, side), dm.BYM2(0.3, 0.7), seed=1)
        pattern, _ = analyse(data.n, *edges_of(data.graph.adjacency)[0])
        work = np.sum(np.diff(pattern.start).astype(float) ** 2)
        found.append((seconds_per_iteration(data), work))
        print(f"{data.n:,} areas: {1000 * found[-1][0]:.1f} ms an iteration, work {work:.3g}")
    print("Time grew {:.1f} times, and work {:.1f} times".format(*np.divide(found[1], found[0])))
    for prior in SPARSE:
        seconds = median_seconds(prior.fixed(data).tcv, data, repeats=1)
        print(f"TCV of {prior}: {seconds:.1f} s")
    print(f"{peak()}; one n × n array would be {8 * data.n**2 / 2**30:.0f} GiB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", dm.ConvergenceWarning)
    print(hardware())
    for folder in sys.argv[1:]:
        whole_fit(folder)
    grids()
