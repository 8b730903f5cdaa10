"""Real proxies on this computer, for the apps to be served behind."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import time
import tomllib
from contextlib import contextmanager
from importlib.metadata import entry_points
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from browsing import serving

import dmtoolkit as dm

ROOT = Path(__file__).parents[2]
_AROUND_THE_SERVERS = """
daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log off; client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    %s
}"""


def program(name):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def manuals_server(port, upstream):
    """The settings that the manual shows, with only their addresses changed."""
    manual = (ROOT / "docs" / "hosting.md").read_text("utf-8")
    (settings,) = re.findall(r"```nginx\n(.*?)```", manual, re.DOTALL)
    changes = {
        "listen 443": f"listen 127.0.0.1:{port}",
        "http://127.0.0.1:5006": upstream.replace("localhost", "127.0.0.1"),
        "/etc/ssl/": "",
    }
    for old, new in changes.items():
        assert old in settings
        settings = settings.replace(old, new)
    return settings


@contextmanager
def nginx(folder, upstreams):
    """Serve https on each port, and pass its requests to the address that goes with it."""
    key = ["-newkey", "rsa:2048", "-nodes", "-keyout", "example.org.key"]
    certificate = ["-x509", "-subj", "/CN=localhost", "-out", "example.org.pem"]
    command = [program("openssl"), "req", *key, *certificate]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    servers = "".join(manuals_server(*pair) for pair in upstreams.items())
    (folder / "nginx.conf").write_text(_AROUND_THE_SERVERS % servers)
    command = [program("nginx"), "-p", folder, "-c", folder / "nginx.conf", "-e", "stderr"]
    with subprocess.Popen(command) as process:
        try:
            while not (folder / "nginx.pid").exists():  # written once it listens
                assert process.poll() is None, "nginx stopped"
                time.sleep(0.05)
            yield
        finally:
            process.terminate()


@contextmanager
def users_jupyter(folder):
    """A Jupyter server under a hub's kind of path. Yields its address, and its token."""
    paths = [str(ROOT)]
    group = "jupyter_serverproxy_servers"
    if "dmtoolkit" not in entry_points(group=group).names:  # a checkout that is not installed
        project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
        (record := folder / f"dmtoolkit-{dm.__version__}.dist-info").mkdir()
        (record / "METADATA").write_text(f"Name: dmtoolkit\nVersion: {dm.__version__}\n")
        target = project["entry-points"][group]["dmtoolkit"]
        (record / "entry_points.txt").write_text(f"[{group}]\ndmtoolkit = {target}\n")
        paths.append(str(folder))
    own = dict.fromkeys(("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR"), str(folder / "home"))
    environment = os.environ | own | {"PYTHONPATH": os.pathsep.join(paths)}
    token = secrets.token_hex()
    flags = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--IdentityProvider.token={token}"]
    flags += ["--ServerApp.base_url=/user/ada/", "--log-level=ERROR"]
    flags += ["--LabApp.extension_manager=readonly"]
    with serving("jupyter_server", *flags, cwd=folder, env=environment) as address:
        yield f"{address}/user/ada", token


def handshake_status(address, origin, **more):
    """How a server on this computer answers a page at `origin` that asks for its websocket."""
    url = urlsplit(address)
    headers = {
        "Host": url.netloc,
        "Origin": origin,
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "A" * 22 + "==",
    }
    lines = [f"GET {url.path}/ws HTTP/1.1", *map(": ".join, (headers | more).items()), "", ""]
    with socket.create_connection(("127.0.0.1", url.port), 60) as connection:
        connection.sendall("\r\n".join(lines).encode())
        with connection.makefile("rb") as answer:
            return int(answer.readline().split()[1])
