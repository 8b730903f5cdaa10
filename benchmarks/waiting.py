"""What a user waits for: a first fit, later ones, the import, the diagnostics, and two cores.

usage: python benchmarks/waiting.py

It needs the `benchmark` extra. Both sides start with empty caches, and fit BYM2 to North Carolina.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import hardware, median_seconds
from scipy import sparse

import dmtoolkit as dm
from dmtoolkit.results.diagnostics import diagnose

OURS = """
import dmtoolkit as dm
print(dm.fit(dm.datasets.load("north_carolina"), dm.BYM2(), draws=1000, seed=1).summary())
"""
STOP = "import os; os._exit(0)"  # the wait ends with the summary, and not with Python's tidying up
# The peer is handed the data and BYM2's scale, so that it waits for nothing of ours.
THEIRS = """
import arviz, numpy as np, nutpie, pymc as pm
first, second, y, expected, scale = np.load("data.npz").values()
with pm.Model() as model:
    sigma, phi = pm.HalfNormal("sigma"), pm.Uniform("phi")
    u, v = pm.ZeroSumNormal("u", sigma=1e4, shape=len(y)), pm.Normal("v", shape=len(y))
    pm.Potential("icar", -0.5 * ((u[first] - u[second]) ** 2).sum())
    eta = pm.Flat("intercept") + sigma * ((phi / scale) ** 0.5 * u + (1 - phi) ** 0.5 * v)
    pm.Poisson("y", expected * pm.Deterministic("risk", pm.math.exp(eta)), observed=y)
trace = nutpie.sample(nutpie.compile_pymc_model(model), chains=4, seed=1, progress_bar=False)
print(arviz.summary(trace, ["intercept", "sigma", "phi"]))
"""


def in_turns(*functions, repeats=11):
    """Each one's median seconds. Taking turns shares out the machine's slow spells."""
    times = [[median_seconds(it, repeats=1) for it in functions] for _ in range(repeats)]
    return np.median(times, axis=0)


def new_processes(folder):
    data = dm.datasets.load("north_carolina")
    scale = np.exp(np.log(dm.ICAR(1).variance(data)).mean())
    edges = sparse.triu(data.graph.adjacency).nonzero()
    np.savez(Path(folder) / "data.npz", *edges, data.observed, data.expected, scale)
    caches = {"NUMBA_CACHE_DIR": folder, "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
    usual = {"PYTHONDONTWRITEBYTECODE": ""}  # an installed package has its bytecode
    options = {
        "cwd": folder,
        "env": os.environ | caches | usual,
        "check": True,
        "capture_output": True,
    }

    def run(code):
        return partial(subprocess.run, [sys.executable, "-c", code], **options)

    for label, repeats in (("First ever fit", 1), ("Later fits", 5)):
        ours, theirs = in_turns(run(OURS + STOP), run(THEIRS + STOP), repeats=repeats)
        print(f"{label}: {ours:.2f} s, nutpie {theirs:.1f} s, {theirs / ours:.1f} times as fast")
    ours, floor = in_turns(run("import dmtoolkit"), run("import numba, pandas, scipy.sparse"))
    print(f"Import: {ours:.2f} s, {ours / floor:.2f} times numba, pandas and scipy.sparse")


def after_sampling(name):
    fit = partial(dm.fit, dm.datasets.load(name), draws=1000, seed=1, progress=False, threads=1)
    fit().criteria()
    fits = []
    whole = median_seconds(lambda: fits.append(fit()))
    checks = median_seconds(diagnose, fits[0].draws["risk"])
    criteria = median_seconds(lambda: fits.pop().criteria())
    sampling = whole - checks
    print(
        f"{name}: sampling {sampling:.2f} s; diagnostics {checks / sampling:.2f} of that, "
        f"criteria {criteria / sampling:.2f}"
    )


def two_cores(name, prior, draws):
    fit = partial(dm.fit, dm.datasets.load(name), prior, chains=2, draws=draws, progress=False)
    one, two = in_turns(*(partial(fit, seed=1, threads=threads) for threads in (1, 2)))
    print(f"{name}, {prior}: two chains on two cores are {one / two:.2f} times as fast")


if __name__ == "__main__":
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch:
        new_processes(scratch)
    after_sampling("north_carolina")
    after_sampling("germany")
    two_cores("north_carolina", dm.BYM2(), 2000)
    two_cores("germany", dm.BYM2(), 2000)
    two_cores("north_carolina", dm.GaussianProcess(), 2000)
