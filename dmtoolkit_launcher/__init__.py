"""The apps' button in JupyterLab's launcher, for jupyter-server-proxy.

Every user's Jupyter server imports this as it starts. It is kept outside `dmtoolkit`, which would
bring numba and pandas into each of them.
"""

import sys
from pathlib import Path
from typing import Any


def settings() -> dict[str, Any]:
    """On a Unix socket where there are such, since a hub's other users could reach a port."""
    has_sockets = sys.platform != "win32"
    place = "--socket={unix_socket}" if has_sockets else "--port={port}"
    origin = "http://localhost" if has_sockets else "http://localhost:{port}"
    # -P, so that no file in the student's folder is imported in place of a library.
    command = [sys.executable, "-P", "-m", "dmtoolkit", "serve", "--no-browser"]
    return {
        "command": [*command, place],
        "unix_socket": has_sockets,
        # Jupyter has checked the login and the origin by now, and only it knows the hub's name.
        "request_headers_override": {"Origin": origin},
        "timeout": 120,
        "launcher_entry": {
            "title": "Disease mapping apps",
            "icon_path": str(Path(__file__).with_name("icon.svg")),
        },
    }
