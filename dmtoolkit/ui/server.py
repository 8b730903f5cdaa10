"""`dmtoolkit serve`"""

import panel as pn

from dmtoolkit.areas.bundled import folder
from dmtoolkit.errors import InputError


def serve(port: int, show: bool) -> None:
    """Serve the apps to this computer only, until Ctrl-C."""
    apps = {f"/{path.stem}": str(path) for path in sorted(folder("apps").glob("*.py"))}
    try:
        pn.serve(
            {"/": apps["/start"], **apps},
            port=port,
            address="127.0.0.1",
            websocket_origin=[f"localhost:{port}", f"127.0.0.1:{port}"],
            show=show,
        )
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Can't serve on port {port} ({error}). Choose another with --port."
        ) from error
