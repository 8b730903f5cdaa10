"""`dmtoolkit serve`"""

import tempfile
from collections.abc import Sequence

import panel as pn

from dmtoolkit.areas import Graph
from dmtoolkit.areas.bundled import folder
from dmtoolkit.errors import InputError
from dmtoolkit.priors import BYM
from dmtoolkit.ui import scratch


def serve(port: int, show: bool, address: str, hosts: Sequence[str]) -> None:
    """Serve the apps until Ctrl-C. `hosts` are further names by which visitors reach them."""
    apps = {f"/{path.stem}": str(path) for path in sorted(folder("apps").glob("*.py"))}
    names = ["localhost", "127.0.0.1", address, *hosts]
    BYM(1, 1).tcv(Graph.line(3))  # compiles what the sliders need, so that no page waits for it
    BYM(1, 1).covariance(Graph.line(3))
    scratch.prepare()
    # The readers unpack archives into temporary folders. Those copies must go with the uploads.
    usual_folder, tempfile.tempdir = tempfile.tempdir, str(scratch.process_folder())
    try:
        pn.serve(
            {"/": apps["/start"], **apps},
            port=port,
            address=address,
            websocket_origin=[name if ":" in name else f"{name}:{port}" for name in names],
            show=show,
        )
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Can't serve on {address}, port {port} ({error}). Choose another with --port."
        ) from error
    finally:
        tempfile.tempdir = usual_folder
        scratch.remove_process_folder()
