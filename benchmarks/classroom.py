"""A class slides while one visitor fits: how long does each wait for the picture to follow?

usage: python benchmarks/classroom.py [--visitors 30] [--seconds 30] [--pause 1]

It starts a server on this computer. Each visitor speaks Bokeh's protocol over a socket of its own,
moves ρ in the priors app, waits for the new map, and pauses for a random time with the given mean.
"""

import argparse
import asyncio
import json
import random
import socket
import subprocess
import sys
import tempfile
import time

import numpy as np
from bokeh.util.token import generate_jwt_token, generate_session_id
from common import hardware
from tornado.websocket import websocket_connect

PATIENCE = 60  # seconds


class Visitor:
    async def open(self, port, page):
        token = generate_jwt_token(generate_session_id(), expiration=3600)
        url = f"ws://127.0.0.1:{port}/{page}/ws"
        self.socket = await websocket_connect(url, subprotocols=["bokeh", token])
        await self.hear("ACK")
        await self.send("PULL-DOC-REQ", {})
        self.models = []
        json.loads(await self.hear('"roots"'), object_hook=lambda it: self.models.append(it) or it)
        await self.signal("document_ready")
        return self

    def find(self, kind, title):
        """The first widget of this kind whose title starts so."""
        for model in self.models:
            attributes = model.get("attributes", {})
            shown = attributes.get("title") or attributes.get("label")
            if kind in str(model.get("name")) and str(shown).startswith(title):
                return {"id": model["id"]}
        raise LookupError(title)

    async def send(self, kind, content):
        for part in ({"msgid": generate_session_id(), "msgtype": kind}, {}, content):
            await self.socket.write_message(json.dumps(part))

    async def signal(self, name, **values):
        event = {"type": "event", "name": name, "values": values}
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        await self.send("PATCH-DOC", {"events": [sent]})

    async def set(self, model, value):
        change = {"kind": "ModelChanged", "model": model, "attr": "value", "new": value}
        await self.send("PATCH-DOC", {"events": [change]})

    async def hear(self, text):
        while True:
            message = await asyncio.wait_for(self.socket.read_message(), PATIENCE)
            assert message is not None, "the server closed the socket"
            if isinstance(message, str):
                assert '"ERROR"' not in message, message
                assert "alert" not in message or '"roots"' in message, message
                if text in message:
                    return message


async def slide(visitor, until, pause):
    slider, delays = visitor.find("Slider", "ρ"), []
    while time.monotonic() < until:
        await asyncio.sleep(random.uniform(0, 2 * pause))
        began = time.monotonic()
        await visitor.set(slider, random.uniform(0, 0.3) + 0.4 * (len(delays) % 2))  # always new
        await visitor.hear("valueA")
        delays.append(time.monotonic() - began)
    return delays


async def start_a_long_fit(port):
    visitor = await Visitor().open(port, "fit")
    data = visitor.find("Select", "Data")
    await visitor.set(data, "germany")
    await visitor.hear("544 areas")
    await visitor.set(visitor.find("Select", "Prior"), "SMARS")
    await visitor.hear("uniform")
    await visitor.signal("button_click", model=visitor.find("Button", "Fit"))
    await visitor.hear("warming up")
    return visitor


async def run(port, options):
    visitors = [await Visitor().open(port, "priors") for _ in range(options.visitors)]
    fitter = await start_a_long_fit(port)
    listening = asyncio.create_task(fitter.hear("The chains"))
    until = time.monotonic() + options.seconds
    delays = await asyncio.gather(*(slide(it, until, options.pause) for it in visitors))
    assert not listening.done(), "the fit ended early"
    listening.cancel()
    return 1000 * np.concatenate(delays)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visitors", type=int, default=30)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--pause", type=float, default=1)
    options = parser.parse_args()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-u", "-m", "dmtoolkit", "serve", "--no-browser", f"--port={port}"]
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log) as server,
    ):
        try:
            server.stdout.readline()
            time.sleep(1)
            delays = asyncio.run(run(port, options))
        finally:
            server.kill()
            log.seek(0)
            print(hardware(), "\nServer errors:", log.read() or "none")
    median, high = np.quantile(delays, [0.5, 0.95])
    print(f"{len(delays)} moves: median {median:.0f} ms, 95% {high:.0f}, longest {max(delays):.0f}")


if __name__ == "__main__":
    main()
