"""The driver for Lab Streaming Layer: EEG, NIRS and markers from another program or computer."""

import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Annotated, Any, TypeVar
from xml.etree import ElementTree

import numpy as np
import trio
from msgspec import Meta, Struct, structs

from actors.runtime.actor import Actor
from actors.runtime.mailbox import Outlet
from actors.sources import naming
from actors.sources.driver import CHANNELS_BY_NAME, Alive, News, Receive, Received, SourceSettings
from actors.sources.link import Rate
from actors.sources.pace import RateMeter
from actors.sources.stamper import Counted
from protocols.arrays import Array
from protocols.errors import DeviceFault
from protocols.messages import RAILED_UV, Cue, Gap
from protocols.release_budget import LEASE_S
from protocols.wire import liblsl, lsl

log = logging.getLogger(__name__)

T = TypeVar("T")

_SEARCH_S, _ANSWER_S, _PULL_S = 1.0, 2.0, 0.05
_BUFFER_S = 2
_OLDEST_S = {"eeg": LEASE_S, "nirs": 1.0}  # an older sample is of no use
_AHEAD_S = 0.1
_OLDEST_MARKER_S = 10.0  # a stamp older than this is on some other clock
_JITTER_S = 0.25
_NAMED = '# name = "MyStream"  # needed if there are several of this type'
_LATE = (
    "its timestamps show that its samples come too late; use a cable and smaller blocks, or set "
    "ignore_stamps = true if its program takes timestamps from some other clock"
)


class LslEeg(SourceSettings, frozen=True, tag="lsl"):
    """EEG from an LSL stream, found by its name or else by its type."""

    template = f'{_NAMED}\n# unit = "uV"  # needed if the stream states none\n{CHANNELS_BY_NAME}'

    name: str = ""
    type: str = "EEG"
    api_config: str = ""
    channels: tuple[str, ...] = ()
    unit: str = ""
    rail_uv: Annotated[float, Meta(ge=100, le=RAILED_UV)] | None = None
    rate_hz: Rate | None = None
    ignore_stamps: bool = False

    def __post_init__(self) -> None:
        naming.check_eeg(self.channels, self.unit)

    def driver(self) -> "Lsl":
        return Lsl(self)

    def channel_map(self, rate_hz: float, info: lsl.Description) -> naming.ChannelMap:
        names, units = lsl.eeg_columns(info)
        found = naming.eeg(rate_hz, names, self.channels, self.unit, units)
        if self.rail_uv is None:
            return found
        return found._replace(layout=structs.replace(found.layout, rail_uv=self.rail_uv))


class LslNirs(naming.Optics, frozen=True, kw_only=True, tag="lsl"):
    """NIRS from an LSL stream, found by its name or else by its type."""

    template = f"{_NAMED}\n# distance_mm = 30  # needed if the stream states none"

    name: str = ""
    type: str = "NIRS"
    api_config: str = ""
    rate_hz: Rate | None = None
    ignore_stamps: bool = False

    def driver(self) -> "Lsl":
        return Lsl(self)

    def channel_map(self, rate_hz: float, info: lsl.Description) -> naming.ChannelMap:
        return naming.nirs(rate_hz, lsl.nirs_columns(info), lsl.places(info), self)


class LslMarkers(Struct, frozen=True, forbid_unknown_fields=True, tag_field="driver", tag="lsl"):
    name: str = ""
    type: str = "Markers"
    api_config: str = ""


class Lsl:
    silence = "check that its program is recording or previewing"
    patience_s = 5.0

    def __init__(self, settings: LslEeg | LslNirs) -> None:
        self._settings = settings
        self._inlet = _Inlet(settings)
        self.follows_stamps = isinstance(settings, LslNirs) and not settings.ignore_stamps
        self._meter = RateMeter() if self.follows_stamps else None

    @asynccontextmanager
    async def streaming(self) -> AsyncIterator[Receive]:
        async with self._inlet.opened() as info:
            if lsl.text(info, "channel_format") == "string":
                raise DeviceFault("that stream holds text, not a signal; correct its name")
            reader = _Reader(self._settings, info, self._meter)

            async def receive() -> list[News]:
                return reader.read(*await self._inlet.pull())

            yield receive


class _Reader:
    """The reader of one connection's rows. With a `meter`, timestamps override the stated rate."""

    def __init__(
        self, settings: LslEeg | LslNirs, info: lsl.Description, meter: RateMeter | None
    ) -> None:
        self._settings, self._info, self._meter = settings, info, meter
        stated_hz = settings.rate_hz or float(lsl.text(info, "nominal_srate"))
        self._run_at(stated_hz)
        if meter:
            meter.connect(stated_hz)

    def read(self, rows: list[Any], stamps_s: list[float], now_s: float) -> list[News]:
        if not rows:
            return []
        modality = self._channel_map.layout.modality
        age_s = 0.0 if self._settings.ignore_stamps else now_s - stamps_s[-1]
        if not -_AHEAD_S <= age_s <= _OLDEST_S[modality]:
            return [Gap(modality, _LATE)]
        age_s = max(0.0, age_s)
        if self._meter is None:
            return [Received(self._channel_map.layout, self._counted(rows, stamps_s), age_s=age_s)]
        ages_s = [age_s + stamps_s[-1] - stamp_s for stamp_s in stamps_s]
        if not np.isfinite(ages_s).all() or (rate_hz := self._meter.rate_hz(stamps_s)) is None:
            return [Alive()]
        if rate_hz != self._channel_map.layout.rate_hz:
            self._run_at(rate_hz)
        return [
            Received(self._channel_map.layout, [sample], age_s=own_s, wanders=True)
            for sample, own_s in zip(self._counted(rows, stamps_s), ages_s, strict=True)
        ]

    def _run_at(self, rate_hz: float) -> None:
        self._channel_map = self._settings.channel_map(rate_hz, self._info)
        self._counter = _Counter(rate_hz)

    def _counted(self, rows: list[Any], stamps_s: list[float]) -> list[Counted]:
        numbers = self._counter.count(np.array(stamps_s))
        return [*zip(numbers, self._channel_map(np.array(rows, float)), strict=True)]


