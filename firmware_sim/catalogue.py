"""The devices that can be simulated, under the names that `simulate` takes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from firmware_sim import descriptions, fieldtrip, lsl, rda, relays, tmsi
from firmware_sim.cyton import Cyton
from firmware_sim.faults import Faults
from firmware_sim.line import Line
from firmware_sim.ninjanirs import NinjaNirs
from firmware_sim.pty import Plug
from firmware_sim.sampler import Sampler
from firmware_sim.scene import Scene, Timeline
from firmware_sim.tcp import Socket
from protocols.messages import Modality

# The transport of a simulated device. Its `address` is for people, and its `keys` say the same in
# a configuration table.
Connector = Plug | Line | Socket | lsl.Outlets


class Kind(NamedTuple):
    """How to make one kind of simulated device, and its transport."""

    make: Callable[[Scene, Timeline, Faults], Any]  # what it makes has a configuration `table()`
    connect: Callable[[Path, Any], Connector] = Plug  # given where its port would be


def sampling(modality: Modality, make: Callable[..., Any], **settings: Any) -> Callable[..., Any]:
    return lambda *bench: make(Sampler(*bench, modality), **settings)  # type: ignore[call-arg]


def on_socket(_: Path, device: Any) -> Connector:
    return Socket(device)


_eeg, _nirs = partial(sampling, "eeg"), partial(sampling, "nirs")

AMPLIFIERS = {
    "cyton": Kind(Cyton),
    "tmsi": Kind(_eeg(tmsi.Tmsi)),
    "tmsi-delta": Kind(_eeg(tmsi.Tmsi, delta=True)),
    "tmsi-wide": Kind(_eeg(tmsi.Tmsi, sample_bytes=4)),
    "rda": Kind(_eeg(rda.Recorder), on_socket),
    "rda-16": Kind(_eeg(rda.Recorder, as_float=False), on_socket),
    "fieldtrip": Kind(_eeg(fieldtrip.Buffer), on_socket),
    "lsl": Kind(_eeg(lsl.Program), lsl.Outlets),
}
NIRS_DEVICES = {
    "ninjanirs": Kind(NinjaNirs),
    "fieldtrip": Kind(_nirs(fieldtrip.Buffer), on_socket),
    **{name: Kind(_nirs(lsl.Program, vendor=name), lsl.Outlets) for name in descriptions.VENDORS},
}
RELAY_MODULES: dict[str, type[relays.RelayModule]] = {
    "lcus": relays.Lcus,
    "modbus": relays.Modbus,
    "numato": relays.Numato,
    "gpio": relays.Gpio,
    "keyboard": relays.Tablet,
    "serial": relays.Listener,
}
