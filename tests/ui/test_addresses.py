import pytest
from bokeh.server.util import check_allowlist

import dmtoolkit as dm
from dmtoolkit.cli import main
from dmtoolkit.ui.addresses import choose_prefix, parse_host

PAGES = ("start", "priors", "fit")


@pytest.mark.parametrize(
    ("text", "url", "allowed", "refused"),
    [
        ("192.168.1.20", "http://192.168.1.20:5006/", "192.168.1.20:5006", "192.168.1.20:81"),
        ("Example.org", "http://example.org:5006/", "example.org", "www.example.org"),
        ("example.org:443", "https://example.org/", "example.org", "example.org:5006"),
        ("example.org:8443", "http://example.org:8443/", "example.org:8443", "example.org"),
        ("https://example.org/a/fit?b=1", "https://example.org/a/", "example.org", "example.com"),
        ("http://example.org:81", "http://example.org:81/", "example.org:81", "example.org"),
        ("bücher.example", "http://xn--bcher-kva.example:5006/", "xn--bcher-kva.example", "b"),
        ("fd00::1", "http://[fd00::1]:5006/", "[fd00::1]:5006", "[fd00::2]:5006"),
        ("https://[fd00::1]", "https://[fd00::1]/", "[fd00::1]", "[fd00::1]:5006"),
        ("*.example.org", "http://*.example.org:5006/", "a.example.org:5006", "example.org"),
    ],
)
def test_a_host_allows_what_a_browser_there_sends(text, url, allowed, refused):
    host = parse_host(text, PAGES)
    assert host.url(5006, "") == url
    assert check_allowlist(allowed, host.origins(5006))
    assert not check_allowlist(refused, host.origins(5006))


@pytest.mark.parametrize(
    "text",
    ["", "a b", "a,b", "a:port", "a:70000", "a:0", "ftp://a", "https://", "https:/a", "me@a", "[a"],
)
def test_a_bad_host_is_refused_with_examples(text, capsys):
    assert main(["serve", "--no-browser", f"--host={text}"]) == 2
    assert "such as 192.168.1.20" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("given", "hosts", "prefix"),
    [
        (None, ["a"], ""),
        ("maps/", [], "/maps"),
        ("/user/a%40b.org/maps", [], "/user/a@b.org/maps"),
        (None, ["a", "https://b/maps/priors"], "/maps"),
        ("/", ["https://b/maps/"], ""),
    ],
)
def test_the_prefix_is_given_or_pasted(given, hosts, prefix):
    assert choose_prefix(given, [parse_host(it, PAGES) for it in hosts], PAGES) == prefix


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("https://example.org/maps", "goes after --host"),
        ("/maps/../a", "such as /maps"),
        ("/maps?a=1", "such as /maps"),
        ("/fit", "use themselves"),
        (None, "different paths: /one and /two"),
    ],
)
def test_a_bad_prefix_is_refused(given, message):
    with pytest.raises(dm.InputError, match=message):
        choose_prefix(given, [parse_host("a/one"), parse_host("b/two")], PAGES)
