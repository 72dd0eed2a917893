"""The driver for a FieldTrip buffer, into which some other program writes EEG or NIRS."""

from collections.abc import AsyncIterator, Generator, Sequence
from contextlib import asynccontextmanager
from typing import NamedTuple

import numpy as np
import trio

from actors.sources import naming
from actors.sources.driver import CHANNELS_BY_NAME, Mark, Receive, Received, SourceSettings
from actors.sources.link import Host, Rate, TcpPort, tcp_link
from protocols.arrays import Array
from protocols.errors import DeviceFault
from protocols.sensors import optodes
from protocols.wire import fieldtrip
from protocols.wire.fieldtrip import Header, Message

_WAIT_MS = 100
_AFTER_NOTHING_S = 0.01  # one server does not wait when it is asked to
_OLDEST_S = 0.5
_MOST_EVENTS = 100


class FieldTripEeg(SourceSettings, frozen=True, tag="fieldtrip"):
    """EEG from a FieldTrip buffer."""

    template = f'host = "127.0.0.1"\n# port = 1972\nunit = "uV"  # check this\n{CHANNELS_BY_NAME}'

    unit: str  # the protocol does not carry a unit
    host: Host = "127.0.0.1"
    port: TcpPort = fieldtrip.PORT
    channels: tuple[str, ...] = ()
    rate_hz: Rate | None = None

    def __post_init__(self) -> None:
        naming.check_eeg(self.channels, self.unit or "?")

    def driver(self) -> "FieldTrip":
        return FieldTrip(self)

    def channel_map(self, rate_hz: float, names: Sequence[str]) -> naming.ChannelMap:
        return naming.eeg(rate_hz, names, self.channels, self.unit)


class FieldTripNirs(naming.Optics, frozen=True, kw_only=True, tag="fieldtrip"):
    """NIRS from a FieldTrip buffer."""

    template = """\
host = "127.0.0.1"
port = 1973
wavelengths_nm = [760, 850]
pairs = [  # in the order of the columns, each with a column for each wavelength
  { name = "S1_D1", distance_mm = 30, near = "C3" },
  { name = "S1_D2", distance_mm = 8, near = "C3" },
]"""

    host: Host = "127.0.0.1"
    port: TcpPort = fieldtrip.PORT
    rate_hz: Rate | None = None

    def driver(self) -> "FieldTrip":
        return FieldTrip(self)

    def channel_map(self, rate_hz: float, names: Sequence[str]) -> naming.ChannelMap:
        return naming.nirs(rate_hz, [optodes.from_label(name) for name in names], {}, self)


class FieldTrip:
    silence = "check the program that writes to the buffer"
    patience_s = 2.5

    def __init__(self, settings: FieldTripEeg | FieldTripNirs) -> None:
        self._settings = settings

    @asynccontextmanager
    async def streaming(self) -> AsyncIterator[Receive]:
        decoder, polling = fieldtrip.Decoder(), _polling(self._settings)
        request: Message | None = next(polling).request  # kept until sent, so cancelling is safe
        ask_s = 0.0

        async def receive() -> Sequence[Received | Mark]:
            nonlocal request, ask_s
            if request:
                await trio.sleep_until(ask_s)
                await link.send(request.encode())
                request = None
            if not (replies := decoder.feed(await link.receive())):
                return ()
            if len(replies) > 1:
                raise DeviceFault("the buffer sends replies that were not requested")
            request, news, pause_s = polling.send(replies[0])
            ask_s = trio.current_time() + pause_s
            return news

        async with tcp_link(self._settings.host, self._settings.port) as link:
            yield receive


class _Step(NamedTuple):
    request: Message
    news: Sequence[Received | Mark] = ()  # from the reply to the previous request
    pause_s: float = 0.0  # before the request is sent


def _polling(settings: FieldTripEeg | FieldTripNirs) -> Generator[_Step, Message, None]:
    """Talk to a buffer without doing I/O: yield each request, and be sent its reply.

    Samples that have already left the ring buffer show as a jump in the sample numbers.
    """
    header = _header((yield _Step(Message(fieldtrip.GET_HEADER))))
    names = header.names or [str(n + 1) for n in range(header.channels)]
    channel_map = settings.channel_map(settings.rate_hz or header.rate_hz, names)
    rate_hz, samples, events = channel_map.layout.rate_hz, header.samples, header.events
    backlog = 1 + max(0, round(_OLDEST_S * rate_hz))  # the most samples that are worth reading
    news: Sequence[Received | Mark] = ()
    pause_s = 0.0
    while True:
        samples_read, events_read = samples, events
        wait = Message.of_numbers(fieldtrip.WAIT, samples, fieldtrip.ANY, _WAIT_MS)
        reply, news = (yield _Step(wait, news, pause_s)), ()
        if reply.command == fieldtrip.WAIT_OK:
            samples, events = reply.numbers(2)
        else:
            again = _header((yield _Step(Message(fieldtrip.GET_HEADER))))
            samples, events = again.samples, again.events
            if again != header._replace(samples=samples, events=events):
                raise DeviceFault("the buffer has a new header")
        if samples < samples_read:
            raise DeviceFault("the program that writes to the buffer has started again")
        pause_s = 0.0 if samples > samples_read or events > events_read else _AFTER_NOTHING_S
        if samples > samples_read:
            first = max(samples_read, samples - backlog)
            reply = yield _Step(Message.of_numbers(fieldtrip.GET_DATA, first, samples - 1))
            if reply.command == fieldtrip.GET_OK:
                rows = channel_map(_values(reply, header, samples - first))
                news = [Received(channel_map.layout, [*enumerate(rows, first)])]
        if events > events_read:
            first = max(events_read, events - _MOST_EVENTS)
            reply = yield _Step(Message.of_numbers(fieldtrip.GET_EVENTS, first, events - 1), news)
            found = fieldtrip.events(reply.body) if reply.command == fieldtrip.GET_OK else []
            news = [Mark(name, (samples - 1 - at) / rate_hz, n / rate_hz) for at, n, name in found]


def _header(reply: Message) -> Header:
    if reply.command != fieldtrip.GET_OK:
        raise DeviceFault("the buffer is empty; start the program that writes to it")
    return fieldtrip.header(reply.body)


def _values(reply: Message, header: Header, count: int) -> Array:
    values = fieldtrip.data(reply.body)
    if values.shape != (count, header.channels):
        raise DeviceFault("the buffer has a new header")
    with np.errstate(all="ignore"):  # the channel map deals with NaN and infinity
        return np.asarray(values * np.array(header.resolutions or 1.0))
