"""How fast are the samplers that bring their own moves?

usage: python benchmarks/samplers.py [--only partition waits textbook] [--seeds 3]

partition: effective draws of k for each processor second on Germany, by our moves and the paper's.
waits:     the processor time of a default fit, counted in fits of BYM2 to the same map.
textbook:  each textbook sampler's rate on North Carolina, beside the default sampler's.

Warm-up and diagnostics are counted, and compiling is not. The two sides of a ratio are timed in
turns. The first part pools its runs, and the others give medians over the seeds.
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
from dmtoolkit.priors.partition.textbook_target import TextbookPartitionTarget
from dmtoolkit.priors.potts import normaliser

NEW_PRIORS = dm.SAR(), dm.Partition(), dm.Potts(), dm.GammaMovingAverage()
WITH_A_TEXTBOOK = (
    *(dm.IID(), dm.ICAR(), dm.BYM(), dm.ProperCAR(), dm.Leroux()),
    *(dm.NeighbourhoodMixture(orders=[1, "all"]), dm.SMARS(), dm.StudentT(), dm.Slash()),
)
# Four chains of 6 million moves. A shorter run has not seen k's whole range, and overrates its ESS.
PAPERS_DRAWS, PAPERS_THINNING = 1200, 50
OUR_FITS = 3  # for each of those, since an ESS of a few hundred is itself rough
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


@contextmanager
def papers_run_thinned():
    """With the usual warm-up. Keeping every draw would charge it for their diagnostics."""
    windows = [it // PAPERS_THINNING for it in TextbookPartitionTarget.windows]
    with mock.patch.multiple(
        TextbookPartitionTarget, sweeps_per_iteration=PAPERS_THINNING, windows=windows, create=True
    ):
        yield


def partition(seeds):
    def run(seed, sampler, **options):
        fit, seconds = timed(data, prior, seed, sampler=sampler, **options)
        ess, medians = fit.summary().ess["k"], fit.risks()["median"]
        totals[sampler] += (ess, seconds)
        print(
            f"| {seed} | {sampler} | {fit.converged} | {seconds:.0f} | {ess:.0f} "
            f"| {ess / seconds:.2f} | {np.median(fit.draws['k']):.0f} "
            f"| {medians.min():.2f} to {medians.max():.2f} "
            f"| {medians['11100']:.2f} | {medians['01002']:.2f} |",
            flush=True,
        )

    data, prior = dm.datasets.load("germany"), dm.Partition.as_published()
    totals = {"default": np.zeros(2), "textbook": np.zeros(2)}
    compile_for(prior), compile_for(prior, "textbook")
    print("| Seed | Sampler | Converged | Seconds | ESS of k | Rate | k | Risks | Berlin | Kiel |")
    for seed in seeds:
        for own in range(OUR_FITS):
            run(OUR_FITS * seed + own, "default")
        with papers_run_thinned():
            run(seed, "textbook", draws=PAPERS_DRAWS)
    ours, papers = (ess / seconds for ess, seconds in totals.values())
    print(f"Over all the runs, rates of {ours:.1f} and {papers:.2f}: {ours / papers:.1f} times.")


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
