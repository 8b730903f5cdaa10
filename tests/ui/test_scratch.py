"""Uploads in a process that is not our server, such as a notebook's kernel."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from dmtoolkit.ui import scratch

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

# The module is run from its file, which saves importing Panel each time.
HOST = """
import os, runpy, signal, sys
{before}
scratch = runpy.run_path({path!r})
scratch["prepare"]()
(scratch["process_folder"]() / "counts.csv").write_text("private")
{after}
print("ready", flush=True)
for line in sys.stdin:
    print("alive", flush=True)
"""


@contextmanager
def host(folder, before="signal.signal(signal.SIGHUP, signal.SIG_DFL)", after=""):
    code = HOST.format(before=before, after=after, path=scratch.__file__)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"TMPDIR": str(folder)}
    with subprocess.Popen([sys.executable, "-c", code], env=environment, **pipes) as process:
        assert process.stdout.readline() == "ready\n"
        yield process


def uploads(folder):
    return list(folder.rglob("counts.csv"))


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_removes_the_uploads_and_still_ends_the_process(tmp_path, name):
    with host(tmp_path) as process:
        assert uploads(tmp_path)
        process.send_signal(getattr(signal, name))
        assert process.wait(30) == -getattr(signal, name)
    assert not list(tmp_path.iterdir())


def test_a_host_keeps_its_own_handlers(tmp_path):
    before = "signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))\n"
    before += "signal.signal(signal.SIGHUP, signal.SIG_IGN)"
    with host(tmp_path, before) as process:
        process.send_signal(signal.SIGHUP)
        print(file=process.stdin, flush=True)
        assert process.stdout.readline() == "alive\n"
        assert uploads(tmp_path)
        process.terminate()
        assert process.wait(30) == 7
    assert not list(tmp_path.iterdir())


def test_a_forked_worker_leaves_its_parents_uploads(tmp_path):
    with host(tmp_path, after="os.wait() if os.fork() else signal.raise_signal(signal.SIGTERM)"):
        assert uploads(tmp_path)


def test_only_what_a_killed_process_left_is_swept(tmp_path):
    (other := tmp_path / "dmtoolkit-uploads-notes").mkdir()
    with host(tmp_path):
        living = uploads(tmp_path)
        with host(tmp_path) as killed:
            killed.kill()
        assert len(uploads(tmp_path)) == 2
        scratch.sweep(tmp_path)
        assert uploads(tmp_path) == living
        assert other.exists()
