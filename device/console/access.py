"""Who may reach the console. It can move a wheelchair, so every request passes through here."""

import hmac
import ipaddress
import socket
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from device.config import ConsoleSettings
from protocols.aac import obf

MAX_BODY_BYTES = 2048
MAX_CLIENTS = {"websocket": 8, "http": 32}
STOP_PATH = "/api/stop"
_LARGER = {"/api/edit-page": 1 << 20, "/api/import-board": obf.MAX_BYTES}

_HEADERS = {
    "content-security-policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; "
    "form-action 'none'",
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


def most_bytes(path: str) -> int:
    """The limit of a request's body."""
    return _LARGER.get(path, MAX_BODY_BYTES)


class AccessControl:
    """ASGI middleware that checks host, origin, token, size and the number of clients."""

    def __init__(self, inner: ASGIApp, settings: ConsoleSettings, token: str | None) -> None:
        self._inner = inner
        self._token = token
        self._cookie = f"brainswitch-{settings.port}"  # cookies do not tell ports apart
        self._hosts = {"localhost", *map(str.lower, settings.hosts)}
        if not ipaddress.ip_address(settings.bind).is_loopback:
            self._hosts |= {name := socket.gethostname().lower(), f"{name}.local"}
        self._clients = dict.fromkeys(MAX_CLIENTS, 0)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] not in MAX_CLIENTS:
            return await self._inner(scope, receive, send)
        request = HTTPConnection(scope)

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if self._token and self._is_token(request.query_params.get("token")):
                    cookie = f"{self._cookie}={self._token}; Max-Age=31536000"
                    headers.append("set-cookie", f"{cookie}; Path=/; HttpOnly; SameSite=Strict")
            await send(message)

        if refusal := self._refusal(request):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close", "code": 1008})
            return await PlainTextResponse(refusal[1], refusal[0])(scope, receive, with_headers)
        self._clients[scope["type"]] += 1
        try:
            return await self._inner(scope, receive, with_headers)
        finally:
            self._clients[scope["type"]] -= 1

    def _refusal(self, request: HTTPConnection) -> tuple[int, str] | None:
        scope, headers = request.scope, request.headers
        host, reading = headers.get("host", "").lower(), scope.get("method") in ("GET", "HEAD")
        if not self._is_ours(host, scope):
            return 403, "This name is not the device's. Add it to `hosts` in [console]."
        origins = f"http://{host}", f"https://{host}"
        opening = reading and headers.get("sec-fetch-mode") == "navigate"
        from_here = opening or headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        if headers.get("origin", origins[0]).lower() not in origins or not from_here:
            return 403, "Another site may not use the console."
        bearer = headers.get("authorization", "").removeprefix("Bearer ")
        given = request.query_params.get("token"), request.cookies.get(self._cookie), bearer
        if self._token and not any(map(self._is_token, given)):
            return 401, "Open the address with ?token=... that the device shows when it starts."
        length = headers.get("content-length", "0")
        if not length.isdecimal() or len(length) > 9 or int(length) > most_bytes(scope["path"]):
            return 413, "That request is too large."
        is_full = self._clients[scope["type"]] >= MAX_CLIENTS[scope["type"]]
        if is_full and scope["path"] != STOP_PATH:
            return 503, "Too many pages are open. Close one."
        return None

    def _is_ours(self, host: str, scope: Scope) -> bool:
        """Whether the Host header names this device. Another's name could be pointed at it."""
        try:
            name = urlsplit(f"//{host}").hostname
        except ValueError:
            return False
        reached = (scope.get("server") or ("",))[0].removeprefix("::ffff:")
        return "@" not in host and bool(name) and (name in self._hosts or name == reached)

    def _is_token(self, given: str | None) -> bool:
        encoded = (given or "").encode(errors="replace")
        return hmac.compare_digest(encoded, (self._token or "").encode())
