import threading
import warnings
from concurrent.futures import CancelledError

import pytest

import dmtoolkit as dm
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


def test_a_job_that_is_slow_to_start_says_why():
    started, finish = threading.Event(), threading.Event()
    job = jobs.Job(lambda report: (started.set(), finish.wait(30)))
    started.wait(30)
    status = job.status
    finish.set()
    job.future.result()
    assert "compile" in status
