"""Plain clients of the console, with no browser."""

import http.client
import json
from contextlib import suppress
from functools import partial

import trio

from tests.rigs.bench import KEY

UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
UPGRADE["Sec-WebSocket-Key"] = "dGhlIHNhbXBsZSBub25jZQ=="


class Client:
    def __init__(self, port, key=KEY, host="127.0.0.1", trusting=None):
        """With a context that it is `trusting`, it speaks HTTPS."""
        self.port, self.links, self._host = port, [], host
        self._headers = {"Authorization": f"Bearer {key}"} if key else {}
        secure = partial(http.client.HTTPSConnection, context=trusting)
        self._connect = secure if trusting else http.client.HTTPConnection

    async def ask(self, method, path, body=None, **headers):
        """The connection is left open, and its answer unread."""

        def blocking():
            self.links.append(link := self._connect(self._host, self.port, timeout=30))
            own = {name.replace("_", "-"): value for name, value in headers.items()}
            link.request(method, path, body, self._headers | own)
            return link.getresponse()

        return await trio.to_thread.run_sync(blocking)

    async def status(self, *request, **headers):
        return (await self.ask(*request, **headers)).status

    async def json(self, path, body=None):
        """The answer to a GET, or with a `body` to a POST."""
        method, data = ("GET", None) if body is None else ("POST", json.dumps(body))
        return json.loads((await self.ask(method, f"/api/{path}", data)).read())

    async def page(self, query="?wearer"):
        """Open a page's live link. Returns a function that reads it empty and sends a text."""
        assert await self.status("GET", f"/live{query}", **UPGRADE) == 101
        (link := self.links[-1].sock).setblocking(False)

        def report(text):
            with suppress(BlockingIOError):
                while link.recv(1 << 20):
                    pass
            link.sendall(bytes([0x81, 0x80 + len(text), 0, 0, 0, 0]) + text.encode())

        return report
