"""The ninjaNIRS 2021: 8 sources and 12 detectors at 24.8 Hz."""

from contextlib import AbstractAsyncContextManager
from typing import Annotated

import trio
from msgspec import Meta, Struct

from actors.sources.link import Link, serial_link
from actors.sources.source import Decode
from actors.sources.stamper import Counted
from protocols import ninjanirs
from protocols.channels import canonical
from protocols.errors import DeviceFault
from protocols.messages import Layout, NirsLayout

_REPLY_S = 1.0
_Wavelength = Annotated[float, Meta(ge=650, le=950)]


class Pair(Struct, frozen=True, forbid_unknown_fields=True):
    name: Annotated[str, Meta(min_length=1)]
    source: Annotated[int, Meta(ge=1, le=ninjanirs.SOURCES)]
    detector: Annotated[int, Meta(ge=1, le=ninjanirs.DETECTORS)]
    distance_mm: Annotated[float, Meta(ge=4, le=100)]


class NinjaSettings(
    Struct, frozen=True, forbid_unknown_fields=True, tag_field="driver", tag="ninjanirs"
):
    port: Annotated[str, Meta(min_length=1)]
    pairs: Annotated[tuple[Pair, ...], Meta(min_length=1)]
    wavelengths_nm: tuple[_Wavelength, _Wavelength] = ninjanirs.WAVELENGTHS_NM
    saturation: Annotated[int, Meta(gt=0)] = 500_000  # in converter counts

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
                    f"detector {pair.detector} cannot tell {other.name} from {pair.name}, as "
                    "sources s and s + 4 flicker alike; give one of them another source"
                )

    def driver(self) -> "NinjaNirs":
        return NinjaNirs(self)


class NinjaNirs:
    counter_modulus = 256
    stop = ninjanirs.STOP

    def __init__(self, settings: NinjaSettings) -> None:
        self._settings = settings
        self.layout: Layout = NirsLayout(
            ninjanirs.RATE_HZ,
            tuple(pair.name for pair in settings.pairs),
            tuple(pair.distance_mm for pair in settings.pairs),
            settings.wavelengths_nm,
        )

    def connect(self) -> AbstractAsyncContextManager[Link]:
        return serial_link(self._settings.port, ninjanirs.BAUD, rtscts=True)

    async def start(self, link: Link) -> Decode:
        pairs = self._settings.pairs
        detectors = {pair.detector for pair in pairs}
        decoder, grouper = ninjanirs.Decoder(detectors), ninjanirs.Grouper(detectors)
        await link.send(ninjanirs.FLUSH)
        for command in (ninjanirs.STOP, ninjanirs.start(pair.source for pair in pairs)):
            await link.send(command)
            await self._acknowledgement(link, decoder, command)

        def decode(data: bytes) -> list[Counted]:
            samples = grouper.feed(decoder.feed(data))
            return [(counter, self._light(readings)) for counter, readings in samples]

        return decode

    async def _acknowledgement(
        self, link: Link, decoder: ninjanirs.Decoder, command: bytes
    ) -> None:
        with trio.move_on_after(_REPLY_S):
            while ninjanirs.Status(command) not in decoder.feed(await link.receive()):
                continue
            return
        raise DeviceFault(f"no ninjaNIRS answers on {self._settings.port}; check power and port")

    def _light(self, readings: dict[int, ninjanirs.Reading]) -> list[float]:
        """A saturated detector measures nothing, which `NirsLayout` writes as zero."""
        light = []
        for pair in self._settings.pairs:
            reading = readings[pair.detector]
            saturated = reading.largest >= self._settings.saturation
            for slot in ninjanirs.slots(pair.source):
                light.append(0.0 if saturated else reading.intensity(slot))
        return light
