"""A dashboard tab without a browser: just its websocket, so that it costs next to nothing."""

import asyncio
import json
import re
import time

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect


class SocketTab:
    async def open(self, url, query):
        """Returns once the first plot has data."""
        patience = {"connect_timeout": 300, "request_timeout": 300}  # the first also limits the wait in the queue
        page = await AsyncHTTPClient(max_clients=50).fetch(f"{url}?{query}", **patience)
        token = re.search(r'"token":"([^"]+)"', page.body.decode())[1]
        request = HTTPRequest(f"{url.replace('http', 'ws')}ws", headers={"Origin": url[:-1]}, **patience)
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token])
        self._socket.protocol.set_nodelay(True)  # as a browser does
        await self._receive()
        self._send("PULL-DOC-REQ", {})
        while "doc" not in (reply := await self._receive()):
            pass
        defaults = {
            kind["name"]: {p["name"]: p.get("default") for p in kind.get("properties", ())}
            for kind in reply["doc"]["defs"]
        }
        models = {
            each["id"]: defaults.get(each["name"], {}) | each.get("attributes", {}) for each in _models(reply["doc"])
        }
        self._slider_id, self.slider = next((id, each) for id, each in models.items() if "value_throttled" in each)
        self._frame_id = next(id for id, each in models.items() if {"title", "help"} <= each.keys())
        self._source_ids = {id for id, each in models.items() if each.get("name") == _first_source(models)}
        self.key, self.keys, self.drawn = "", [], asyncio.Event()
        self.done, self.blocks = False, []
        """Each count of blocks that the top bar has shown, with its time."""
        self._listener = asyncio.create_task(self._listen())
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map", "entries": []}}
        self._send("PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": ready}]})
        if not models[self._frame_id].get("key"):
            await self.drawn.wait()
        return self

    async def move(self, value):
        """Put the first slider there. Returns the seconds until the first plot is current again."""
        began, event = time.perf_counter(), {"kind": "ModelChanged", "model": {"id": self._slider_id}}
        self.drawn.clear()
        self._moved = False
        self._send("PATCH-DOC", {"events": [event | {"attr": "value", "new": value}]})
        await self.drawn.wait()
        return time.perf_counter() - began

    def close(self):
        self._listener.cancel()
        self._socket.close()

    async def _listen(self):
        self._moved, stale = True, False
        while True:
            changed = False
            for event in (await self._receive()).get("events", ()):
                model, attribute = event.get("model", {}).get("id"), event.get("attr")
                self._moved |= attribute == "query"
                changed |= model in self._source_ids or (model == self._frame_id and attribute == "stale")
                if attribute == "html" and (count := re.search(r"([\d,]+) blocks (in all )?·", event["new"])):
                    self.done = "· done" in event["new"]
                    self.blocks.append((time.perf_counter(), int(count[1].replace(",", ""))))
                elif model == self._frame_id and attribute == "stale":
                    stale = event["new"]
                elif model == self._frame_id and attribute == "key":
                    self.key = event["new"]
                    self.keys.append(self.key)
            if changed and self._moved and not stale:
                self.drawn.set()

    def _send(self, kind, content):
        for part in ({"msgid": "0", "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def _receive(self):
        header, _, content = [json.loads(await self._socket.read_message()) for _ in range(3)]
        for _ in range(2 * header.get("num_buffers", 0)):
            await self._socket.read_message()
        return content


def _first_source(models):
    return next(each["name"] for each in models.values() if str(each.get("name")).endswith(":points"))[:-6] + "lines"


def _models(value):
    if isinstance(value, dict) and "id" in value and value.get("type") == "object":
        yield value
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _models(inner)
