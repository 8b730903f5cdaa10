"""The timing of one run of nutpie. Importing PyMC is slow, so only its own process does."""

import time
from functools import cache

from speeds.cases import Timed, data_of, measured_draws

OPTIONS = {"cores": 1, "progress_bar": False, "save_warmup": False}
MOST_SPECTRAL_AREAS = 1000  # each gradient takes two dense products


def all_forms():
    import peers
    import peers_over_time

    return vars(peers) | vars(peers_over_time)


def compile_forms(case, prefix):
    """Name the model's forms, which are the peers' functions that start with `prefix`."""
    is_small = data_of(case).n < MOST_SPECTRAL_AREAS
    forms = [
        it for it in all_forms() if it.startswith(prefix) and (is_small or "spectral" not in it)
    ]
    for form in forms:
        sample(case, form, chains=1, tune=10, draws=10, seed=1)
    return forms


@cache
def compiled(case, form):
    import nutpie
    import peers

    return nutpie.compile_pymc_model(peers.build(all_forms()[form], data_of(case)))


def sample(case, form, **options):
    import nutpie

    return nutpie.sample(compiled(case, form), **options, **OPTIONS).posterior


def time_peer(case, form, seed):
    began = time.process_time()
    posterior = sample(case, form, chains=4, draws=1000, seed=seed)
    seconds = time.process_time() - began
    return Timed(measured_draws(case, posterior), seconds)
