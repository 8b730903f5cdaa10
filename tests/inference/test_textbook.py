"""The textbook samplers, beyond their references and their calibration."""

import dataclasses

import numpy as np
import pytest
from maps import archipelago_data, batch_error, grid_data
from scipy import stats

import dmtoolkit as dm
from dmtoolkit.numerics.compiled import kernel
from dmtoolkit.priors.heavy_tails.textbook import _draw_log_gamma_below_one

pytestmark = pytest.mark.filterwarnings("ignore::dmtoolkit.InputWarning")

SD, NU = stats.uniform(0.2, 0.6), stats.uniform(3, 10)
PRIORS = [
    *(dm.IID(SD), dm.ICAR(SD), dm.BYM(SD, SD), dm.ProperCAR(SD), dm.Leroux(SD)),
    *(dm.NeighbourhoodMixture(SD, orders=[1, 2]), dm.SMARS(SD, max_order=2)),
    *(dm.StudentT(SD, SD, NU), dm.Slash(SD, SD, NU), dm.Partition(SD, 0.2)),
]
AT_THEIR_LIMITS = [
    *(dm.BYM(SD, 0), dm.Leroux(SD, 1), dm.Leroux(0.4, 0), dm.ProperCAR(0.4, -0.7)),
    dm.NeighbourhoodMixture(SD, [0, 0.8, 0.2], [1, "all"]),
    dm.NeighbourhoodMixture(SD, [0, 0.7, 0.3], [1, 2]),
    dm.NeighbourhoodMixture(0.5, orders=["all"]),
    *(dm.SMARS(SD, [0.4, 0.6]), dm.SMARS(SD, order=0), dm.StudentT(0.4, 0.3, 5)),
    dm.Slash(SD, SD, stats.truncexpon(3, scale=10)),
]


def textbook(*arguments, **options):
    return dm.fit(*arguments, **{"seed": 1, "progress": False, "sampler": "textbook"} | options)


@pytest.mark.parametrize("prior", PRIORS + AT_THEIR_LIMITS, ids=repr)
@pytest.mark.parametrize("data", [grid_data(4), archipelago_data(size=3.0)], ids=["one", "parts"])
@pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
def test_it_agrees_with_the_default_sampler_under_a_firm_intercept(prior, data):
    """Recentring the effects after each sweep, as WinBUGS does, would fail this."""
    options = {"intercept": stats.norm(0.5, 0.1), "draws": 6000}
    plain, usual = (
        textbook(data, prior, **options),
        textbook(data, prior, **options, sampler="default"),
    )
    assert list(plain.summary().index) == list(usual.summary().index)
    assert plain.hyperpriors == usual.hyperpriors
    assert plain.draws.keys() == usual.draws.keys()
    for name in plain.draws.keys() - {"beta", "cluster"}:
        ours, theirs = (np.asarray(fit.draws[name], float) for fit in (plain, usual))
        gap = ours.mean(axis=(0, 1)) - theirs.mean(axis=(0, 1))
        error = np.hypot(batch_error(ours), batch_error(theirs))
        assert np.all(abs(gap) <= 5 * error + 1e-9), name  # 5, since there are a thousand of these


@pytest.mark.parametrize("prior", PRIORS[:-1], ids=repr)
@pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
def test_it_returns_the_prior_when_there_are_no_counts(prior):
    options = {"prior_only": True, "intercept": stats.norm(1, 0.5), "draws": 6000}
    draws = textbook(grid_data(3), prior, **options).draws
    means = {"sigma": 0.5, "sigma_iid": 0.5, "nu": 8, "rho": 0.5, "lam": 0.5, "weights": 1 / 3}
    for name, mean in (means | {"intercept": 1, "m": 0.8}).items():
        if name in draws:
            values = draws[name].astype(float)
            assert np.all(abs(values.mean(axis=(0, 1)) - mean) < 4.5 * batch_error(values)), name


