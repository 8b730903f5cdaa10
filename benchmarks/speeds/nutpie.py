"""Beside PyMC with nutpie, which runs the first seed in each form, and the others in the best."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.metadata import version
from statistics import geometric_mean

from processes import ONE_BLAS_THREAD, Process

from speeds import cells
from speeds.cases import FIXED_SMARS, MAPS, WITH_YEARS, Case, rehearse, time_fit
from speeds.measure import in_turns, speed_ratio
from speeds.peer_runs import compile_forms, time_peer

TITLE = "Against nutpie's best form"
# How each model's forms are named in peers.py and peers_over_time.py.
PEERS = {
    "bym2": "BYM2",
    "leroux": "Leroux",
    "smars": FIXED_SMARS,
    "mixture": "NeighbourhoodMixture",
    "similarity": "Similarity",
    "adaptive": "AdaptiveLeroux",
    "t": "StudentT",
    "ar1": "AR1",
    "iv": "Interaction IV",
}
CLASSICAL = [(model, source) for model in ("BYM2", "Leroux") for source in MAPS]
TARGETS = dict.fromkeys(CLASSICAL, 6) | {("Similarity", "north_carolina"): 5}
TARGETS |= {(model, source): 10 for model in ("AR1", "Interaction IV") for source in WITH_YEARS}
TARGET_OF_MEAN = 15  # of the classical rows


def cases(options):
    if not (options.models or options.maps):
        return [Case(model, source, options.data) for model, source in TARGETS]
    models, maps = options.models or ["bym2", "leroux"], options.maps or ["north_carolina"]
    return [Case(PEERS[model], source, options.data) for model in models for source in maps]


def both_sides(seeds, case):
    prefix = next(f"{name}_" for name, model in PEERS.items() if model == case.model)
    with Process(**ONE_BLAS_THREAD) as own, Process(**ONE_BLAS_THREAD) as peer:

        def pair(form, seed):
            ours = partial(own.call, time_fit, case, seed)
            return in_turns(ours, partial(peer.call, time_peer, case, form, seed))

        own.call(rehearse, case)
        first = {form: pair(form, seeds[0]) for form in peer.call(compile_forms, case, prefix)}
        best = max(first, key=lambda form: first[form][1].rate / first[form][0].rate)
        ours, theirs = zip(first[best], *(pair(best, seed) for seed in seeds[1:]), strict=True)
    return best.removeprefix(prefix).replace("_", " "), ours, theirs


def report(cases, options):
    peer, ratios = f"nutpie {version('nutpie')}", {}
    cells.heading("Fit", "Ours", "Converged", peer, "Its form", "Ratio", "Target", "Largest gap")
    with ThreadPoolExecutor(options.jobs) as pool:
        results = pool.map(partial(both_sides, options.seeds), cases)
        for case, (form, ours, theirs) in zip(cases, results, strict=True):
            ratios[case.model, case.source] = ratio = speed_ratio(ours, theirs)
            target = TARGETS.get((case.model, case.source))
            cells.row(
                case,
                cells.rate(ours),
                cells.converged(ours),
                cells.rate(theirs),
                form,
                cells.number(ratio),
                cells.verdict(target, ratio >= target) if target else "none",
                cells.gap(ours, theirs),
            )
    if classical := [ratios[it] for it in CLASSICAL if it in ratios]:
        mean = geometric_mean(classical)
        target = cells.verdict(TARGET_OF_MEAN, mean >= TARGET_OF_MEAN)
        if len(classical) < len(CLASSICAL):
            target = f"{TARGET_OF_MEAN} is for all {len(CLASSICAL)} rows, and {len(classical)} ran"
        print(f"\nGeometric mean for BYM2 and Leroux: {mean:.1f}. Target {target}.", flush=True)
