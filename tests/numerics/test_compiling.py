"""Compiled code: where it is kept, who compiles it, and who is told."""

import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError
from pathlib import Path
from unittest.mock import Mock

import psutil
import pytest

import dmtoolkit as dm
from dmtoolkit import precompiling
from dmtoolkit.numerics import compiled
from dmtoolkit.numerics.compiled import kernel
from dmtoolkit.numerics.machine_code import claims, notices, storage
from dmtoolkit.rehearsals import STAGES

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's folders and modes")

ROOT = Path(__file__).parents[2]
EVERY_USE = """
import warnings
from numba.core import event
import dmtoolkit as dm
from cases import FIXED
from censoring import hide
from dmtoolkit import precompiling
from dmtoolkit.priors.storing.parsing import prior_classes
from maps import archipelago_data, islands_over_time
from smars_forms import in_form

warnings.simplefilter("ignore")
counts, trials = archipelago_data(), archipelago_data(binomial=True)
with event.install_recorder("numba:compile") as compiled:
    for prior in FIXED:
        prior.tcv(counts), prior.covariance(counts), prior.sample(counts), prior.variance(counts)
        dm.approximate(counts, prior).smoothing()
    families = [kind() for kind in prior_classes().values() if kind is not dm.Similarity]
    for prior in [*families, dm.Similarity("factor"), *FIXED[-6:]]:
        data = islands_over_time() if prior.is_over_time else counts
        dm.fit(data, prior, chains=1, draws=20, seed=1).summary()
    for space in (dm.SMARS(), dm.AdaptiveLeroux(), dm.NeighbourhoodMixture()):
        dm.fit(islands_over_time(), dm.AR1(space), chains=1, draws=20, seed=1).criteria()
    for data in (counts, trials, hide(counts, 1, 5), hide(trials, 1, 5)):
        fit = dm.fit(data, covariates="factor", chains=2, draws=50, seed=1)
        fit.criteria(), fit.predictive_check(), fit.residuals(), fit.risks()
        dm.approximate(data, dm.BYM2(0.5, 0.5)).risks()
    with in_form("sparse"):
        for prior in (dm.SMARS(), dm.SMARS(0.5, [0.5, 0.5])):
            dm.fit(trials, prior, "factor", chains=1, draws=50, seed=1).criteria()
        dm.approximate(counts, prior)
    assert precompiling.start() is None
print([it.data["dispatcher"] for _, it in compiled.buffer])
print(dm.numerics.machine_code.storage.writable_folder())
"""


def environment(cache, **more):
    """With no other cache to fall back on, and with compiling in the background allowed."""
    paths = os.pathsep.join([str(ROOT), str(ROOT / "tests" / "support")])
    own = {"NUMBA_CACHE_DIR": cache, "XDG_CACHE_HOME": cache, "PYTHONPATH": paths, **more}
    return os.environ | {precompiling.SWITCH: "1"} | {key: str(it) for key, it in own.items()}


def python(script, env, *wrapper):
    command = [*wrapper, sys.executable, "-c", script]
    run = subprocess.run(command, env=env, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run


def eventually(condition):
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    pytest.fail("It never happened.")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def compiled_ahead():
    """The files that the command vouches for. It uses the cache that the other tests fill."""
    run = python("from dmtoolkit.cli import main; main(['compile'])", os.environ)
    assert f"kept in {storage.writable_folder()}" in run.stdout
    assert not run.stderr
    names = storage.find("everything.ready").read_text().split()
    return [storage.find(name) for name in (*names, *(f"{stage}.ready" for stage in STAGES))]


@pytest.fixture
def full_cache(compiled_ahead, tmp_path):
    folder = tmp_path / "cache" / storage.folders()[0].name
    folder.mkdir(parents=True)
    for path in compiled_ahead:
        shutil.copy(path, folder)
    return folder


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    for module in (storage, claims):
        monkeypatch.setattr(module, "writable_folder", lambda: tmp_path)
    monkeypatch.setattr(storage, "folders", lambda: (tmp_path,))
    monkeypatch.setattr(compiled, "_inner_functions", [])
    monkeypatch.setattr(storage, "used", set())
    monkeypatch.setattr(notices, "_last_explained", -1e9)
    return tmp_path


@pytest.fixture
def other_process():
    with subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]) as process:
        yield process
        process.kill()


def double(number):
    return 2 * number


