"""Every form of hyperprior can be written out, read back, saved and sent to another process."""

import copy
import multiprocessing
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from distributions import GAMMA, NORMAL, OF_SCIPY, OF_THE_USER, log_density
from scipy import stats

import dmtoolkit as dm
from dmtoolkit.inference import fingerprints
from dmtoolkit.priors.common.hyperpriors import as_hyperprior
from dmtoolkit.priors.common.pickling import Packed
from dmtoolkit.priors.storing.parsing import parse_prior, parse_value

pytestmark = pytest.mark.filterwarnings(
    "ignore::dmtoolkit.ConvergenceWarning", "ignore::dmtoolkit.InputWarning"
)
SHORT = {"chains": 1, "draws": 20, "seed": 0, "progress": False}


def assert_alike(found, wanted):
    """As alike as a table of the density can make them."""
    inside = np.isfinite(log_density(wanted))
    np.testing.assert_allclose(log_density(found)[inside], log_density(wanted)[inside], atol=1e-2)


@pytest.mark.parametrize("name", OF_SCIPY)
def test_a_repr_is_python_that_makes_the_prior_again(name):
    prior = dm.IID(OF_SCIPY[name])
    for again in (eval(f"dm.{prior!r}", {"dm": dm, "stats": stats}), parse_prior(repr(prior))):
        np.testing.assert_array_equal(log_density(again.sigma), log_density(prior.sigma))
        assert repr(again) == repr(prior)


@pytest.mark.parametrize("name", OF_THE_USER)
def test_a_users_own_distribution_is_not_passed_off_as_scipys(name):
    assert "<your own distribution" in repr(dm.IID(OF_THE_USER[name]))


@pytest.mark.parametrize("name", OF_SCIPY | OF_THE_USER)
def test_a_saved_fit_keeps_its_hyperprior(name, archipelago, tmp_path):
    prior = dm.IID((OF_SCIPY | OF_THE_USER)[name])
    fit = dm.fit(archipelago, prior, "factor", intercept=NORMAL, beta=[NORMAL], **SHORT)
    fit.save(tmp_path / "fit")
    kept = dm.load(tmp_path / "fit").prior
    assert repr(kept) == repr(prior)
    assert_alike(kept.sigma, prior.sigma)
    if name in OF_SCIPY:
        again = dm.fit(archipelago, kept, "factor", intercept=NORMAL, beta=[NORMAL], **SHORT)
        np.testing.assert_array_equal(again.draws["risk"], fit.draws["risk"])


@pytest.mark.parametrize("name", OF_SCIPY | OF_THE_USER)
def test_hyperpriors_pickle(name):
    given = (OF_SCIPY | OF_THE_USER)[name]
    assert_alike(pickle.loads(pickle.dumps(dm.IID(given))).sigma, given)
    assert_alike(copy.deepcopy(dm.IID(given)).sigma, given)
    assert_alike(pickle.loads(pickle.dumps(as_hyperprior(given))), given)
    assert_alike(pickle.loads(pickle.dumps(Packed([1, given]))).value[1], given)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("start", ["spawn"] if sys.platform != "linux" else ["spawn", "fork"])
def test_a_pool_of_processes_gives_the_same_fits(start, archipelago):
    priors = {name: dm.IID(hyperprior) for name, hyperprior in OF_SCIPY.items()}
    own = {name: dm.IID(hyperprior) for name, hyperprior in OF_THE_USER.items()}
    options = {"covariates": "factor", "intercept": NORMAL, "beta": [NORMAL]} | SHORT
    design = archipelago, {"smooth": dm.ICAR(0.4)}, {"a": priors["mixture"]}
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        there = dm.fit_many({"y": archipelago}, priors | own, executor=pool, **options)
        study = dm.study(*design, replicates=1, executor=pool, **options)
    assert not there.failures
    here = dm.fit_many({"y": archipelago}, priors, **options)
    for name in priors:
        assert repr(there["y", name].prior) == repr(priors[name])
        np.testing.assert_array_equal(there["y", name].draws["risk"], here["y", name].draws["risk"])
    pd.testing.assert_frame_equal(study, dm.study(*design, replicates=1, **options))


@pytest.mark.parametrize(
    "text",
    [
        "9**9**9**9",
        "'a' * 10**10",
        "[0] * 1000000000000",
        "stats.Normal() ** 0.5",
        "stats.Normal() + stats.Normal()",
        "stats.Normal() / 0",
        "stats.log(stats.Normal())",
        "stats.make_distribution(1)",
        "stats.Normal().sample(10**12)",
        "stats.make_distribution(stats.gamma).__init__",
        "stats.abs(" * 40 + "stats.Normal()" + ")" * 40,
        "float('1')",
        "-'a'",
    ],
)
def test_other_expressions_are_refused(text):
    with pytest.raises(dm.InputError):
        parse_value(text)


@pytest.mark.parametrize("infinity", ["inf", "np.inf", "math.inf", 'float("inf")'])
def test_infinity_in_any_spelling(infinity):
    assert parse_value(f"stats.truncnorm(-{infinity}, {infinity})").args == (-np.inf, np.inf)


# As version 0.1.0 wrote them. Whether there is a table of the density counts too.
@pytest.mark.parametrize(
    ("hyperprior", "code", "has_table"),
    [
        (stats.truncnorm(0, np.inf), "stats.truncnorm(0, inf)", False),
        (stats.truncnorm(-np.inf, 3), "stats.truncnorm(-inf, 3)", True),
        (stats.Normal(mu=1, sigma=2), "stats.Normal(mu=1.0, sigma=2.0)", False),
        (stats.Normal(), "stats.StandardNormal()", True),
        (GAMMA * 2, "stats.2.0*Gamma(a=2.0)", True),
        (dm.on_precision(GAMMA), "dm.on_precision(stats.Gamma(a=2.0))", True),
        (dm.on_variance(stats.expon()), "dm.on_variance(stats.expon())", False),
        (dm.pc(1, 0.1), "dm.pc(1.0, 0.1)", False),
    ],
)
def test_the_names_of_batch_files_rest_on_the_same_text_as_ever(hyperprior, code, has_table):
    record = fingerprints.to_record(dm.IID(hyperprior))["fields"]["sigma"]
    assert record["code"] == code
    assert ("points" in record) == has_table


def test_a_list_of_priors_for_beta_has_the_same_fingerprint_each_time():
    assert fingerprints.describe([stats.norm(0, 1), stats.norm(0, 2)]) == (
        "[stats.norm(0, 1), stats.norm(0, 2)]"
    )
