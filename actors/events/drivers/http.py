"""One HTTP POST for each event, as to a REST API. No redirect is followed, and no proxy used."""

import logging
import re
import ssl
from collections.abc import Hashable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Self
from urllib.parse import unquote, urlsplit

import msgspec
import trio

from actors.events.output import LOOK_AGAIN_S, Channel, Event, EventOutput, Name, Refused
from protocols.errors import DeviceFault

if TYPE_CHECKING:
    import httpx

_ANSWER_S, _STILL_THERE_S = 10.0, 15.0
_MOST_AT_ONCE = 8
_HEADER = re.compile(r"([\w-]+): *([ -~]*)", re.ASCII)
_PORTS = {"http": 80, "https": 443}

_in_thread = partial(trio.to_thread.run_sync, abandon_on_cancel=True)


class HttpOutput(EventOutput, frozen=True, kw_only=True, tag="http"):
    template = (
        "# This runs Home Assistant's script `lamp`, and fails if there is none. A webhook would\n"
        "# answer even if it were mistyped. For another computer use https, since http lets\n"
        "# anybody on the network read the token and the wearer's words.\n"
        'url = "http://127.0.0.1:8123/api/services/script/lamp"\n'
        'headers = ["Authorization: Bearer YOUR_LONG_LIVED_ACCESS_TOKEN"]'
    )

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

    @property
    def proves_delivery(self) -> bool:
        """Return False for a webhook of Home Assistant, or of its cloud service.

        Home Assistant answers 200 even if the webhook is mistyped, disabled or refused.
        """
        parts = urlsplit(self.url)
        return "/api/webhook/" not in unquote(parts.path) and parts.hostname != "hooks.nabu.casa"

    @classmethod
    def channel(cls, outputs: Sequence[Self]) -> Channel:
        return _Server(outputs[0].address, urlsplit(outputs[0].url).scheme == "https")


class _Server(Channel):
    def __init__(self, address: tuple[str, int], is_secure: bool) -> None:
        self._is_secure = is_secure
        self._address, self._name = address, f"the server {address[0]}:{address[1]}"
        self._requests = trio.CapacityLimiter(_MOST_AT_ONCE)

    async def run(self) -> None:
        await self._look()
        await _in_thread(self._client)  # so that no event has to wait for the library to load
        while True:
            await trio.sleep(LOOK_AGAIN_S if self.fault else _STILL_THERE_S)
            await self._look()

    async def deliver(self, output: HttpOutput, event: Event) -> None:
        if not self._requests.available_tokens:
            raise DeviceFault(f"{self._name} has not answered the earlier messages")
        async with self._requests:
            status = await self._post(await _in_thread(self._client), output, event)
        self.fault = None
        if not 200 <= status < 300:
            raise Refused(f"{self._name} refused it (HTTP status {status})")

    async def _look(self) -> None:
        """Check that the server is there by only connecting, since a POST would have an effect."""
        trust = await _in_thread(self._trust)
        try:
            with trio.fail_after(LOOK_AGAIN_S):
                async with await trio.open_tcp_stream(*self._address) as stream:
                    if self._is_secure:
                        secure = trio.SSLStream(stream, trust, server_hostname=self._address[0])
                        await secure.do_handshake()
            self.fault = None
        except (OSError, trio.BrokenResourceError, trio.TooSlowError) as error:
            self.fault = self._unreachable(error)

    async def _post(self, client: "httpx.AsyncClient", output: HttpOutput, event: Event) -> int:
        """Send the request, and return the answer's status without reading its body."""
        import h11
        import httpx

        has_begun = False

        async def follow(step: str, _: object) -> None:
            nonlocal has_begun
            if step.endswith("send_request_headers.started"):
                if trio.current_time() > event.deadline_s:
                    raise DeviceFault(f"{self._name} was reached too late")
                scope.deadline, has_begun = trio.current_time() + _ANSWER_S, True

        body, headers = _content(output, event)
        login = httpx.Auth() if "authorization" in headers else None  # None takes the URL's
        failures = httpx.HTTPError, httpx.InvalidURL, h11.ProtocolError
        try:
            with trio.fail_at(event.deadline_s) as scope:
                request = client.build_request(
                    "POST", output.url, content=body, headers=headers, extensions={"trace": follow}
                )
                async with client:
                    return (await client.send(request, auth=login, stream=True)).status_code
        except (*failures, OSError, trio.TooSlowError) as error:
            if not has_begun:
                self.fault = self._unreachable(error)
                raise DeviceFault(self.fault) from error
            is_slow = isinstance(error, trio.TooSlowError)
            why = "did not answer in time" if is_slow else "gave no proper answer"
            raise DeviceFault(f"{self._name} {why}") from error

    def _unreachable(self, error: BaseException | None) -> str:
        """Return why the connection failed. The libraries wrap the error that has the reason."""
        while error and not isinstance(error, ssl.SSLError):
            error = error.__cause__ or error.__context__
        why = "has no certificate that is trusted" if error else "cannot be reached"
        return f"{self._name} {why}"

    def _trust(self) -> ssl.SSLContext:
        """Load the system's certificates, unless the server has no use for them."""
        if self._is_secure:
            return ssl.create_default_context()
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)

    def _client(self) -> "httpx.AsyncClient":
        """Make a client for one request. Call this in a thread, because it is slow."""
        import httpx  # it is memory that most devices need not pay

        for name in ("httpx", "httpcore"):  # they log URLs and headers, which may hold secrets
            logging.getLogger(name).setLevel(logging.WARNING)
        return httpx.AsyncClient(verify=self._trust(), trust_env=False, timeout=None)


def _content(output: HttpOutput, event: Event) -> tuple[bytes, dict[str, str]]:
    """Return the request's body and headers."""
    facts = {"command": event.command, "text": event.text, "time": event.time}
    body = msgspec.json.encode(facts) if output.body is None else output.body.encode()
    is_json = body.lstrip().startswith((b"{", b"["))
    headers = {"content-type": "application/json" if is_json else "text/plain; charset=utf-8"}
    given = (header.partition(":") for header in output.headers)
    return body, headers | {name.lower(): value.strip() for name, _, value in given}
