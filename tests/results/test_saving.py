import json
import subprocess
import sys
import zipfile
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dmtoolkit as dm

pytestmark = pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")


def short_fit(data, prior=None, **options):
    return dm.fit(data, prior, chains=2, draws=50, seed=1, progress=False, **options)


def test_everything_comes_back(bym2_fit, tmp_path):
    bym2_fit.save(tmp_path / "fit")
    loaded = dm.load(tmp_path / "fit")
    assert repr(loaded) == repr(bym2_fit)
    for name, draws in bym2_fit.draws.items():
        np.testing.assert_array_equal(loaded.draws[name], draws)
    for method in ("risks", "summary", "pointwise", "predictive_check"):
        pd.testing.assert_frame_equal(getattr(loaded, method)(), getattr(bym2_fit, method)())
    before, after = bym2_fit.data, loaded.data
    pd.testing.assert_frame_equal(after.table, before.table, check_dtype=False)
    assert after.geometry.geom_equals_exact(before.geometry, 0).all()
    assert after.geometry.crs == before.geometry.crs
    again = dm.fit(after, loaded.prior, loaded.covariates, seed=loaded.seed, progress=False)
    np.testing.assert_array_equal(again.draws["risk"], bym2_fit.draws["risk"])


@pytest.mark.parametrize(
    "prior",
    [
        dm.BYM(dm.pc(1, 0.01), dm.on_precision(stats.gamma(2, scale=10))),
        dm.SMARS(dm.flat, max_order=2),
        dm.NeighbourhoodMixture(1, stats.dirichlet([1, 2, 3]), [1], [dm.Graph.line(16).adjacency]),
        dm.Similarity(np.arange(16.0), stats.Uniform(a=0, b=2)),
        dm.AdaptiveLeroux("factor", gamma=[1, -1]),
        dm.StudentT(per_area=True).as_published(),
    ],
    ids=lambda prior: type(prior).__name__,
)
def test_a_saved_prior_gives_the_same_fit(archipelago, prior, tmp_path):
    fit = short_fit(archipelago, prior)
    fit.save(tmp_path / "fit")
    loaded = dm.load(tmp_path / "fit")
    assert (repr(loaded.prior), loaded.prior.note) == (repr(prior), prior.note)
    np.testing.assert_array_equal(
        short_fit(loaded.data, loaded.prior).draws["risk"], fit.draws["risk"]
    )


def test_a_distribution_of_the_users_own_is_kept_as_a_table(archipelago, tmp_path):
    own = stats.rv_histogram(([1, 3], [0, 1, 2]), density=True).freeze()
    short_fit(archipelago, dm.IID(own)).save(tmp_path / "fit")
    kept = dm.load(tmp_path / "fit").prior.sigma
    np.testing.assert_allclose(np.exp(kept.logpdf(np.array([0.5, 1.5]))), [0.25, 0.75])


SHARED_NAME = """
import json, zipfile
import dmtoolkit as dm
from dmtoolkit.ui import choices

class SAR(dm.ProperCAR):
    pass

data = dm.toy_data(dm.Graph.line(5)).with_counts([4, 9, 7, 12, 8])
for kind in (dm.SAR, SAR):
    dm.fit(data, kind(0.5, 0.9), seed=1, progress=False).save("new.dmfit")
    assert type(dm.load("new.dmfit").prior) is kind
assert type(choices.families(data)["SAR"]) is SAR

with zipfile.ZipFile("new.dmfit") as new, zipfile.ZipFile("old.dmfit", "w") as old:
    manifest = json.loads(new.read("manifest.json"))
    del manifest["prior_is_bundled"]
    for name in new.namelist():
        old.writestr(name, json.dumps(manifest) if name == "manifest.json" else new.read(name))
assert type(dm.load("old.dmfit").prior) is SAR
"""


