"""The driver for the ninjaNIRS 2021, which has 8 sources and 12 detectors at 24.8 Hz."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Annotated

import trio
from msgspec import Meta, Struct

from actors.sources.driver import Receive, Received, SourceSettings
from actors.sources.link import Link, ending_with, serial_link
from actors.sources.naming import Distance, Wavelength
from protocols.errors import DeviceFault
from protocols.messages import NirsLayout
from protocols.sensors.channels import canonical
from protocols.wire import ninjanirs

_REPLY_S = 1.0
_NEAR_FULL_SCALE = round(0.98 * ninjanirs.FULL_SCALE)


class Pair(Struct, frozen=True, forbid_unknown_fields=True):
    name: Annotated[str, Meta(min_length=1)]
    source: Annotated[int, Meta(ge=1, le=ninjanirs.SOURCES)]
    detector: Annotated[int, Meta(ge=1, le=ninjanirs.DETECTORS)]
    distance_mm: Distance
    near: str = ""  # an electrode's name, for the console's map


class NinjaSettings(SourceSettings, frozen=True, tag="ninjanirs"):
    """A ninjaNIRS on a serial port."""

    template = """\
port = "/dev/ttyUSB1"
pairs = [  # one under 15 mm sees only the scalp, which helps to clean the others
  { name = "S1_D1", source = 1, detector = 1, distance_mm = 35, near = "C3" },
  { name = "S1_D2", source = 1, detector = 2, distance_mm = 10, near = "C3" },
]"""

    port: Annotated[str, Meta(min_length=1)]
    pairs: Annotated[tuple[Pair, ...], Meta(min_length=1)]
    wavelengths_nm: tuple[Wavelength, Wavelength] = ninjanirs.WAVELENGTHS_NM
    saturation: Annotated[int, Meta(gt=0)] = _NEAR_FULL_SCALE  # in converter counts

    def __post_init__(self) -> None:
        if len({canonical(pair.name) for pair in self.pairs}) < len(self.pairs):
            raise ValueError("two pairs have the same name")
        if self.wavelengths_nm[0] >= self.wavelengths_nm[1]:
            raise ValueError("wavelengths_nm must give the shorter wavelength first")
        seen: dict[tuple[int, int], Pair] = {}
        for pair in self.pairs:
            other = seen.setdefault((pair.source % 4, pair.detector), pair)
            if other is not pair:
                raise ValueError(
                    f"detector {pair.detector} cannot tell {other.name} from {pair.name}, because "
                    "sources s and s + 4 flicker alike; give one of them another source"
                )

    @property
    def names(self) -> Sequence[str]:
        return [pair.name for pair in self.pairs]

    def driver(self) -> "NinjaNirs":
        return NinjaNirs(self)


class NinjaNirs:
    silence = "check the ninjaNIRS's power and cable"
    patience_s = 2.5

    def __init__(self, settings: NinjaSettings) -> None:
        self._settings = settings
        names, distances_mm = tuple(settings.names), tuple(p.distance_mm for p in settings.pairs)
        self.layout = NirsLayout(ninjanirs.RATE_HZ, names, distances_mm, settings.wavelengths_nm)

    @asynccontextmanager
    async def streaming(self) -> AsyncIterator[Receive]:
        pairs = self._settings.pairs
        detectors = {pair.detector for pair in pairs}
        decoder, grouper = ninjanirs.Decoder(detectors), ninjanirs.Grouper(detectors)

        async def receive() -> list[Received]:
            groups = grouper.feed(decoder.feed(await link.receive()))
            samples = [(counter, self._light(readings)) for counter, readings in groups]
            return [Received(self.layout, samples, 256)]

        opening = serial_link(self._settings.port, ninjanirs.BAUD, rtscts=True)
        async with opening as link, ending_with(link, ninjanirs.STOP):
            await link.send(ninjanirs.FLUSH)
            for command in (ninjanirs.STOP, ninjanirs.start(pair.source for pair in pairs)):
                await self._command(link, decoder, command)
            yield receive

    async def _command(self, link: Link, decoder: ninjanirs.Decoder, command: bytes) -> None:
        """Send a command, and wait until it is acknowledged."""
        await link.send(command)
        with trio.move_on_after(_REPLY_S):
            while ninjanirs.Status(command) not in decoder.feed(await link.receive()):
                continue
            return
        raise DeviceFault(f"no ninjaNIRS answers on {self._settings.port}; check power and port")

    def _light(self, readings: dict[int, ninjanirs.Reading]) -> list[float]:
        """Return one sample's light, pair by pair. It is zero where the detector is saturated."""
        light = []
        for pair in self._settings.pairs:
            reading = readings[pair.detector]
            saturated = reading.largest >= self._settings.saturation
            for slot in ninjanirs.slots(pair.source):
                light.append(0.0 if saturated else reading.intensity(slot))
        return light
