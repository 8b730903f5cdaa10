"""The apps behind nginx with https, and behind the proxy of a hub's Jupyter server."""

from functools import partial
from types import SimpleNamespace

import pytest
from browsing import (
    download,
    free_port,
    open_tab,
    press,
    serving,
    slider,
    upload,
    wait_for_plot,
    watched_page,
)
from maps import awkward_data
from proxying import handshake_status, nginx, users_jupyter

SHARED = "?a=ProperCAR(1,0.8)"


@pytest.fixture(scope="module")
def jupyter(tmp_path_factory):
    with users_jupyter(tmp_path_factory.mktemp("jupyter")) as address_and_token:
        yield address_and_token


@pytest.fixture(scope="module")
def apps(browser, jupyter, tmp_path_factory):
    """One server's addresses: its own, and through proxies that keep and remove its prefix."""
    keeping, removing = free_port(), free_port()
    hosts = [f"https://localhost:{keeping}/maps/", f"localhost:{removing}", "maps.example.org"]
    flags = [f"--host={host}" for host in (*hosts, jupyter[0].removesuffix("/user/ada"))]
    with (
        serving("dmtoolkit", "serve", "--no-browser", *flags) as own,
        nginx(tmp_path_factory.mktemp("nginx"), {keeping: own, removing: f"{own}/"}),
    ):
        yield SimpleNamespace(
            own=own,
            keeping=f"https://localhost:{keeping}/maps",
            removing=f"https://localhost:{removing}/maps",
        )


@pytest.fixture
def page(browser):
    trusting = SimpleNamespace(new_context=partial(browser.new_context, ignore_https_errors=True))
    with watched_page(trusting) as page:
        yield page


def slide(page):
    before = wait_for_plot(page, "A: correlation", "valueA")
    slider(page, "ρ").press("PageDown")
    wait_for_plot(page, "A: correlation", "valueA", unlike=before)


def test_pages_links_uploads_and_downloads_through_nginx(page, apps, tmp_path):
    page.goto(f"{apps.keeping}/priors{SHARED}")
    slide(page)
    assert page.url.startswith(f"{apps.keeping}/priors?")
    for name in ("start", "priors", "smoothing", "fit"):
        link = page.locator(f"a[href^='{name}']").first
        assert link.evaluate("link => link.href").startswith(f"{apps.keeping}/{name}")
    icon = page.locator("link[rel=icon]").evaluate("link => link.href")
    assert icon.startswith(apps.keeping)
    assert page.request.get(icon).ok

    data = awkward_data()
    table = data.table.rename(columns={"y": "observed", "e": "expected"}).to_csv()
    (tmp_path / "counts.csv").write_text(table + "\n" * 1_100_000, "utf-8")  # over nginx's 1 MB
    data.geometry.rename_axis("id").reset_index().to_file(tmp_path / "areas.gpkg")
    upload(page, apps.keeping, tmp_path / "counts.csv", tmp_path / "areas.gpkg")
    page.get_by_text("6 areas: 40 cases").wait_for()
    press(page, "Fit")
    open_tab(page, "Downloads")
    assert len(download(page, "risks.csv", tmp_path).read_text("utf-8").splitlines()) == 7


def test_a_proxy_may_remove_the_prefix(page, apps):
    page.goto(f"{apps.removing}/priors/{SHARED}")
    slide(page)


def test_a_final_slash_is_mended_and_the_query_kept(page, apps):
    for site in (apps.keeping, apps.removing, f"{apps.own}/maps"):
        answer = page.request.get(f"{site}?a=1")
        assert (answer.status, answer.url) == (200, f"{site}/?a=1")
    answer = page.request.get(f"{apps.keeping}/fit/?a=1", max_redirects=0)
    assert answer.headers["location"] == "../fit?a=1"


def test_only_the_named_origins_get_a_websocket(apps):
    named = ["https://maps.example.org", "http://maps.example.org", apps.own]
    foreign = ["https://example.org", "https://maps.example.org:8443", "http://localhost"]
    statuses = [handshake_status(f"{apps.own}/maps/fit", it) for it in named + foreign]
    assert statuses == [101] * 3 + [403] * 3


def test_the_launcher_starts_private_apps(page, jupyter):
    home, token = jupyter
    assert page.request.get(f"{home}/dmtoolkit/", max_redirects=0).status in (302, 403)
    (entry,) = page.request.get(f"{home}/server-proxy/servers-info?token={token}").json()[
        "server_processes"
    ]
    assert entry["launcher_entry"]["title"] == "Disease mapping apps"
    assert page.request.get(f"{home}/server-proxy/icon/dmtoolkit").ok
    page.goto(f"{home}/{entry['launcher_entry']['path_info']}priors{SHARED}")
    slide(page)

    login = "; ".join(f"{it['name']}={it['value']}" for it in page.context.cookies())
    assert handshake_status(f"{home}/dmtoolkit/priors", "https://example.org", Cookie=login) == 403


def test_jupyter_proxies_a_port(page, jupyter, apps):
    home, token = jupyter
    page.request.get(f"{home}/server-proxy/servers-info?token={token}")  # logs in
    page.goto(f"{home}/proxy/{apps.own.rpartition(':')[2]}/priors{SHARED}")
    slide(page)
