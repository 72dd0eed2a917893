"""Simulated acquisition programs that stream on Lab Streaming Layer.

liblsl listens on every network interface, whatever it is told. So these programs run only where
loopback is the only interface that is up.
"""

import fcntl
import socket
import struct
from pathlib import Path
from typing import Any

import numpy as np
import trio

from firmware_sim.descriptions import VENDORS, Described
from firmware_sim.sampler import RATES_HZ, Sampler, pair_tables
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.wire import liblsl

API_CONFIG = "lsl_api.cfg"
MARKERS = {"driver": "lsl", "api_config": API_CONFIG}  # the `[markers]` table for the cues

_CONFINED = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
SessionID = brainswitch-simulator
[log]
level = -3
"""
_STREAM_NAMES = {"": "SimulatedEEG", "nirx": "Aurora", "artinis": "OxySoft"}
_TICK_S = 0.02
_GET_FLAGS, _UP = 0x8913, 0x1


class Program:
    """A simulated program's stream: name, rate and channels. For NIRS, `vendor` is in `VENDORS`."""

    def __init__(
        self,
        sampler: Sampler,
        vendor: str = "",
        name: str = "",
        kind: str = "",
        rate_hz: float | None = None,
    ) -> None:
        self.sampler, self._vendor = sampler, vendor
        self.name = name or _STREAM_NAMES[vendor.partition("-")[0]]
        self.kind = kind or sampler.modality.upper()
        self.rate_hz = rate_hz or RATES_HZ[sampler.modality]

    def table(self) -> dict[str, Any]:
        table: dict[str, Any] = {"driver": "lsl", "name": self.name}
        if self._vendor.startswith("artinis") and (nirs := self.sampler.nirs_layout):
            table |= {"pairs": pair_tables(nirs), "unit": "uM"}
        return table

    def describe(self, values: Array | None = None) -> Described:
        if nirs := self.sampler.nirs_layout:
            light = np.ones((1, nirs.width)) if values is None else values
            return VENDORS[self._vendor](nirs, light)
        names = self.sampler.channels
        channels = [{"label": name, "unit": "microvolts", "type": "EEG"} for name in names]
        return channels, np.empty(0) if values is None else values


class Outlets:
    """The LSL outlets of a `Program`: its signal and, with EEG, a marker stream."""

    def __init__(self, port: Path, program: Program) -> None:
        _check_confined()
        (api_config := port.with_name(API_CONFIG)).write_text(_CONFINED)
        self._library, self._program = liblsl.load(str(api_config)), program
        self.keys = {"api_config": API_CONFIG}
        self.address = f"the LSL stream {program.name}"
        self._outlets: list[Any] = []

    async def run(self) -> None:
        sampler = self._program.sampler
        while True:
            await trio.sleep(_TICK_S)
            now_s = trio.current_time()
            if any(sampler.has(kind, now_s) for kind in ("unplug", "board-off", "restart")):
                await trio.to_thread.run_sync(self.unplug)
            elif not self._outlets:
                self._outlets = await trio.to_thread.run_sync(self._open)
            elif self._outlets[0].have_consumers() and not sampler.is_running:
                sampler.start(now_s, self._program.rate_hz, 1)
            self._push(trio.current_time())

    def unplug(self) -> None:
        self._outlets.clear()

    def _push(self, now_s: float) -> None:
        ahead_s = self._library.local_clock() - now_s
        for block in self._program.sampler.blocks(now_s):
            for signal, *others in [self._outlets] if self._outlets else ():
                stamp_s = float(block.clock_s[0]) + ahead_s
                signal.push_sample(self._program.describe(block.values)[1][0].tolist(), stamp_s)
                for markers in others:
                    for _, cue in block.cues:
                        markers.push_sample([cue.name], stamp_s)

    def _open(self) -> list[Any]:
        program, library = self._program, self._library
        channels, kind = program.describe()[0], program.kind
        info = library.StreamInfo(program.name, kind, len(channels), program.rate_hz, "float32", "")
        listed = info.desc().append_child("channels")
        for fields in channels:
            channel = listed.append_child("channel")
            for tag, value in fields.items():
                channel.append_child_value(tag, value)
        markers = library.StreamInfo("SimulatedCues", "Markers", 1, 0, "string", "")
        streams = [info, markers] if program.sampler.modality == "eeg" else [info]
        return [library.StreamOutlet(stream) for stream in streams]


def _check_confined() -> None:
    with socket.socket() as probe:
        answers = {
            name: fcntl.ioctl(probe, _GET_FLAGS, struct.pack("16s24x", name.encode()))
            for _, name in socket.if_nameindex()
        }
    if [name for name, flags in answers.items() if flags[16] & _UP] != ["lo"]:
        raise BadInput(
            "A simulated LSL stream would be open to your whole network. Start a shell that has "
            "only loopback, with `unshare -rn sh -c 'ip link set lo up; exec $SHELL'`, and run "
            "both the simulator and the device in it."
        )