def test_a_users_prior_is_not_mistaken_for_a_later_one_of_the_same_name(tmp_path):
    # In a process of its own, since the class would appear in every app.
    run = subprocess.run([sys.executable, "-c", SHARED_NAME], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    for name in ("old.dmfit", "new.dmfit"):
        with pytest.raises(dm.InputError, match="Define or import that class"):
            dm.load(tmp_path / name)


def test_format_1_opens_for_good():
    fit = dm.load(Path(__file__).with_name("format_1.dmfit"))
    assert repr(fit.prior) == "Leroux(sigma=dm.pc(1.0, 0.01), lam=stats.beta(2, 2))"
    assert fit.draws["risk"].shape == (2, 50, 16)
    assert fit.data.graph.islands == ("a15",)
    assert fit.data.geometry.crs.to_epsg() == 32630
    assert fit.data.names[1] == "Zürich"
    assert (fit.data.observed[1], fit.data.below[3]) == (55, 5)
    expected = json.loads(Path(__file__).with_name("format_1.json").read_text())
    assert fit.risks().risk.tolist() == pytest.approx(expected["risk"])
    assert fit.criteria()[list(expected["criteria"])].to_dict() == pytest.approx(
        expected["criteria"]
    )


def test_format_1_gains_what_it_lacked(tmp_path):
    """A binomial fit whose covariate had the levels 3, 1 and 2, the last without cases."""
    old = dm.load(Path(__file__).with_name("format_1_levels.dmfit"))
    old.save(tmp_path / "again")
    for fit in (old, dm.load(tmp_path / "again")):
        dataset = az.convert_to_dataset(fit.draws["risk"])
        tails = az.ess(dataset, method="tail", prob=(0.05, 0.95)).x
        np.testing.assert_allclose(fit.risks().ess_tail, tails, rtol=0.01)
        np.testing.assert_allclose(fit.rates(100).raw_rate, fit.data.observed)
        assert not fit.data.at_least.any()
        assert list(fit.effects().comparison) == ["1 against 3", "2 against 3"]
        assert fit.risks(adjusted=True).risk @ fit.data.trials == pytest.approx(
            fit.risks().risk @ fit.data.trials
        )
        assert "'zone' is '2'" in fit.cautions[0]
        assert "fit again" in fit.cautions[0]


def test_ranges_strata_and_levels_come_back(tmp_path):
    table = pd.DataFrame(
        {
            "id": np.repeat(list("abcdef"), 2),
            "age": ["young", "old"] * 6,
            "y": ["0", "12", "1-4", "30", "5", "9", "6", "1-4", "8", "14", "7", "11"],
            "n": np.arange(12) * 100 + 500,
            "zone": pd.Categorical(np.repeat(list("wewewe"), 2), list("we")),
        }
    )
    data = dm.read(table, id="id", observed="y", population="n", strata="age", censored=True)
    fit = short_fit(data, dm.IID(), covariates="zone")
    fit.save(tmp_path / "fit")
    loaded = dm.load(tmp_path / "fit")
    assert list(loaded.data.at_least) == [0, 31, 0, 7, 0, 0]
    for table in (dm.Fit.rates, dm.Fit.effects, lambda it: it.risks(adjusted=True)):
        pd.testing.assert_frame_equal(table(loaded), table(fit))


def test_damage_anywhere_is_noticed(archipelago, tmp_path):
    path = tmp_path / "fit"
    short_fit(archipelago).save(path)
    whole = path.read_bytes()
    flipped = bytearray(whole)
    flipped[len(whole) // 2] ^= 1
    for content in (b"", b"id,observed", whole[:100], whole[:-30], flipped):
        path.write_bytes(content)
        with pytest.raises(dm.InputError, match="cut short, damaged"):
            dm.load(path)


def test_a_newer_format_says_to_upgrade(tmp_path):
    with zipfile.ZipFile(tmp_path / "fit", "w") as archive:
        manifest = {"format": "dmtoolkit fit", "version": 99, "written_by": "9.0"}
        archive.writestr("manifest.json", json.dumps(manifest))
    with pytest.raises(dm.InputError, match=r"dmtoolkit 9\.0 .* Upgrade"):
        dm.load(tmp_path / "fit")


def test_a_failed_save_leaves_the_old_file(archipelago, tmp_path, monkeypatch):
    def disk_full(*arguments, **options):
        raise OSError(28, "No space left on device")

    (tmp_path / "fit").write_text("old")
    monkeypatch.setattr(np.lib.format, "write_array", disk_full)
    with pytest.raises(dm.InputError, match="No space left"):
        short_fit(archipelago).save(tmp_path / "fit")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
