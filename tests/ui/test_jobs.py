import threading
import warnings
from concurrent.futures import CancelledError

import pytest

import dmtoolkit as dm
from dmtoolkit.numerics.machine_code import notices
from dmtoolkit.ui import jobs


def test_the_queue_is_bounded_and_cancelling_frees_it():
    release = threading.Event()

    def work(report):
        release.wait(60)
        report(jobs.Progress("sampling", 1, 2))

    queued = [jobs.Job(work) for _ in range(jobs.MOST_JOBS)]
    with pytest.raises(dm.InputError, match="already waiting"):
        jobs.Job(work)
    assert "Waiting" in queued[-1].status
    for job in queued:
        job.cancel()
    release.set()
    for job in queued:
        with pytest.raises(CancelledError):
            job.future.result(60)
    assert jobs.Job(lambda report: 7).future.result(60) == (7, [])


def test_each_visitor_sees_only_their_own_warnings():
    together = threading.Barrier(2, timeout=60)

    def work(name):
        together.wait()
        warnings.warn(name, dm.InputWarning, stacklevel=1)
        together.wait()

    both = [jobs.Job(lambda report, name=name: work(name)) for name in ("first", "second")]
    assert [job.future.result(60)[1] for job in both] == [["first"], ["second"]]


def test_a_job_says_so_while_it_waits_for_the_compiler_and_can_be_cancelled():
    began, finish = threading.Event(), threading.Event()

    def work(report):
        report(jobs.Progress("working out the criteria", 0, 0))
        with notices.waiting():
            began.set()
            finish.wait(30)
        assert job.status == "Working out the criteria…"
        job.cancel()
        with notices.waiting():
            pytest.fail("A cancelled job must not begin to compile.")

    job = jobs.Job(work)
    began.wait(30)
    status = job.status
    finish.set()
    with pytest.raises(CancelledError):
        job.future.result(30)
    assert status == notices.COMPILING
