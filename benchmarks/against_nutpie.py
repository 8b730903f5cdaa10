"""Effective draws per CPU second, beside PyMC with nutpie.

usage: python benchmarks/against_nutpie.py [--models NAME ...] [--data NAME_OR_FOLDER ...]

The measure is the smallest bulk ESS over hyperparameters and risks, by ArviZ on both sides, as
the median of three seeds. Warm-up counts and compilation doesn't. Our time is the whole of dm.fit,
diagnostics included. It needs the `benchmark` extra.
"""

import argparse
import time
import warnings

import arviz as az
import numpy as np
import nutpie
import peers
from common import hardware, load

import dmtoolkit as dm

CHAINS, DRAWS, SEEDS = 4, 1000, (1, 2, 3)
AGREEMENT = 5  # Monte Carlo standard errors, over every hyperparameter and risk

# name: our prior, the hyperparameters, and the peer's forms, of which the fastest counts
MODELS = {"bym2": (dm.BYM2(), ["sigma", "phi"], [peers.bym2])}


def measure(sample, names):
    """The median rate and CPU time over the seeds, and the pooled means with their errors."""
    rates, times, means, errors = [], [], [], []
    for seed in SEEDS:
        began = time.process_time()
        found = sample(seed)
        times.append(time.process_time() - began)
        draws = np.concatenate([np.atleast_3d(found[name]) for name in names], axis=-1)
        dataset = az.convert_to_dataset(draws)
        rates.append(float(az.ess(dataset).x.min()) / times[-1])
        means.append(draws.mean(axis=(0, 1)))
        errors.append(az.mcse(dataset).x.to_numpy())
    error = np.linalg.norm(errors, axis=0) / len(SEEDS)
    return np.median(rates), np.median(times), np.mean(means, axis=0), error


def ours(data, prior):
    def sample(seed):
        return dm.fit(data, prior, chains=CHAINS, draws=DRAWS, seed=seed, progress=False).draws

    sample(0)
    return sample


def theirs(data, form):
    compiled = nutpie.compile_pymc_model(form(data))
    options = {"chains": CHAINS, "draws": DRAWS, "progress_bar": False, "save_warmup": False}
    return lambda seed: nutpie.sample(compiled, seed=seed, **options).posterior


def compare(model, source):
    prior, hyperparameters, forms = MODELS[model]
    data, names = load(source), [*hyperparameters, "risk"]
    rate, seconds, mean, error = measure(ours(data, prior), names)
    tried = {form.__name__: measure(theirs(data, form), names) for form in forms}
    best = max(tried, key=lambda form: tried[form][0])
    peer_rate, peer_seconds, peer_mean, peer_error = tried[best]
    gap = np.max(abs(mean - peer_mean) / np.hypot(error, peer_error))
    print(
        f"| {model} | {data.n:,} | {rate:,.0f} ({seconds:.2f} s) "
        f"| {peer_rate:,.1f} ({peer_seconds:.1f} s, {best}) | {rate / peer_rate:.0f} "
        f"| {gap:.1f}{'' if gap < AGREEMENT else ' DISAGREE'} |",
        flush=True,
    )
    return rate / peer_rate


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=["bym2"])
    parser.add_argument("--data", nargs="+", default=["north_carolina", "germany"])
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(hardware(), f"nutpie {nutpie.__version__}")
    print(
        "| Model | Areas | dmtoolkit | nutpie | Ratio | Largest gap (MCSE) |\n" + "|---" * 6 + "|"
    )
    ratios = [compare(model, source) for model in options.models for source in options.data]
    print(f"Geometric mean ratio: {np.exp(np.log(ratios).mean()):.0f}")


if __name__ == "__main__":
    main()