def test_it_reports_its_acceptance_and_warns_that_it_has_not_converged(north_carolina, tmp_path):
    with pytest.warns(dm.ConvergenceWarning, match="textbook sampler mixes slowly"):
        fit = textbook(north_carolina, dm.BYM(), draws=100)
    assert not fit.converged
    assert list(fit.acceptance) == [
        "one area's effect",
        "one area's independent part",
        "coefficients",
    ]
    assert all(0.25 < share < 0.65 for share in fit.acceptance.values())
    assert "Textbook sampler. Proposals accepted: one area's effect, " in repr(fit)
    fit.save(tmp_path / "slow.dmfit")
    loaded = dm.load(tmp_path / "slow.dmfit")
    assert (repr(loaded), loaded.acceptance) == (repr(fit), fit.acceptance)
    assert np.isfinite(loaded.criteria()).all()


def test_the_papers_moves_are_named(north_carolina):
    with pytest.warns(dm.ConvergenceWarning):
        partition, smars = (
            textbook(north_carolina, prior, draws=50) for prior in (dm.Partition(), dm.SMARS())
        )
    assert {"birth", "death", "shift", "switch", "heights"} <= set(partition.acceptance)
    assert {"all the sources at once", "omega", "split", "merge"} <= set(smars.acceptance)


def test_the_slash_draws_nu_exactly_under_its_exponential_hyperprior(archipelago):
    with pytest.warns(dm.ConvergenceWarning):
        assert textbook(archipelago, dm.Slash(), draws=50).acceptance["nu"] > 0.99


@kernel
def below_one(shape, rate, rng):
    return _draw_log_gamma_below_one(shape, rate, rng)


@pytest.mark.parametrize(("shape", "rate"), [(50, 5), (50, 44), (50, 42), (50, 90), (0.6, 0.01)])
def test_a_gamma_cut_at_one(shape, rate):
    rng, whole = np.random.default_rng(0), stats.gamma(shape, scale=1 / rate)
    draws = np.exp([below_one(float(shape), float(rate), rng) for _ in range(4000)])
    assert stats.kstest(whole.cdf(draws) / whole.cdf(1), "uniform").pvalue > 1e-5


class OtherICAR(dm.ICAR):
    def structure(self, areas):
        return dataclasses.replace(super().structure(areas))


class OtherPartition(dm.Partition):
    def target(self, areas, counts, regression):
        return super().target(areas, counts, regression)


@pytest.mark.parametrize(
    ("prior", "sampler", "message"),
    [
        (dm.BYM2(), "textbook", "BYM2 has no textbook sampler. .* has one: BYM, ICAR, IID"),
        (dm.Potts(), "textbook", "no textbook sampler"),
        (OtherICAR(), "textbook", "OtherICAR has no textbook sampler"),
        (OtherPartition(), "textbook", "OtherPartition has no textbook sampler"),
        (dm.StudentT(per_area=True), "textbook", "one ψ for the whole map"),
        (dm.Slash(sigma_iid=0), "textbook", "sigma_iid a value above 0"),
        (dm.IID(), "gibbs", '"default" or "textbook"'),
        (dm.IID(), None, '"default" or "textbook"'),
    ],
)
def test_refusals_say_what_to_do(prior, sampler, message, archipelago):
    with pytest.raises(dm.InputError, match=message):
        textbook(archipelago, prior, sampler=sampler)


def test_an_impossible_split_or_merge_counts_as_a_rejection(archipelago):
    """With no counts and two orders, every jump that is possible has the ratio 1."""
    options = {"prior_only": True, "intercept": stats.norm(), "draws": 500, "seed": 1}
    fit = dm.fit(archipelago, dm.SMARS(0.5, max_order=1), sampler="textbook", **options)
    error = np.sqrt(0.25 / (4 * 500 * 10 / 2))  # of a share of the tries, which are independent
    for move in ("split", "merge"):
        assert fit.acceptance[move] == pytest.approx(0.5, abs=5 * error)


def test_an_atlas_takes_the_sampler_and_keeps_its_fits_apart(tmp_path):
    def acceptance(**options):
        outcomes, priors = {"a": grid_data(3)}, {"iid": dm.IID(0.5)}
        atlas = dm.fit_many(outcomes, priors, folder=tmp_path, seed=1, progress=False, **options)
        return atlas.by_outcome("iid")["a"].acceptance

    assert acceptance() == acceptance(sampler="default")
    assert len(list(tmp_path.glob("*.dmfit"))) == 1
    assert "one area's effect" in acceptance(sampler="textbook")
    with pytest.raises(dm.InputError, match='"default" or "textbook"'):
        acceptance(sampler="Textbook")