def claim_on_double(folder, process):
    (claim := folder / f"{claims.name_for(double)}.claim").write_text(str(process.pid))
    return claim


@linux_only
def test_after_the_command_nothing_compiles_even_from_a_read_only_folder(full_cache, tmp_path):
    full_cache.chmod(0o555)
    # Root may write anywhere, unless it gives up that power.
    as_student = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    student = environment(full_cache.parent, XDG_CACHE_HOME=tmp_path / "student")
    run = python(EVERY_USE, student, *as_student)
    assert run.stdout.splitlines() == ["[]", str(tmp_path / "student/dmtoolkit" / full_cache.name)]
    assert notices.COMPILING not in run.stderr


@linux_only
def test_a_server_listens_at_once_and_its_background_fills_the_gaps(full_cache):
    (missing,) = full_cache.glob("redraw_each_lam-*")
    missing.unlink()
    command = [sys.executable, "-m", "dmtoolkit", "serve", "--no-browser", "--port=0"]
    options = {"env": environment(full_cache.parent), "stdout": subprocess.PIPE, "text": True}
    # While this claim stands, the server takes it that another of the user's processes is at work.
    (claim := full_cache / "background.claim").write_text(str(os.getpid()))
    with subprocess.Popen(command, **options) as server:
        try:
            assert "running at http://localhost:" in server.stdout.readline()
            assert "compiling its code in the background" in server.stdout.readline()
            time.sleep(0.3)
            assert psutil.Process(server.pid).children() == []
            claim.unlink()
            (child,) = eventually(psutil.Process(server.pid).children)
            eventually(lambda: child.nice() == 19)
            assert server.stdout.readline() == "Everything is compiled.\n"
        finally:
            server.terminate()
    assert missing.exists()
    assert not list(full_cache.glob("*.claim"))


@linux_only
def test_a_notebook_starts_the_background_which_ends_with_it(tmp_path):
    from jupyter_client.manager import start_new_kernel

    manager, client = start_new_kernel(env=environment(tmp_path))
    try:
        code = "import dmtoolkit as dm; dm.notebook(); assert dm.precompiling.waiting_notice()"
        reply = client.execute_interactive(code, timeout=120, output_hook=lambda _: None)
        assert reply["content"]["status"] == "ok"
        kernel_process = psutil.Process(manager.provisioner.pid)
        (child,) = eventually(kernel_process.children)
        eventually(lambda: list(tmp_path.rglob("function-*.claim")))
        kernel_process.kill()
        eventually(lambda: has_ended(child))
        assert not list(tmp_path.rglob("everything.ready"))
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


@linux_only
def test_it_runs_and_says_that_it_compiles_where_no_cache_is_writable(tmp_path):
    (tmp_path / "file").touch()
    script = """
import dmtoolkit as dm
from dmtoolkit import cli, precompiling
print(precompiling.start(), dm.ICAR(1).variance(dm.Graph.line(2))[0], cli.main(["compile"]))
"""
    run = python(script, environment(tmp_path / "file" / "folder"))
    assert run.stdout.split() == ["None", "0.25", "2"]
    assert notices.COMPILING in run.stderr
    assert "NUMBA_CACHE_DIR to a folder that you may write to" in run.stderr


def test_the_switch_turns_the_background_off(own_cache, monkeypatch):
    monkeypatch.setenv(precompiling.SWITCH, "0")
    assert not precompiling.is_ready()
    assert precompiling.start() is None


def test_the_pages_notice_lasts_only_while_the_default_fit_lacks_code(own_cache):
    assert precompiling.waiting_notice() == ""
    with notices.telling(lambda: None), notices.waiting():
        storage.keep("fit.ready", b"sampler.nbc")
        assert "compiling" in precompiling.waiting_notice()
        storage.keep("sampler.nbc", b"")
        assert precompiling.waiting_notice() == ""


def test_a_wait_is_announced_once_and_loading_is_not(own_cache, capsys, monkeypatch):
    monkeypatch.setattr(notices, "_SAME_WAIT_SECONDS", 600)
    assert (kernel(double)(1.5), kernel(double)(2)) == (3, 4)
    assert capsys.readouterr() == ("", notices.COMPILING + "\n")
    monkeypatch.setattr(notices, "_SAME_WAIT_SECONDS", -1)
    assert kernel(double)(2.5) == 5
    assert capsys.readouterr().err == ""


