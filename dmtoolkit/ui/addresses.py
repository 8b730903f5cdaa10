"""The addresses by which visitors reach a server, from `--host` and `--prefix`."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple
from urllib.parse import quote, unquote, urlsplit

from dmtoolkit.errors import InputError

_DEFAULT_PORTS = {"http": 80, "https": 443}
_NAME = re.compile(r"[\w*-]+(\.[\w*-]+)*\.?|\[[0-9a-f:.]+\]")
_SAFE_IN_PATHS = "/@~:+,="


class Host(NamedTuple):
    """What the user left out is empty, or for the port None."""

    scheme: str
    name: str
    port: int | None
    path: str

    def origins(self, own_port: int | None) -> set[str]:
        """As Bokeh matches them. A bare name may be this server's, or that of a proxy."""
        ports = {self.port or _DEFAULT_PORTS.get(self.scheme)} - {None} or {own_port, 80} - {None}
        origins = {f"{self.name}:{port}" for port in ports}
        if ports & set(_DEFAULT_PORTS.values()):
            # Browsers leave out a default port. Bokeh then assumes 80, unless the name has colons.
            origins.add(self.name if ":" in self.name else f"{self.name}:80")
        return origins

    def url(self, own_port: int | None, prefix: str) -> str:
        scheme = self.scheme or ("https" if self.port == _DEFAULT_PORTS["https"] else "http")
        port = self.port or (None if self.scheme else own_port)
        ending = "" if port in (None, _DEFAULT_PORTS[scheme]) else f":{port}"
        return f"{scheme}://{self.name}{ending}{quote(self.path or prefix, _SAFE_IN_PATHS)}/"


def parse_host(text: str, pages: Collection[str] = ()) -> Host:
    """A name, with or without a port, or a whole address. That may be of one of the `pages`."""
    refusal = InputError(
        f"--host can't use {text!r}. Give the name or address that visitors will type, such as "
        "192.168.1.20, maps.example.org:8443 or https://example.org/maps/."
    )
    text = text.strip()
    if re.fullmatch(r"[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*", text):  # IPv6, without brackets
        text = f"[{text}]"
    try:
        parts = urlsplit(text if "://" in text else f"//{text}")
        name, port = parts.hostname or "", parts.port
        name = f"[{name}]" if ":" in name else name.encode("idna").decode()
    except ValueError:
        raise refusal from None
    is_web_address = parts.scheme in ("", *_DEFAULT_PORTS) and "@" not in parts.netloc
    if not (is_web_address and _NAME.fullmatch(name)) or port == 0 or name in _DEFAULT_PORTS:
        raise refusal
    path = unquote(parts.path).rstrip("/")
    folder, _, last = path.rpartition("/")
    return Host(parts.scheme, name, port, folder if last in pages else path)


def choose_prefix(given: str | None, hosts: Sequence[Host], pages: Collection[str]) -> str:
    """A path such as /maps, or nothing. Unless it is given, it is that of the hosts' addresses."""
    paths = {host.path for host in hosts} - {""}
    if given is None and len(paths) > 1:
        raise InputError(
            f"The addresses after --host have different paths: {' and '.join(sorted(paths))}. "
            "Use --prefix to say which of them your proxy passes on to this server."
        )
    text = next(iter(paths), "") if given is None else given
    steps = unquote(text).strip("/").split("/")
    if steps == [""]:
        return ""
    if any(step in ("", ".", "..") or re.search(r"[?#\\\s]", step) for step in steps):
        raise InputError(
            f"{text!r} can't be the apps' prefix. Give --prefix only the path that follows the "
            "computer's name in their address, such as /maps. A whole address goes after --host."
        )
    if steps[0] in (*pages, "static", "components", "ws"):
        raise InputError(
            f"The prefix can't begin with /{steps[0]}, which the apps use themselves. "
            "Choose another, such as /maps."
        )
    return "/" + "/".join(steps)
