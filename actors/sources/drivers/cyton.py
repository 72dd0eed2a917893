"""The OpenBCI Cyton, with 8 channels at 250 Hz or, with a Daisy, 16 at 125 Hz."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated, Literal

import trio
from msgspec import Meta

from actors.sources.driver import CHANNELS_BY_INPUT, Receive, Received, SourceSettings
from actors.sources.link import Link, ending_with, serial_link
from protocols.errors import DeviceFault
from protocols.messages import EegLayout
from protocols.sensors.channels import check_distinct
from protocols.wire import cyton

_QUIET_S = 0.2
_BETWEEN_LETTERS_S = 0.015  # the first firmware needs this
_REPLY_S = 3.0
_MAX_REPLY_BYTES = 4096


class CytonSettings(SourceSettings, frozen=True, tag="cyton"):
    """A Cyton on a serial port."""

    template = f'port = "/dev/ttyUSB0"\n{CHANNELS_BY_INPUT}'

    port: Annotated[str, Meta(min_length=1)]
    # In the order of the amplifier's inputs, with "" for an unused one. Over 8 need a Daisy.
    channels: Annotated[tuple[str, ...], Meta(min_length=1, max_length=16)]
    gain: Literal[1, 2, 4, 6, 8, 12, 24] = 24

    def __post_init__(self) -> None:
        check_distinct(self.channels, "channels", "electrode")

    def driver(self) -> "Cyton":
        return Cyton(self)


class Cyton:
    silence = "check the amplifier's power and cable"
    patience_s = 2.5

    def __init__(self, settings: CytonSettings) -> None:
        self._settings = settings
        self._daisy = len(settings.channels) > 8
        self._inputs = [at for at, name in enumerate(settings.channels) if name.strip()]
        self._scale = cyton.microvolts_per_count(settings.gain)
        self.layout = EegLayout(
            cyton.FRAME_RATE_HZ / (2 if self._daisy else 1),
            tuple(settings.channels[at] for at in self._inputs),
            rail_uv=cyton.FULL_SCALE * self._scale,
            ages_s=tuple((at >= 8) / cyton.FRAME_RATE_HZ for at in self._inputs if self._daisy),
        )

    @asynccontextmanager
    async def streaming(self) -> AsyncIterator[Receive]:
        decoder, joiner = cyton.Decoder(), cyton.DaisyJoiner()

        async def receive() -> list[Received]:
            frames = decoder.feed(await link.receive())
            samples = [
                (counter, [counts[at] * self._scale for at in self._inputs])
                for counter, counts in (joiner.feed(frames) if self._daisy else frames)
            ]
            return [Received(self.layout, samples, 128 if self._daisy else 256)]

        opening = serial_link(self._settings.port, cyton.BAUD)
        async with opening as link, ending_with(link, cyton.STOP):
            await self._start(link)
            yield receive

    async def _start(self, link: Link) -> None:
        await self._silence(link)
        banner = await self._ask(link, cyton.RESET)
        if b"openbci" not in banner:
            raise DeviceFault(f"what answers on {self._settings.port} is not an OpenBCI amplifier")
        if self._daisy and b"daisy" not in banner:
            raise DeviceFault("more than 8 channels need a Daisy, and the amplifier finds none")
        if b"daisy" in banner and not self._daisy:
            await self._ask(link, cyton.DROP_DAISY)
        if self._settings.gain != 24:
            for channel in self._inputs:
                await self._ask(link, cyton.set_gain(channel, self._settings.gain))
        for unused in sorted(set(range(16 if self._daisy else 8)) - set(self._inputs)):
            await link.send(cyton.CHANNEL_OFF[unused : unused + 1])  # if on, it would feed the bias
            await trio.sleep(_BETWEEN_LETTERS_S)
        await link.send(cyton.START)

    async def _silence(self, link: Link) -> None:
        """Stop any streaming. Opening the port does not stop it."""
        await link.send(cyton.STOP)
        with trio.move_on_after(1.5):
            while True:
                with trio.move_on_after(_QUIET_S) as quiet:
                    await link.receive()
                if quiet.cancelled_caught:
                    return
        raise DeviceFault(f"the amplifier on {self._settings.port} does not stop when asked")

    async def _ask(self, link: Link, command: bytes) -> bytes:
        """Send a command and return its reply, in lower case."""
        await link.send(command)
        reply = b""
        with trio.move_on_after(_REPLY_S):
            while cyton.END_OF_REPLY not in reply and len(reply) < _MAX_REPLY_BYTES:
                reply += (await link.receive()).lower()
        if b"communications timeout" in reply:
            raise DeviceFault(
                "the dongle answers, but the amplifier is off or out of range, or on another radio "
                "channel; set the Cyton's switch to PC and the dongle's switch to GPIO_6, check "
                "the battery, and match their channels with the OpenBCI GUI's radio tool"
            )
        if cyton.END_OF_REPLY not in reply:
            raise DeviceFault(
                f"no answer on {self._settings.port}; check the port, and that the dongle's "
                "switch is at GPIO_6 and not at RESET"
            )
        if b"failure" in reply:
            raise DeviceFault(f"the amplifier refused the command {command.decode()!r}")
        return reply
