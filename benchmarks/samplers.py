"""How fast are the samplers that bring their own moves?

usage: python benchmarks/samplers.py [--only partition waits textbook] [--seeds 3]

partition: effective draws of k for each processor second on Germany, by our moves and the paper's.
waits:     the processor time of a default fit, counted in fits of BYM2 to the same map.
textbook:  each textbook sampler's rate on North Carolina, beside the default sampler's.

Warm-up and diagnostics are counted, and compiling is not. The two sides of a ratio are timed in
turns, and each figure is a median over the seeds.
"""

import argparse
import tempfile
import time
import warnings
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
from common import hardware

import dmtoolkit as dm
from dmtoolkit.numerics.machine_code import storage
from dmtoolkit.priors.potts import normaliser

NEW_PRIORS = dm.SAR(), dm.Partition(), dm.Potts(), dm.GammaMovingAverage()
WITH_A_TEXTBOOK = (
    *(dm.IID(), dm.ICAR(), dm.BYM(), dm.ProperCAR(), dm.Leroux()),
    *(dm.NeighbourhoodMixture(orders=[1, "all"]), dm.SMARS(), dm.StudentT(), dm.Slash()),
)
PAPERS_DRAWS = 12_000  # of 100 moves each, in each of four chains: enough to judge an ESS by
TEXTBOOK_DRAWS = 5000


def timed(data, prior, seed, **options):
    """A fit, and its processor seconds."""
    began = time.process_time()
    fit = dm.fit(data, prior, seed=seed, progress=False, **options)
    return fit, time.process_time() - began


def compile_for(prior, sampler="default"):
    timed(dm.datasets.load("st_louis"), prior, 0, draws=4, sampler=sampler)


@contextmanager
def no_tables_kept():
    """So that a Potts fit has to tabulate its normaliser, as a user's first fit to a map does."""
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(storage, "folders", return_value=(Path(folder),)),
        mock.patch.object(storage, "writable_folder", return_value=Path(folder)),
        mock.patch.object(normaliser, "_in_memory", {}),
    ):
        yield


def partition(seeds):
    data, prior, rates = dm.datasets.load("germany"), dm.Partition.as_published(), []
    compile_for(prior), compile_for(prior, "textbook")
    print("| Seed | Sampler | Seconds | ESS of k | Rate | Median k | Risks | Berlin | Kiel |")
    for seed in seeds:
        for options in ({}, {"sampler": "textbook", "draws": PAPERS_DRAWS}):
            fit, seconds = timed(data, prior, seed, **options)
            ess, medians = fit.summary().ess["k"], fit.risks()["median"]
            rates.append(ess / seconds)
            print(
                f"| {seed} | {options.get('sampler', 'default')} | {seconds:.0f} | {ess:.0f} "
                f"| {ess / seconds:.2f} | {np.median(fit.draws['k']):.0f} "
                f"| {medians.min():.2f} to {medians.max():.2f} "
                f"| {medians['11100']:.2f} | {medians['01002']:.2f} |",
                flush=True,
            )
    ours, papers = np.array(rates[::2]), np.array(rates[1::2])
    print(f"Rates {np.median(ours):.1f} and {np.median(papers):.2f}.", end=" ")
    print(f"Ratios {(ours / papers).round(1)}, whose median is {np.median(ours / papers):.1f}.")
    print("Accepted, by the paper's moves:", {k: round(v, 2) for k, v in fit.acceptance.items()})


def waits(seeds):
    maps = {name: dm.datasets.load(name) for name in ("north_carolina", "germany")}
    compile_for(dm.BYM2())
    print("| Prior |", " | ".join(f"{name}: median (most)" for name in maps), "|")
    for prior in NEW_PRIORS:
        compile_for(prior)
        cells = []
        for data in maps.values():
            ratios = []
            for seed in seeds:
                before = timed(data, dm.BYM2(), seed)[1]
                with no_tables_kept():
                    fit, seconds = timed(data, prior, seed)
                ratios.append(2 * seconds / (before + timed(data, dm.BYM2(), seed)[1]))
                if not fit.converged:
                    print(f"{prior} did NOT converge with the seed {seed}.")
            cells.append(f"{np.median(ratios):.1f} ({max(ratios):.1f})")
        print(f"| {prior} |", " | ".join(cells), "|", flush=True)


def textbook(seeds):
    def rate(prior, seed, **options):
        fit, seconds = timed(data, prior, seed, **options)
        return fit.diagnostics()[["ess", "ess_tail"]].min(axis=None) / seconds

    data, plain = dm.datasets.load("north_carolina"), {"sampler": "textbook"}
    print("| Prior | Default's rate | Textbook's | Ratio |")
    for prior in WITH_A_TEXTBOOK:
        compile_for(prior), compile_for(prior, "textbook")
        ours, theirs = np.transpose(
            [(rate(prior, it), rate(prior, it, draws=TEXTBOOK_DRAWS, **plain)) for it in seeds]
        )
        figures = (
            f"{np.median(ours):.0f} | {np.median(theirs):.0f} | {np.median(ours / theirs):.1f}"
        )
        print(f"| {prior} | {figures} |", flush=True)


def main():
    parts = {it.__name__: it for it in (partition, waits, textbook)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(hardware())
    for name in options.only:
        parts[name](range(1, options.seeds + 1))


if __name__ == "__main__":
    main()