def test_a_damaged_file_is_compiled_again(own_cache):
    kernel(double)(1.0)
    (path,) = own_cache.iterdir()
    path.write_bytes(path.read_bytes()[:100])
    assert kernel(double)(1.5) == 3
    assert path.stat().st_size > 100


@pytest.mark.parametrize("progress", [True, False])
@pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
def test_progress_decides_whether_fits_mention_compiling(
    progress, archipelago, bym2_fit, own_cache, capsys, monkeypatch
):
    structure = dm.BYM2.structure

    def needing_new_code(prior, data):
        kernel(lambda number: number + progress)(1)
        return structure(prior, data)

    monkeypatch.setattr(dm.BYM2, "structure", needing_new_code)
    monkeypatch.setattr(notices, "_SAME_WAIT_SECONDS", -1)
    dm.fit(archipelago, draws=10, progress=progress)
    assert (notices.COMPILING in capsys.readouterr().err) == progress
    dm.fit_many({"one": archipelago}, {"bym2": dm.BYM2()}, draws=10, progress=progress)
    assert (notices.COMPILING in capsys.readouterr().err) == progress


def test_what_another_process_is_compiling_is_waited_for(own_cache, other_process, monkeypatch):
    kernel(double)(1.0)
    (path,) = own_cache.iterdir()
    aside = path.rename(own_cache / "aside")
    claim, calls = claim_on_double(own_cache, other_process), []
    monkeypatch.setattr(claims, "_GOOD_PACE", 0)
    monkeypatch.setattr(claims, "_NEW_SECONDS", -600)  # in case the tests run at a low priority

    def finish_in_a_while():
        calls.append(None)
        if len(calls) == 4:
            aside.rename(path)
            claim.unlink()

    with notices.telling(finish_in_a_while):
        assert (function := kernel(double))(1.5) == 3
    assert len(calls) == 4
    assert not function.stats.cache_misses


def test_that_wait_can_be_cancelled(own_cache, other_process, monkeypatch):
    monkeypatch.setattr(claims, "_GOOD_PACE", 0)
    monkeypatch.setattr(claims, "_NEW_SECONDS", -600)
    claim = claim_on_double(own_cache, other_process)
    cancel_in_a_while = Mock(side_effect=[None, None, CancelledError])
    with notices.telling(cancel_in_a_while), pytest.raises(CancelledError):
        kernel(double)(1.5)
    assert list(own_cache.iterdir()) == [claim]
    assert not notices.is_compiling()


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_starved_or_dead_compiler_is_not_waited_for(is_killed, own_cache, other_process):
    claim = claim_on_double(own_cache, other_process)
    if is_killed:
        other_process.kill()
    assert kernel(double)(1.5) == 3
    assert not claim.exists()


@pytest.mark.parametrize("has_just_begun", [True, False])
def test_the_background_is_overtaken_if_it_has_just_begun_or_we_have_a_head_start(
    has_just_begun, own_cache, other_process, monkeypatch
):
    psutil.Process(other_process.pid).nice(claims.LOWEST_PRIORITY)
    claim_on_double(own_cache, other_process)
    monkeypatch.setattr(claims, "_GOOD_PACE", 0)
    monkeypatch.setattr(claims, "_NEW_SECONDS", 600 if has_just_begun else -600)
    if not has_just_begun:
        monkeypatch.setattr(compiled, "_inner_functions", [Mock(signatures=["one"])])
    with notices.telling(Mock(side_effect=[None, None, AssertionError("It went on waiting.")])):
        assert kernel(double)(1.5) == 3


def test_a_reservation_ends_with_its_work_and_displaces_nobody(own_cache, other_process):
    with claims.reserved(claims.name_for(double)), notices.telling(told := Mock()):
        (claim,) = own_cache.iterdir()
        assert kernel(double)(1.5) == 3
        assert not claim.exists()
    told.assert_called_once()
    claim_on_double(own_cache, other_process)
    with claims.reserved(claims.name_for(double)):
        assert claims.holder(claim).pid == other_process.pid


def test_the_background_gives_way_to_another_compiler(own_cache, other_process):
    claim = claim_on_double(own_cache, other_process)
    (background := threading.Thread(target=claims.give_way)).start()
    background.join(0.2)
    assert background.is_alive()
    claim.unlink()
    background.join(60)
    assert not background.is_alive()
