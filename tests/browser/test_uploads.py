"""What a real server does with uploads: its own limits, and leaving nothing behind."""

import os
import signal
import sys

import pytest
from browsing import MODELS, PATIENCE, server_process, upload

from dmtoolkit.areas.bundled import folder

OURS = ("dmtoolkit", "serve", "--no-browser")
PANELS = ("panel", "serve", str(folder("apps") / "fit.py"), "--address", "127.0.0.1")
TABLE = "id,name,deaths,population\r\n1,東京,3,1000\r\n2,大阪,9,2000\r\n"


def as_file(name, content):
    return {"name": name, "mimeType": "text/csv", "buffer": content}


def test_the_server_refuses_a_thirteenth_file(page, site):
    upload(page, site, *(as_file(f"{k}.csv", TABLE.encode()) for k in range(13)))
    page.get_by_role("alert").get_by_text("you can upload at most 12 files").wait_for()


def test_the_server_refuses_too_large_a_file_without_the_browsers_check(page, site, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(203_000_000)
    upload(page, site)
    page.evaluate(
        f"{MODELS}.find(it => it.max_total_file_size)"
        ".setv({max_total_file_size: null}, {sync: false})"
    )
    page.locator("input[type=file]").set_input_files(tmp_path / "huge.csv")
    page.get_by_role("alert").get_by_text("huge.csv was not kept, because your files").wait_for()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("command", "name"),
    [
        (OURS, "SIGTERM"),
        (OURS, "SIGHUP"),
        (OURS, "SIGINT"),
        (PANELS, "SIGTERM"),
        (PANELS, "SIGHUP"),
    ],
    ids=lambda it: it if isinstance(it, str) else it[0],
)
def test_uploads_arrive_unchanged_and_go_with_the_server(browser, tmp_path, command, name):
    number, content = getattr(signal, name), TABLE.encode("utf-16")
    options = {
        "env": os.environ | {"TMPDIR": str(tmp_path)},
        "preexec_fn": lambda: signal.signal(number, signal.SIG_DFL),  # even under nohup
    }
    with server_process(*command, **options) as (process, address), browser.new_page() as page:
        page.set_default_timeout(PATIENCE)
        upload(page, address, as_file("死亡数.csv", content))
        page.get_by_role("cell", name="東京").first.wait_for()
        (stored,) = tmp_path.rglob("死亡数.csv")
        assert stored.read_bytes() == content
        process.send_signal(number)
        process.wait(60)
    assert not list(tmp_path.iterdir())


def test_the_next_server_sweeps_up_after_a_killed_one(browser, tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with server_process(*OURS, env=environment) as (process, address), browser.new_page() as page:
        page.set_default_timeout(PATIENCE)
        upload(page, address, as_file("counts.csv", TABLE.encode()))
        page.get_by_text("2 areas").wait_for()
        process.kill()
    assert list(tmp_path.rglob("counts.csv"))
    with server_process(*OURS, env=environment):
        assert not list(tmp_path.rglob("counts.csv"))
