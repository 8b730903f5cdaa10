"""Effective draws per CPU second, beside PyMC with nutpie.

usage: python benchmarks/against_nutpie.py [--models NAME ...] [--data NAME_OR_FOLDER ...]

The measure is the smallest bulk ESS over hyperparameters and risks, by ArviZ on both sides, as
the median of three seeds. Warm-up counts and compilation doesn't. Our time is the whole of dm.fit,
diagnostics included. The peer runs the first seed in each of its forms, and the others in the best.
It needs the `benchmark` extra.
"""

import argparse
import time
import warnings
from typing import NamedTuple

import arviz as az
import numpy as np
import nutpie
import peers
from common import hardware, load
from threadpoolctl import threadpool_limits

import dmtoolkit as dm

CHAINS, DRAWS, SEEDS = 4, 1000, (1, 2, 3)
AGREEMENT = 5  # Monte Carlo standard errors, over every hyperparameter and risk
MOST_SPECTRAL_AREAS = 1000  # each gradient takes two dense products

# The peer's forms are the functions in peers.py whose names start with the model's.
MODELS = {
    "bym2": (dm.BYM2(), ["sigma", "phi"]),
    "leroux": (dm.Leroux(), ["sigma", "lam"]),
    "smars": (dm.SMARS(order=peers.SMARS_ORDER, max_order=peers.SMARS_ORDER), ["sigma", "omega"]),
    "mixture": (dm.NeighbourhoodMixture(), ["sigma", "weights"]),
    "similarity": (dm.Similarity("factor"), ["sigma", "sigma_iid"]),
    "adaptive": (dm.AdaptiveLeroux("factor"), ["sigma", "gamma", "sigma_lam"]),
    "t": (dm.StudentT(per_area=True), ["sigma", "sigma_iid", "nu"]),
}


class Run(NamedTuple):
    rate: float
    tail_rate: float
    seconds: float
    mean: np.ndarray
    error: np.ndarray


def measure(sample, names, seed):
    began = time.process_time()
    found = sample(seed)
    seconds = time.process_time() - began
    draws = np.concatenate([np.atleast_3d(found[name]) for name in names], axis=-1)
    dataset = az.convert_to_dataset(draws)
    rates = (float(az.ess(dataset, method=it).x.min()) / seconds for it in ("bulk", "tail"))
    return Run(*rates, seconds, draws.mean(axis=(0, 1)), az.mcse(dataset).x.to_numpy())


def pooled(runs):
    *figures, means, errors = zip(*runs, strict=True)
    error = np.linalg.norm(errors, axis=0) / len(runs)
    return Run(*np.median(figures, axis=1), np.mean(means, axis=0), error)


def ours(data, prior):
    def sample(seed):
        return dm.fit(data, prior, chains=CHAINS, draws=DRAWS, seed=seed, progress=False).draws

    sample(0)
    return sample


def theirs(data, form):
    compiled = nutpie.compile_pymc_model(peers.build(form, data))
    options = {"chains": CHAINS, "draws": DRAWS, "progress_bar": False, "save_warmup": False}
    return lambda seed: nutpie.sample(compiled, seed=seed, **options).posterior


def best_of_theirs(model, data, names):
    samplers = {
        name.removeprefix(f"{model}_"): theirs(data, form)
        for name, form in vars(peers).items()
        if name.startswith(f"{model}_") and ("spectral" not in name or data.n < MOST_SPECTRAL_AREAS)
    }
    with threadpool_limits(1):  # idle BLAS threads spin, which would count against the peer
        first = {form: measure(sample, names, SEEDS[0]) for form, sample in samplers.items()}
        best = max(first, key=lambda form: first[form].rate)
        others = [measure(samplers[best], names, seed) for seed in SEEDS[1:]]
    return best.replace("_", " "), pooled([first[best], *others])


def compare(model, source):
    prior, hyperparameters = MODELS[model]
    data, names = load(source), [*hyperparameters, "risk"]
    form, peer = best_of_theirs(model, data, names)
    sample = ours(data, prior)
    own = pooled([measure(sample, names, seed) for seed in SEEDS])
    gap = np.max(abs(own.mean - peer.mean) / np.hypot(own.error, peer.error))
    print(
        f"| {model} | {data.n:,} | {own.rate:,.0f} ({own.seconds:.2f} s) "
        f"| {peer.rate:,.1f} ({peer.seconds:.1f} s) | {form} | {own.rate / peer.rate:.0f} "
        f"| {own.tail_rate / peer.tail_rate:.0f} | {gap:.1f}{' DISAGREE' * int(gap > AGREEMENT)} |",
        flush=True,
    )
    return own.rate / peer.rate


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=["bym2", "leroux"])
    parser.add_argument("--data", nargs="+", default=["north_carolina", "germany"])
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(hardware(), f"nutpie {nutpie.__version__}")
    print("| Model | Areas | dmtoolkit | nutpie | Its form | Ratio | For tails | Largest gap |")
    print("|---" * 8 + "|")
    ratios = [compare(model, source) for model in options.models for source in options.data]
    print(f"Geometric mean ratio: {np.exp(np.log(ratios).mean()):.0f}")


if __name__ == "__main__":
    main()