class MarkerSource(Actor):
    """The actor that posts an LSL stream's markers.

    They go only into the journal, so the stream may come and go.
    """

    name = "marker source"
    dispensable = True

    def __init__(self, settings: LslMarkers, outlet: Outlet) -> None:
        super().__init__(outlet)
        self._inlet = _Inlet(settings)

    def expected(self) -> bool:
        return False

    async def run(self) -> None:
        trouble = None
        while True:
            try:
                async with self._inlet.opened():
                    trouble = None
                    while True:
                        self._post(*await self._inlet.pull())
            except DeviceFault as fault:
                if str(fault) != trouble:
                    log.warning("Markers: %s.", trouble := str(fault))
                await trio.sleep(_SEARCH_S)

    def _post(self, rows: list[Any], stamps_s: list[float], now_s: float) -> None:
        for row, stamp_s in zip(rows, stamps_s, strict=True):
            name = row[0] if isinstance(row[0], str) else f"{row[0]:g}"
            age_s = now_s - stamp_s if 0 <= now_s - stamp_s <= _OLDEST_MARKER_S else 0.0
            self.outlet.post(Cue(trio.current_time() - age_s, 0.0, name[:200]))


class _Inlet:
    """The connection to one stream. liblsl's calls block, so each is made in a thread."""

    def __init__(self, settings: LslEeg | LslNirs | LslMarkers) -> None:
        self._settings = settings
        self._library = liblsl.load(settings.api_config)
        self._open: Any = None

    @asynccontextmanager
    async def opened(self) -> AsyncIterator[lsl.Description]:
        self._open, info = await self._call(self._connect, abandon=True)
        try:
            yield info
        finally:
            closing, self._open = [self._open], None
            with trio.move_on_after(_PULL_S, shield=True):  # freeing it waits for its threads
                await self._call(closing.clear, abandon=True)

    async def pull(self) -> tuple[list[Any], list[float], float]:
        """Return the new rows, their timestamps, and the current time on the timestamps' clock."""

        def blocking() -> tuple[list[Any], list[float], float]:
            first, stamp_s = self._open.pull_sample(_PULL_S)
            if first is None:
                return [], [], self._library.local_clock()
            rows, stamps_s = self._open.pull_chunk(0.0)
            return [first, *rows], [stamp_s, *stamps_s], self._library.local_clock()

        return await self._call(blocking, abandon=False)

    def _connect(self) -> tuple[Any, lsl.Description]:
        name, kind = self._settings.name.casefold(), self._settings.type.casefold()
        there = self._library.resolve_streams(_SEARCH_S)
        named = [s for s in there if not name or s.name().casefold() == name]
        of_kind = [s for s in named if s.type().casefold() == kind]
        found = of_kind or (named if name else [])  # muselsl gives a headset's streams one name
        if len(found) != 1:  # one of two might be another person's
            seen = ", ".join(sorted(f"{s.name()} ({s.type()})" for s in there)) or "none"
            what = f"called '{name}'" if name else f"of type {kind}, and no name is given"
            raise DeviceFault(f"{len(found) or 'no'} LSL streams are {what}; we see {seen}")
        inlet = self._library.StreamInlet(
            found[0], _BUFFER_S, recover=False, processing_flags=self._library.proc_clocksync
        )
        info = lsl.parse(inlet.info(_ANSWER_S).as_xml())
        inlet.time_correction(_ANSWER_S)
        inlet.open_stream(_ANSWER_S)
        return inlet, info

    async def _call(self, function: Callable[[], T], abandon: bool) -> T:
        try:
            return await trio.to_thread.run_sync(function, abandon_on_cancel=abandon)
        except (RuntimeError, UnicodeDecodeError, ElementTree.ParseError) as error:
            raise DeviceFault(f"the LSL stream failed: {str(error).rstrip('.')}") from error


class _Counter:
    """A numbering of the samples, with a jump where their timestamps show a loss."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._number = 0
        self._last_s: float | None = None
        self._exact = True  # until timestamps bunch up, as arrival times do

    def count(self, stamps_s: Array) -> list[int]:
        before_s = stamps_s[0] - 1 / self._rate_hz if self._last_s is None else self._last_s
        steps = np.nan_to_num(np.diff(stamps_s, prepend=before_s) * self._rate_hz).clip(-1e9, 1e9)
        self._exact &= bool(np.abs(steps - np.rint(steps).clip(1)).max() < 0.25)
        least = 1.5 if self._exact else 2 + _JITTER_S * self._rate_hz
        numbers = self._number + np.where(steps > least, np.rint(steps), 1).astype(int).cumsum()
        self._number, self._last_s = int(numbers[-1]), float(stamps_s[-1])
        return list(numbers.tolist())
