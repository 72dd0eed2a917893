"""The driver for TMSi's Porti and Mobi, on a serial port or a Bluetooth one like /dev/rfcomm0."""

import math
from collections import deque
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from itertools import pairwise
from typing import Annotated

import trio
from msgspec import Meta

from actors.sources.driver import CHANNELS_BY_INPUT, Mark, Receive, Received, SourceSettings
from actors.sources.link import Link, ending_with, serial_link
from protocols.errors import DeviceFault
from protocols.messages import RAILED_UV, EegLayout
from protocols.sensors import channels
from protocols.wire import Baud, tmsi

_CONNECT_S = 8.0  # opening a Bluetooth port pages the device
_REPLY_S, _TRIES = 1.0, 3
_KEEP_ALIVE_S = 1.0
_MOST_PAGES = 16
_TO_LEARN_STEP = 8  # ticks


class TmsiSettings(SourceSettings, frozen=True, tag="tmsi"):
    """A TMSi amplifier on a serial or a Bluetooth port."""

    template = f'port = "/dev/rfcomm0"\n{CHANNELS_BY_INPUT}\n# rate_hz = 256'

    port: Annotated[str, Meta(min_length=1)]
    # In the order of the amplifier's inputs, with "" for an unused one.
    channels: Annotated[tuple[str, ...], Meta(min_length=1, max_length=64)]
    rate_hz: Annotated[float, Meta(ge=100, le=2048)] = 256.0  # the nearest available rate is used
    baud: Baud = 230_400

    def __post_init__(self) -> None:
        channels.check_distinct(self.channels, "channels", "electrode")

    def driver(self) -> "Tmsi":
        return Tmsi(self)


class Tmsi:
    silence = (
        "check the amplifier's battery, that it is in range, and that Bluetooth is not blocked "
        "(`sudo rfkill unblock bluetooth`)"
    )
    patience_s = 2.5

    def __init__(self, settings: TmsiSettings) -> None:
        self._settings = settings

    @asynccontextmanager
    async def streaming(self) -> AsyncIterator[Receive]:
        settings = self._settings
        async with serial_link(settings.port, settings.baud, within_s=_CONNECT_S) as link:
            talk = _Conversation(link, settings.port)
            front_end = (await talk.ask(tmsi.encode(tmsi.ASK_FRONT_END), tmsi.FRONT_END, 16)).words
            rates_hz = tmsi.rates_hz(front_end)
            setting = min(range(len(rates_hz)), key=lambda at: abs(rates_hz[at] - settings.rate_hz))
            stop = tmsi.set_mode(front_end, setting, tmsi.STOP)
            tmsi.check(await talk.ask(stop, tmsi.ACKNOWLEDGE, 2))
            inputs = tmsi.channels(await talk.memory())
            delta = await talk.ask(tmsi.encode(tmsi.ASK_DELTA), tmsi.DELTA, 3, refusable=True)
            compression = tmsi.Compression.parse(delta.words)
            reader = _Reader(inputs, compression, rates_hz[setting], settings.channels)
            async with ending_with(link, stop):
                start = tmsi.set_mode(front_end, setting, tmsi.START)
                tmsi.check(await talk.ask(start, tmsi.ACKNOWLEDGE, 2))

                async def receive() -> list[Received | Mark]:
                    return [news for block in await talk.blocks() for news in reader.read(block)]

                yield receive


