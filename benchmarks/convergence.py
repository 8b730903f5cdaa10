"""Does every prior converge, with default settings, on every bundled data set that it applies to?

usage: python benchmarks/convergence.py [--priors LABEL ...] [--data NAME ...]

Each cell is seconds on the clock, the largest R-hat, and the smallest bulk or tail ESS.
"""

import argparse
import time
import warnings

from common import hardware

import dmtoolkit as dm

PRIORS = {
    "IID": dm.IID(),
    "ICAR": dm.ICAR(),
    "BYM": dm.BYM(),
    "BYM2": dm.BYM2(),
    "ProperCAR": dm.ProperCAR(),
    "Leroux": dm.Leroux(),
    "GaussianProcess": dm.GaussianProcess(),
    "SMARS": dm.SMARS(),
    "Mixture, two": dm.NeighbourhoodMixture(orders=["all"]),
    "Mixture, three": dm.NeighbourhoodMixture(orders=[1, "all"]),
    "Mixture, every order": dm.NeighbourhoodMixture(),
    "Similarity": dm.Similarity("factor"),
    "AdaptiveLeroux": dm.AdaptiveLeroux(),
    "AdaptiveLeroux, factor": dm.AdaptiveLeroux("factor"),
    "StudentT": dm.StudentT(),
    "StudentT, per area": dm.StudentT(per_area=True),
    "Slash": dm.Slash(),
    "Slash, per area": dm.Slash(per_area=True),
    "LawsonClark": dm.LawsonClark(),
    "SAR": dm.SAR(),
    "Partition": dm.Partition(),
    "Potts": dm.Potts(),
    "GammaMovingAverage": dm.GammaMovingAverage(),
}


def cell(data, prior, seed):
    if getattr(prior, "factor", None) and prior.factor not in data.table:
        return "no factor"
    began = time.perf_counter()
    fit = dm.fit(data, prior, seed=seed, progress=False)
    seconds, checks = time.perf_counter() - began, fit.diagnostics()
    ess = min(checks.ess.min(), checks.ess_tail.min())
    figures = f"{seconds:.1f} s, {checks.r_hat.max():.3f}, {ess:.0f}"
    return figures if fit.converged else f"**{figures} FAILS**"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--priors", nargs="+", choices=PRIORS, default=list(PRIORS))
    parser.add_argument("--data", nargs="+", default=dm.datasets.names_without_periods())
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    sets = [dm.datasets.load(name) for name in options.data]
    print(hardware(), "\nSeconds, largest R-hat, smallest bulk or tail ESS")
    print("| Prior |", " | ".join(options.data), "|\n" + "|---" * (len(sets) + 1) + "|")
    for label in options.priors:
        dm.fit(dm.datasets.load("st_louis"), PRIORS[label], draws=4, progress=False)  # compiles
        cells = [cell(data, PRIORS[label], options.seed) for data in sets]
        print(f"| {label} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
