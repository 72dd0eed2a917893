"""One HTTP POST for each event, as to a webhook. No redirect is followed, and no proxy used."""

import base64
import re
import time
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Self
from urllib.parse import quote, unquote, urlsplit

import msgspec
import trio

from actors.events.output import LOOK_AGAIN_S, Channel, Event, EventOutput, Name, Refused
from protocols.errors import DeviceFault

if TYPE_CHECKING:
    from http.client import HTTPConnection

_ANSWER_S, _STILL_THERE_S = 10.0, 15.0
_MOST_AT_ONCE = 8
_HEADER = re.compile(r"([\w-]+): *([ -~]*)", re.ASCII)
_PORTS = {"http": 80, "https": 443}


class HttpOutput(EventOutput, frozen=True, kw_only=True, tag="http"):
    template = 'url = "http://127.0.0.1:8123/api/webhook/lamp"'

    url: Name
    headers: tuple[str, ...] = ()  # each as "Name: value"
    body: str | None = None  # in place of the JSON

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            host, _ = self.address
            host.encode("idna")
        except (ValueError, KeyError):  # its text could show a password
            host = ""
        if not host or not self.url.isprintable() or " " in host:
            raise ValueError("`url` must be like http://HOST:PORT/PATH, or https://HOST/PATH")
        if not all(map(_HEADER.fullmatch, self.headers)):
            raise ValueError('each of `headers` must be like "Name: value", in plain letters')

    @property
    def address(self) -> tuple[str, int]:
        parts = urlsplit(self.url)
        usual = _PORTS[parts.scheme]
        return parts.hostname or "", parts.port or usual

    @property
    def destination(self) -> Hashable:
        return self.address, urlsplit(self.url).scheme

    @property
    def recipient(self) -> Hashable:
        parts = urlsplit(self.url)
        return self.destination, unquote(parts.path or "/"), unquote(parts.query)

    @classmethod
    def channel(cls, outputs: Sequence[Self]) -> Channel:
        return _Server(outputs[0].address, urlsplit(outputs[0].url).scheme == "https")


class _Unreachable(DeviceFault):
    pass


class _Server(Channel):
    def __init__(self, address: tuple[str, int], is_secure: bool) -> None:
        self._is_secure = is_secure
        self._address, self._name = address, f"the server {address[0]}:{address[1]}"
        self._threads = trio.CapacityLimiter(_MOST_AT_ONCE)

    async def run(self) -> None:
        """A POST would have an effect, so the server is looked for by a bare connection."""
        while True:
            try:
                await trio.to_thread.run_sync(self._look, abandon_on_cancel=True)
                self.fault = None
            except _Unreachable as error:
                self.fault = str(error)
            await trio.sleep(LOOK_AGAIN_S if self.fault else _STILL_THERE_S)

    async def deliver(self, output: HttpOutput, event: Event) -> None:
        if not self._threads.available_tokens:
            raise DeviceFault(f"{self._name} has not answered the earlier messages")
        left_s = event.deadline_s - trio.current_time()
        given = output, event, time.monotonic() + left_s
        try:
            with trio.fail_after(left_s + _ANSWER_S):
                status = await trio.to_thread.run_sync(
                    self._post, *given, abandon_on_cancel=True, limiter=self._threads
                )
        except trio.TooSlowError as error:
            raise DeviceFault(f"{self._name} did not answer in time") from error
        except _Unreachable as error:
            self.fault = str(error)
            raise
        self.fault = None
        if not 200 <= status < 300:
            raise Refused(f"{self._name} refused it (HTTP status {status})")

    def _look(self) -> None:
        self._connect(LOOK_AGAIN_S).close()

    def _connect(self, seconds: float) -> "HTTPConnection":
        import http.client  # with `ssl`, it is memory that most devices need not pay
        import ssl

        kind = http.client.HTTPSConnection if self._is_secure else http.client.HTTPConnection
        connection = kind(*self._address, timeout=seconds)
        try:
            connection.connect()
        except OSError as error:
            connection.close()
            untrusted = isinstance(error, ssl.SSLError)
            why = "has no certificate that is trusted" if untrusted else "cannot be reached"
            raise _Unreachable(f"{self._name} {why}") from error
        return connection

    def _post(self, output: HttpOutput, event: Event, deadline_s: float) -> int:
        """Send the request, in a thread, and return the answer's status."""
        from http.client import HTTPException

        parts = urlsplit(output.url)
        connection = self._connect(max(0.01, deadline_s - time.monotonic()))
        try:
            if time.monotonic() > deadline_s:
                raise DeviceFault(f"{self._name} was reached too late")
            trio.from_thread.check_cancelled()  # by a STOP
            connection.sock.settimeout(_ANSWER_S)
            target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
            connection.request("POST", quote(target, "%/?&=:@!$'()*+,;"), *_content(output, event))
            return connection.getresponse().status
        except (OSError, HTTPException) as error:
            raise DeviceFault(f"{self._name} gave no proper answer") from error
        finally:
            connection.close()


def _content(output: HttpOutput, event: Event) -> tuple[bytes, dict[str, str]]:
    """The request's body and headers."""
    facts = {"command": event.command, "text": event.text, "time": event.time}
    body = msgspec.json.encode(facts) if output.body is None else output.body.encode()
    is_json = body.lstrip().startswith((b"{", b"["))
    headers = {"content-type": "application/json" if is_json else "text/plain; charset=utf-8"}
    if (parts := urlsplit(output.url)).username is not None:
        login = unquote(f"{parts.username}:{parts.password or ''}").encode()
        headers["authorization"] = f"Basic {base64.b64encode(login).decode()}"
    given = (header.partition(":") for header in output.headers)
    return body, headers | {name.lower(): value.strip() for name, _, value in given}
