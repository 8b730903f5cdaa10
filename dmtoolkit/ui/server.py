"""`dmtoolkit serve`"""

import gc
import os
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Sequence
from pathlib import Path

import panel as pn
from bokeh.server.server import Server
from bokeh.settings import settings as bokeh_settings

from dmtoolkit import precompiling
from dmtoolkit.areas.bundled import folder
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.machine_code.storage import writable_folder
from dmtoolkit.rehearsals import STAGES
from dmtoolkit.ui import proxies, scratch
from dmtoolkit.ui.addresses import Host, choose_prefix, parse_host

_EVERY_ADDRESS = ("", "0.0.0.0", "::")


def serve(
    port: int,
    show: bool,
    address: str,
    hosts: Sequence[str],
    prefix: str | None = None,
    socket: Path | None = None,
) -> None:
    """Serve the apps until Ctrl-C. `hosts` are further names by which visitors reach them."""
    pages = {path.stem: str(path) for path in sorted(folder("apps").glob("*.py"))}
    public = [parse_host(text, pages) for text in hosts]
    prefix = choose_prefix(prefix, public, pages)
    scratch.prepare()
    # The readers unpack archives into temporary folders. Those copies must go with the uploads.
    usual_folder, tempfile.tempdir = tempfile.tempdir, str(scratch.process_folder())
    try:
        server = _listen(pages, address, port, socket)
        own_port = server.port
        own_name = f"[{address.lower()}]" if ":" in address else address.lower()
        local = [Host("", name, own_port, "") for name in ("localhost", "127.0.0.1", own_name)]
        for host in (*local, *public):
            server._tornado.websocket_origins.update(host.origins(own_port))
        proxies.accept_prefix(server._tornado, prefix, pages)
        proxies.explain_refusals()
        # Panel takes a visitor on a port of this number to have come by no proxy, and no prefix.
        server._port = None

        here = local[0] if address in (*_EVERY_ADDRESS, "127.0.0.1") else local[-1]
        url = here.url(own_port, prefix)
        print(_directions(socket or url, public, own_port, prefix), flush=True)
        if show and socket is None:
            server.io_loop.add_callback(webbrowser.open, url, new=2)
        _prepare_code(server)
        _spare_visitors_work()
        server.start()
        server.io_loop.start()
    finally:
        tempfile.tempdir = usual_folder
        scratch.remove_process_folder()


def _listen(pages: dict[str, str], address: str, port: int, socket: Path | None) -> Server:
    place: dict[str, str | int] = {"address": address, "port": port}
    if socket is not None:
        if sys.platform == "win32":
            raise InputError("--socket does not work on Windows. Use --port instead.")
        place = {"unix_socket": str(socket)}
    try:
        return pn.serve(
            {"/": pages["start"], **{f"/{name}": path for name, path in pages.items()}},
            show=False,
            start=False,
            verbose=False,
            # Bokeh would copy a proxy's login into each page, and from there into a huge header.
            include_cookies=[],
            exclude_headers=["Authorization", "Cookie"],
            **place,
        )
    except (OSError, OverflowError, ValueError) as error:
        where, flag = (socket, "--socket") if socket else (f"{address}, port {port}", "--port")
        raise InputError(
            f"Can't serve on {where} ({error}). Choose another with {flag}."
        ) from error


def _directions(here: Path | str, public: Sequence[Host], port: int | None, prefix: str) -> str:
    lines = [f"The apps are running at {here} on this computer. Press Ctrl-C to stop them."]
    if urls := [host.url(port, prefix) for host in public if "*" not in host.name]:
        lines.append(f"Visitors can open {' or '.join(urls)}")
    if port and (home := os.environ.get("JUPYTERHUB_SERVICE_PREFIX")):
        lines.append(
            f"On this hub they are at {home}proxy/{port}/, once you have given the hub's name "
            "after --host. Its other users can reach this port too, so for confidential data "
            "open the apps from JupyterLab's launcher instead."
        )
    return "\n".join(lines)


def _prepare_code(server: Server) -> None:
    if precompiling.is_ready("sliders"):
        server.io_loop.add_callback(STAGES["sliders"].run)  # loads it, so that no page waits
    if writable_folder() is None and not precompiling.is_ready():
        print(
            "There is no folder to keep compiled code in, so the first visitors will wait for it "
            "after every start. Set NUMBA_CACHE_DIR to a folder that you may write to.",
            flush=True,
        )
    if background := precompiling.start():
        print(
            "The toolkit is compiling its code in the background. This happens once, and takes "
            "a minute or two. You can use the apps meanwhile, but they may be slow to start.",
            flush=True,
        )
        threading.Thread(target=_say_when_done, args=(background,), daemon=True).start()


def _spare_visitors_work() -> None:
    """Each of these would otherwise add a tenth or more to the time that a page takes to build."""
    bokeh_settings.perform_document_validation = False  # a check for authors
    gc.freeze()  # the imported libraries stay for good, so the collector need not search them


def _say_when_done(background: threading.Thread) -> None:
    background.join()
    stopped = "Compiling stopped early, and will go on as code is needed. To see why, run "
    done = precompiling.is_ready()
    print("Everything is compiled." if done else stopped + "`dmtoolkit compile`.", flush=True)
