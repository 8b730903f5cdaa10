"""A class that arrives at once and then slides. benchmarks/apps.py runs this in the background.

usage: python benchmarks/visitors.py ADDRESS COUNT

Each visitor fetches the page, opens its socket, and speaks Bokeh's protocol without drawing. It
then moves the page's first slider about once a second. A line is printed as they set out, and one
with the seconds that each waited once they all have the page.
"""

import asyncio
import json
import random
import re
import sys
import time

from bokeh.util.token import generate_session_id
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

PATIENCE = 120  # seconds


class Visitor:
    async def open(self, address):
        began = time.monotonic()
        page = await AsyncHTTPClient(max_clients=100).fetch(address, request_timeout=PATIENCE)
        token = re.search(r'"token":"([^"]+)"', page.body.decode())[1]
        url = f"{address.replace('http', 'ws', 1)}/ws"
        self.socket = await websocket_connect(url, subprotocols=["bokeh", token])
        await self.hear("ACK")
        await self.send("PULL-DOC-REQ", {})
        self.models = []
        json.loads(await self.hear('"roots"'), object_hook=lambda it: self.models.append(it) or it)
        await self.signal("document_ready")
        return time.monotonic() - began

    async def send(self, kind, content):
        for part in ({"msgid": generate_session_id(), "msgtype": kind}, {}, content):
            await self.socket.write_message(json.dumps(part))

    async def signal(self, name, **values):
        event = {
            "type": "event",
            "name": name,
            "values": {"type": "map", "entries": [*values.items()]},
        }
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        await self.send("PATCH-DOC", {"events": [sent]})

    async def hear(self, text):
        while True:
            message = await asyncio.wait_for(self.socket.read_message(), PATIENCE)
            assert message is not None, "the server closed the socket"
            if isinstance(message, str):
                assert '"ERROR"' not in message, message
                if text in message:
                    return message

    def find(self, kind):
        for model in self.models:
            names = model.get("name"), model.get("attributes", {}).get("class_name")
            if kind in names and "margin" in model.get("attributes", {}):  # not its data's model
                return model
        return None

    async def slide(self, share, question):
        """Move the slider to this share of its length, and wait for the figure's new data."""
        if ours := self.find("Sliders"):
            first = ours["attributes"]["data"]["attributes"]["controls"][0]
            dial, frame = dict(first["entries"]), self.find("Frame")
            key, value = dial["key"], dial["notches"][round(share * (len(dial["notches"]) - 1))]
            await self.signal("data_event", model={"id": ours["id"]}, data=["turn", key, value])
            await self.signal("data_event", model={"id": frame["id"]}, data=["ask", question])
        else:
            model = {"id": self.find("Slider")["id"]}
            change = {"kind": "ModelChanged", "model": model, "attr": "value", "new": share}
            await self.send("PATCH-DOC", {"events": [change]})
        await self.hear("ndarray")

    async def keep_sliding(self):
        question = 0
        while self.find("Sliders") or self.find("Slider"):
            await asyncio.sleep(random.uniform(0, 2))
            question += 1
            await self.slide(random.uniform(0.15, 0.45) + 0.4 * (question % 2), question)
        await asyncio.Event().wait()  # a page with no slider stays open


async def main(address, count):
    visitors = [Visitor() for _ in range(count)]
    print("setting out", flush=True)
    waits = await asyncio.gather(*(visitor.open(address) for visitor in visitors))
    print(json.dumps(waits), flush=True)
    await asyncio.gather(*(visitor.keep_sliding() for visitor in visitors))


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], int(sys.argv[2])))
