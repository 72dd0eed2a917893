"""Who may reach the console. It can move a wheelchair, so every request passes through here."""

import hmac
import ipaddress
import re
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from device.config import ConsoleSettings
from device.console import addresses, sheet
from device.console.keys import Keys
from protocols.aac import obf

MAX_BODY_BYTES = 2048
PATIENCE_S = 10.0  # how long a connection may send nothing, or accept nothing
STOP_PATH = "/api/stop"
_MOST_REQUESTS = 32  # at a time. `Screens` limits the open pages
_LARGER = {
    "/api/calibrate": 1 << 16,
    "/api/edit-page": 1 << 20,
    "/api/import-board": obf.MAX_BYTES,
    "/api/restore-backup": 8 << 30,  # it goes to the disk, and not into memory
}
_FOR_ANYBODY = re.compile(r"/(trust|certificate\.crt|page/(console\.css|icon\.svg))")
_FOR_THE_WEARER = re.compile(r"/(wearer|live|api/stop|api/flicker|(page|pictures?)/.*)")
_HEADERS = {
    "content-security-policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; "
    "form-action 'self'",
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}
_PAIR = "Pair it again under Set-up on a page that works, or with `brainswitch pair` on the device."
_NO_KEY = f"This browser does not have the device's key, or the key has been changed. {_PAIR}"
_REPLACED = (
    f"The device's key was damaged, so it has made a new one. This browser lacks it. {_PAIR}"
)


def most_bytes(path: str) -> int:
    """Return the largest body, in bytes, that a request to this path may have."""
    return _LARGER.get(path, MAX_BODY_BYTES)


def is_carers(request: HTTPConnection) -> bool:
    """Return whether an accepted request came with the carer's key."""
    return bool(request.scope["is_carers"])


def is_from_here(request: HTTPConnection) -> bool:
    """Return whether a request came from the device's own computer, and not over a network."""
    client = request.client.host.partition("%")[0] if request.client else "0.0.0.0"
    return ipaddress.ip_address(client).is_loopback


class AccessControl:
    """ASGI middleware that checks host, origin, encryption, key, size and the number of clients."""

    def __init__(self, inner: ASGIApp, settings: ConsoleSettings, keys: Keys) -> None:
        self._inner, self._keys, self._is_secure = inner, keys, settings.is_secure
        self._cookie = f"brainswitch-{settings.port}"  # cookies do not tell ports apart
        self._hosts = {*addresses.names(settings)}
        self._requests = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = HTTPConnection(scope)

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if cookie := self._new_cookie(request):
                    headers.append("set-cookie", f"{cookie}; Path=/; HttpOnly; SameSite=Strict")
            await send(message)

        scope["is_carers"] = self._key(request) == self._keys.carer
        if refusal := self._refusal(request):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close", "code": 1008})
            return await refusal(scope, receive, with_headers)
        self._requests += (counts := scope["type"] == "http")
        try:
            return await self._inner(scope, receive, with_headers)
        finally:
            self._requests -= counts

    def _refusal(self, request: HTTPConnection) -> Response | None:
        scope, headers, path = request.scope, request.headers, request.scope["path"]
        host, reading = headers.get("host", "").lower(), scope.get("method") in ("GET", "HEAD")

        def refused(status: int, why: str) -> Response:
            return sheet.refusal(request, status, why, can_stop=is_from_here(request))

        if not self._is_ours(host, scope):
            return refused(403, "This name is not the device's. Add it to `hosts` in [console].")
        origins = f"http://{host}", f"https://{host}"
        opening = reading and headers.get("sec-fetch-mode") == "navigate"
        from_here = opening or headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        if headers.get("origin", origins[0]).lower() not in origins or not from_here:
            return refused(403, "Another site may not use the console.")
        if not (_FOR_ANYBODY.fullmatch(path) or (path == STOP_PATH and is_from_here(request))):
            if self._is_exposed(request):
                why = "The console is reached by HTTPS. Open /trust to learn how."
                return RedirectResponse("/trust", 303) if reading else refused(403, why)
            if self._key(request) is None:
                return refused(401, _REPLACED if self._keys.is_replaced else _NO_KEY)
            if not (is_carers(request) or _FOR_THE_WEARER.fullmatch(path)):
                return refused(403, "This tablet is paired as the wearer's screen, at /wearer.")
        length = headers.get("content-length", "0")
        if not length.isdecimal() or len(length) > 12 or int(length) > most_bytes(path):
            return refused(413, "That request is too large.")
        if self._requests >= _MOST_REQUESTS and path != STOP_PATH:
            return refused(503, "Too many pages are open. Close one.")
        return None

    def _is_ours(self, host: str, scope: Scope) -> bool:
        """Return whether the Host header names this device.

        Other names are refused, because a hostile site could point its own name at the device.
        """
        try:
            name = urlsplit(f"//{host}").hostname
        except ValueError:
            return False
        reached = (scope.get("server") or ("",))[0].removeprefix("::ffff:")
        return "@" not in host and bool(name) and (name in self._hosts or name == reached)

    def _is_exposed(self, request: HTTPConnection) -> bool:
        """Return whether a request crossed a network unencrypted, although HTTPS is required."""
        is_plain = request.scope["scheme"] in ("http", "ws")
        return self._is_secure and is_plain and not is_from_here(request)

    def _key(self, request: HTTPConnection) -> str | None:
        """Return the request's valid key. A key in the address wins over one in a cookie."""
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        given = request.query_params.get("token"), bearer, request.cookies.get(self._cookie)
        return next(filter(None, map(self._known, given)), None)

    def _known(self, given: str | None) -> str | None:
        encoded, keys = (
            (given or "").encode(errors="replace"),
            (self._keys.carer, self._keys.wearer),
        )
        return next((key for key in keys if hmac.compare_digest(encoded, key.encode())), None)

    def _new_cookie(self, request: HTTPConnection) -> str | None:
        """Return a cookie that stores the address's key, or deletes a key that was exposed."""
        if self._is_exposed(request):
            return f"{self._cookie}=; Max-Age=0" if self._cookie in request.cookies else None
        key, is_secure = self._known(request.query_params.get("token")), request.url.is_secure
        return key and f"{self._cookie}={key}; Max-Age=31536000{'; Secure' * is_secure}"