class _Conversation:
    def __init__(self, link: Link, port: str) -> None:
        self._link, self._port = link, port
        self._decoder = tmsi.Decoder()
        self._unread: deque[tmsi.Block] = deque()
        self._alive_s = trio.current_time()

    async def ask(
        self, request: bytes, kind: int, words: int, refusable: bool = False
    ) -> tmsi.Block:
        """Send a request, and return its reply. Data left from an earlier run is skipped."""
        for _ in range(_TRIES):
            self._unread.clear()
            await self._link.send(request)
            with trio.move_on_after(_REPLY_S):
                while True:
                    while not self._unread:
                        self._unread.extend(self._decoder.feed(await self._link.receive()))
                    block = self._unread.popleft()
                    refused = block.kind == tmsi.ACKNOWLEDGE and block.payload[:2] == request[2:4]
                    answered = block.kind == kind and len(block.words) >= words
                    if answered or (refused and refusable):
                        return block
        raise DeviceFault(f"no TMSi amplifier answers on {self._port}; check its power and pairing")

    async def memory(self) -> bytes:
        content = b""
        while not content or len(content) < 2 * int.from_bytes(content[2:4], "little"):
            if len(content) >= 2 * _MOST_PAGES * tmsi.PAGE_WORDS:
                raise DeviceFault("the amplifier's description of itself does not end")
            request = tmsi.encode(tmsi.ASK_MEMORY, [len(content) // 2, tmsi.PAGE_WORDS])
            page = await self.ask(request, tmsi.MEMORY, 4)
            if page.words[0] != len(content) // 2:
                raise DeviceFault("the amplifier answers late; move it closer")
            content += page.payload[4:]
        return content

    async def blocks(self) -> list[tmsi.Block]:
        if trio.current_time() >= self._alive_s + _KEEP_ALIVE_S:
            await self._link.send(tmsi.encode(tmsi.KEEP_ALIVE))
            self._alive_s = trio.current_time()
        if not self._unread:
            return self._decoder.feed(await self._link.receive())
        return [self._unread.popleft() for _ in range(len(self._unread))]


class _Reader:
    """A reader that turns blocks into counted samples. Delta blocks may have slower EEG."""

    def __init__(
        self,
        inputs: Sequence[tmsi.Channel],
        compression: tmsi.Compression | None,
        rate_hz: float,
        names: Sequence[str],
    ) -> None:
        voltages = [at for at, channel in enumerate(inputs) if channel.microvolts]
        kinds = [channel.kind for channel in inputs]
        if len(names) > len(voltages) or tmsi.SAW not in kinds:
            raise DeviceFault(f"the amplifier has {len(voltages)} inputs; correct `channels`")
        self._inputs, self._compression, self._rate_hz = inputs, compression, rate_hz
        self._chosen = {at: name for at, name in zip(voltages, names, strict=False) if name}
        self._saw = kinds.index(tmsi.SAW)
        self._digital = kinds.index(tmsi.DIGITAL) if tmsi.DIGITAL in kinds else None
        self._first_saws: list[int] = []
        self._step = self._tick = 0
        self._before: list[int] = []

    def read(self, block: tmsi.Block) -> list[Received | Mark]:
        if block.kind == tmsi.DATA:
            rows, stride = [tmsi.sample(block.payload, self._inputs)], 1
        elif block.kind != tmsi.DELTA_DATA:
            return []
        elif self._compression is None or len(self._compression.strides) < len(self._inputs):
            raise DeviceFault("the amplifier compresses in a way we cannot read; lower rate_hz")
        else:
            rows = tmsi.ticks(block.payload, self._inputs, self._compression)
            stride = math.lcm(*(self._compression.strides[at] for at in self._chosen))
        if not self._step:
            self._learn_step(rows)
            return []
        risen = (rows[0][self._saw] - self._before[self._saw]) % tmsi.SAW_MODULUS
        first = self._tick + risen // self._step
        measured = enumerate(rows[::stride], first // stride)
        samples = [(number, self._microvolts(row)) for number, row in measured]
        marks = [
            Mark("trigger", (len(rows) - 1 - n) / self._rate_hz)
            for n, (before, row) in enumerate(pairwise([self._before, *rows]))
            if self._digital is not None
            and row[self._digital] & ~before[self._digital] & tmsi.TRIGGER_BIT
        ]
        self._tick, self._before = first + len(rows) - 1, rows[-1]
        layout = EegLayout(self._rate_hz / stride, tuple(self._chosen.values()))
        return [Received(layout, samples), *marks]

    def _learn_step(self, rows: Sequence[list[int]]) -> None:
        """Find by how much the counter rises: 1 on some models, and 2 on others."""
        self._first_saws += [row[self._saw] for row in rows]
        self._before = rows[-1]
        if len(self._first_saws) >= _TO_LEARN_STEP:
            steps = ((b - a) % tmsi.SAW_MODULUS for a, b in pairwise(self._first_saws))
            self._step = min(filter(None, steps), default=1)

    def _microvolts(self, row: Sequence[int]) -> list[float]:
        values = []
        for at in self._chosen:
            channel = self._inputs[at]
            gain, offset = channel.microvolts or (0.0, 0.0)
            values.append(RAILED_UV if row[at] == channel.overflow else gain * row[at] + offset)
        return values
