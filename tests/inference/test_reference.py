"""The package against values computed apart from it: see reference/README.md."""

import json
from pathlib import Path

import numpy as np
import pytest
from maps import batch_error
from scipy import stats

import dmtoolkit as dm

ROOT = Path(__file__).parents[1] / "reference"
EXACT = [
    pytest.param(path.parent, code, wanted, id=f"{path.parent.name}-{code}")
    for path in sorted(ROOT.glob("*/exact_*.json"))
    for code, wanted in json.loads(path.read_text()).items()
]
POSTERIORS = [path for path in sorted(ROOT.glob("*/*.json")) if not path.stem.startswith("exact")]


def prior_from(code):
    return eval(code, {"dm": dm, "stats": stats})


def areas_in(folder, binomial=False):
    if folder.name == "line_51":
        return dm.Graph.line(51)
    size = "trials" if binomial else "expected"
    columns = {"id": "id", "observed": "observed", size: size}
    columns |= {"time": "period"} if folder.name.endswith("_periods") else {"coords": ("x", "y")}
    return dm.read(folder / "counts.csv", neighbours=folder / "graph.gal", **columns)


@pytest.mark.parametrize(("folder", "code", "wanted"), EXACT)
def test_covariance_and_tcv(folder, code, wanted):
    prior, areas = prior_from(code), areas_in(folder)
    assert prior.tcv(areas) == pytest.approx(wanted["tcv"], rel=1e-6)
    row = prior.covariance(areas)[wanted["row"]]
    np.testing.assert_allclose(row, wanted["covariance"], rtol=1e-6, atol=1e-8)


def assert_agrees(path, sampler="default", draws=10_000):
    case = json.loads(path.read_text())
    data, prior = areas_in(path.parent, case["binomial"]), prior_from(case["prior"])
    fit = dm.fit(
        data, prior, case["covariates"], draws=draws, seed=1, progress=False, sampler=sampler
    )
    for name, wanted in case["posterior"].items():
        mean, sd, mcse = (np.array(wanted[key]) for key in ("mean", "sd", "mcse"))
        varies = sd > 1e-9
        draws = fit.draws[name].reshape(*fit.draws[name].shape[:2], len(mean)).astype(float)
        error = batch_error(draws)
        assert np.all((error <= 0.07 * sd + mcse)[varies]), f"{name} mixes too slowly to judge"
        gap = abs(draws.mean(axis=(0, 1)) - mean)
        assert np.all(gap <= 4.5 * np.hypot(error, mcse) + 1e-4), name
        spread = np.median(draws.std(axis=(0, 1))[varies] / sd[varies])
        assert spread == pytest.approx(1, abs=0.04 if name == "risk" else 0.2), name


@pytest.mark.parametrize("path", POSTERIORS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_posterior(path):
    assert_agrees(path)


def test_the_engine_for_larger_maps_gives_the_posterior_of_smars_too(form):
    assert_agrees(ROOT / "north_carolina" / "smars.json")


# Long enough for each to mix. BYM's σ iid and the heavy tails' are the slowest, near 0.
TEXTBOOK_DRAWS = {
    **dict.fromkeys(("iid", "icar", "icar_gamma", "bym_fixed", "proper_car", "leroux"), 4000),
    **dict.fromkeys(("leroux_covariate", "mixture_three", "mixture_every_order"), 5000),
    "smars": 8000,
    "bym": 20_000,
    "student_t": 20_000,
    "slash": 20_000,
    "partition": 10_000,
}


@pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
@pytest.mark.parametrize("case", TEXTBOOK_DRAWS)
def test_the_textbook_samplers_give_the_same_posteriors(case):
    (path,) = ROOT.glob(f"*/{case}.json")
    assert_agrees(path, "textbook", TEXTBOOK_DRAWS[case])
