"""The space-time priors: do they converge, do they match a published fit, and how do they grow?

usage: python benchmarks/space_time.py DATA [--only convergence published growth]

DATA holds the folders glasgow_respiratory and ohio_lung. For the speed beside nutpie, see speed.py.
A factorisation's work is the sum of its squared column lengths.
"""

import argparse
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from common import hardware, load
from scipy import stats
from speeds import cells

import dmtoolkit as dm
from dmtoolkit.results.fit import posterior_of
from dmtoolkit.sampling.pseudo_data.modes import ModalTarget

PRIORS = {
    "AR1": dm.AR1(),
    **{f"Interaction {kind}": dm.Interaction(kind=kind) for kind in ("I", "II", "III", "IV")},
    "LinearTrend": dm.LinearTrend(),
}
# The posterior means of Lee, Rushworth and Napier's vignette for CARBayesST.
PUBLISHED = {"jsa": 0.0673, "price": -0.1944, "pm10": 0.0334, "σ²": 0.0588, "λ": 0.568, "ρ": 0.756}
# Rows, columns and periods: about Ohio's size, and ten times that in each direction.
SIZES = (8, 11, 21), (22, 40, 21), (8, 11, 210)
TRUTH = dm.Interaction(dm.BYM2(0.2, 0.5), "IV", 0.02, 0.04)


def form_of(fit):
    return "modes" if isinstance(posterior_of(fit).states.target, ModalTarget) else "periods"


def convergence(folder):
    sets = {name: load(folder / name, time="year") for name in ("glasgow_respiratory", "ohio_lung")}
    sets |= {name: load(name) for name in dm.datasets.names_with_periods()}
    print("Seconds on the clock, the largest R-hat, the smallest bulk or tail ESS, and the form\n")
    cells.heading("Prior", *sets)
    for label, prior in PRIORS.items():
        row = []
        for data in sets.values():
            dm.fit(data, prior, draws=4, chains=1, progress=False)  # compiles
            began = time.perf_counter()
            fit = dm.fit(data, prior, seed=1, progress=False)
            seconds, checks = time.perf_counter() - began, fit.diagnostics()
            ess = min(checks.ess.min(), checks.ess_tail.min())
            figures = f"{seconds:.1f} s, {checks.r_hat.max():.3f}, {ess:.0f}, {form_of(fit)}"
            row.append(figures if fit.converged else f"**{figures} FAILS**")
        cells.row(label, *row)


def published(folder):
    space = dm.Leroux(sigma=dm.on_variance(stats.invgamma(1, scale=0.01)))
    prior = dm.AR1(space, sigma_time=0, stationary=False)
    data = load(folder / "glasgow_respiratory", time="year")
    fit = dm.fit(data, prior, ["jsa", "price", "pm10"], draws=4000, seed=1, progress=False)
    draws = fit.draws
    ours = [
        *np.moveaxis(draws["beta"], -1, 0),
        draws["sigma"] ** 2,
        draws["lam"],
        draws["rho_time"],
    ]
    print(f"Converged: {fit.converged}\n")
    cells.heading("Parameter", "Published", "Ours", "Gap, in posterior sd")
    for (name, theirs), own in zip(PUBLISHED.items(), ours, strict=True):
        cells.row(name, theirs, f"{own.mean():.4f}", f"{abs(own.mean() - theirs) / own.std():.2f}")


def costs(data, prior):
    """The form; and the factor's work, the CPU seconds and the peak bytes of one short chain."""
    tracemalloc.start()
    began = time.process_time()
    fit = dm.fit(data, prior, chains=1, draws=300, seed=1, progress=False)
    seconds, (_, peak) = time.process_time() - began, tracemalloc.get_traced_memory()
    tracemalloc.stop()
    pattern = posterior_of(fit).states.target.model.layout.pattern
    lengths = np.diff(pattern.start).astype(float)
    return form_of(fit), np.array([np.sum(lengths**2), seconds, peak])


def growth(folder):
    print("Each beside the first size, on simulated counts\n")
    cells.heading("Prior", "Areas", "Periods", "Form", "Work", "Time", "Memory")
    for label in ("AR1", "Interaction IV"):
        first = None
        for rows, columns, periods in SIZES:
            graph = dm.Graph.grid(rows, columns)
            data = dm.simulate(graph, TRUTH, expected=50, periods=periods, seed=1)
            if first is None:
                dm.fit(data, PRIORS[label], draws=4, chains=1, progress=False)  # compiles
            form, found = costs(data, PRIORS[label])
            first = found if first is None else first
            cells.row(label, graph.n, periods, form, *map(cells.number, found / first))


def main():
    sections = {it.__name__: it for it in (convergence, published, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(hardware())
    for name in options.only:
        print(f"\n## {name.capitalize()}\n")
        sections[name](options.data)


if __name__ == "__main__":
    main()
