"""Ganglion, Muse, Unicorn, BrainBit, Mentalab and PiEEG, through BrainFlow, an optional extra."""

import re
import textwrap
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Annotated

import numpy as np
import trio
from msgspec import Meta, structs

from actors.sources import naming
from actors.sources.brainflow import child, installation
from actors.sources.brainflow.amplifiers import AMPLIFIERS, SPI, Amplifier
from actors.sources.brainflow.numbering import Numbering
from actors.sources.driver import Receive, Received, SourceSettings
from actors.sources.link import Rate
from protocols.errors import BadInput, DeviceFault

_ADDRESS = re.compile(r"([0-9A-F]{2}[:-]){5}[0-9A-F]{2}", re.IGNORECASE)
_HOW_TO_FIND = {
    "port": "`brainswitch doctor --ports` lists them, and a PiEEG's is /dev/spidev0.0",
    "address": "`bluetoothctl scan on` shows it",
    "serial_number": "`bluetoothctl scan on` shows it as the amplifier's name",
}
_LISTED = textwrap.fill(
    f"The amplifiers are {', '.join(AMPLIFIERS)}. "
    "`brainswitch manual brainflow` says which keys each needs.",
    width=98,
    initial_indent="# ",
    subsequent_indent="# ",
    break_on_hyphens=False,
)
_TEMPLATE = f"""\
{_LISTED}
board = "ganglion"
address = "00:00:00:00:00:00"  # {_HOW_TO_FIND["address"]}
# The electrodes in the order of the inputs, with "" for an unused one. A headset needs none.
channels = ["C3", "FC3", "C4", "FC4"]"""


class BrainFlowSettings(SourceSettings, frozen=True, tag="brainflow"):
    """One of BrainFlow's amplifiers, and where to find it."""

    template = _TEMPLATE
    closing_s = child.CLOSING_S

    board: str
    port: Annotated[str, Meta(min_length=1)] | None = None
    address: str = ""
    serial_number: Annotated[str, Meta(pattern=r"^[ -~]{0,100}$")] = ""
    channels: tuple[str, ...] = ()
    rate_hz: Rate | None = None
    ignore_counter: bool = False

    def __post_init__(self) -> None:
        if self.amplifier_name not in AMPLIFIERS:
            known = ", ".join(AMPLIFIERS)
            raise ValueError(f"unknown amplifier '{self.board}'. Choose from {known}")
        self._check_where()
        self._check_channels()

    @property
    def amplifier_name(self) -> str:
        """Return the amplifier's key in `AMPLIFIERS`. For example, "Muse 2" gives muse-2."""
        return re.sub(r"[ _]+", "-", self.board.lower())

    @property
    def kind(self) -> Amplifier:
        return AMPLIFIERS[self.amplifier_name]

    @property
    def names(self) -> Sequence[str]:
        return self.channel_map().layout.names

    @property
    def system_groups(self) -> tuple[str, ...]:
        return self.kind.transport.system_groups

    def check_installed(self) -> None:
        installation.libraries(self.kind.transport)
        if self.kind.transport is SPI and self.port and not Path(self.port).exists():
            raise BadInput(
                f"There is no {self.port}. Switch SPI on with `sudo raspi-config nonint do_spi 0`, "
                "and reboot."
            )

    def driver(self) -> "BrainFlow":
        return BrainFlow(self)

    def channel_map(self) -> naming.ChannelMap:
        kind = self.kind
        found = naming.eeg(float(self.rate_hz or kind.rate_hz), kind.names, self.channels, "uV")
        ages_s = tuple(kind.ages_s[at] for at in found.columns if kind.ages_s)
        layout = structs.replace(found.layout, rail_uv=float(kind.rail_uv), ages_s=ages_s)
        return found._replace(layout=layout)

    def _check_where(self) -> None:
        transport, amplifier = self.kind.transport, f"the amplifier {self.amplifier_name}"
        own = ("port",) * transport.has_port + transport.identified_by
        given = [key for key in _HOW_TO_FIND if getattr(self, key)]
        if needless := [key for key in given if key not in own]:
            takes = f"; it takes `{'`, `'.join(own)}`" if own else ""
            raise ValueError(f"{amplifier} does not use `{needless[0]}`{takes}. Remove that key")
        if transport.has_port and not self.port:
            raise ValueError(f"{amplifier} needs a `port`: {_HOW_TO_FIND['port']}")
        if (keys := transport.identified_by) and not set(keys) & set(given):
            raise ValueError(
                f"{amplifier} needs its `{'` or `'.join(keys)}`, or the device might connect to "
                f"somebody else's amplifier: {_HOW_TO_FIND[keys[0]]}"
            )
        if self.address and not _ADDRESS.fullmatch(self.address):
            hint = _HOW_TO_FIND["address"]
            raise ValueError(
                f"address must look like 00:55:DA:B0:12:34, not '{self.address}': {hint}"
            )

    def _check_channels(self) -> None:
        naming.check_eeg(self.channels, "")
        inputs = self.kind.inputs
        if isinstance(inputs, int) and not 0 < len(self.channels) <= inputs:
            raise ValueError(
                f"the amplifier {self.amplifier_name} has {inputs} inputs. Name their electrodes "
                'in `channels`, in order, with "" for an unused one'
            )
        try:
            self.channel_map()
        except DeviceFault as fault:
            raise ValueError(str(fault)) from fault


class BrainFlow:
    patience_s = 5.0
    start_s = 25.0  # a Bluetooth search alone can take 15 s
    closing_s = child.CLOSING_S

    def __init__(self, settings: BrainFlowSettings) -> None:
        self.silence = settings.kind.transport.advice
        self._counter = None if settings.ignore_counter else settings.kind.counter
        self._channel_map = settings.channel_map()
        # BrainFlow compares it in BlueZ's form.
        address = settings.address.upper().replace("-", ":")
        where = settings.port or "", address, settings.serial_number
        self._arguments = settings.amplifier_name, *where

    @asynccontextmanager
    async def streaming(self) -> AsyncIterator[Receive]:
        numbering = Numbering(self._counter)

        async def receive() -> list[Received]:
            batches = await process.receive()
            numbers = numbering.count(number for batch in batches for number in batch.packages)
            rows = self._channel_map(np.array([row for batch in batches for row in batch.rows_uv]))
            samples = [*zip(numbers, rows, strict=True)]
            age_s = time.monotonic() - batches[-1].time_s
            return [Received(self._channel_map.layout, samples, age_s=age_s)]

        async with child.running(*self._arguments) as process:
            with trio.move_on_after(self.start_s) as start:
                await process.receive()
            if start.cancelled_caught:
                raise DeviceFault(
                    f"BrainFlow has not started the amplifier in {self.start_s:g} s; {self.silence}"
                )
            yield receive
