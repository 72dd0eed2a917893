"""The amplifiers that we read through BrainFlow. To add one, add a line to `AMPLIFIERS`.

BrainFlow gives all of them in microvolts. It does not publish their counters or rails, so those
values come from how its drivers decode each amplifier.
"""

import math
from typing import NamedTuple

from actors.sources.brainflow.numbering import Counter


class Transport(NamedTuple):
    """How BrainFlow reaches an amplifier."""

    advice: str  # what to check when the amplifier does not answer
    has_port: bool = False
    # A radio link needs one of these keys. Otherwise BrainFlow would connect to anybody's
    # amplifier.
    identified_by: tuple[str, ...] = ()
    library: str = ""  # a library that BrainFlow loads in addition to its own
    system_groups: tuple[str, ...] = ()


class Amplifier(NamedTuple):
    """One kind of amplifier or headset."""

    constant: str  # its name in BrainFlow's BoardIds
    transport: Transport
    rate_hz: float
    inputs: int | tuple[str, ...]  # a count, or names if the headset has fixed electrodes
    counter: Counter | None
    rail_uv: float = math.inf
    ages_s: tuple[float, ...] = ()  # of each input, as in `EegLayout`
    other_info: str = ""  # BrainFlow's name for an amplifier's own settings

    @property
    def names(self) -> tuple[str, ...]:
        """Return its electrodes, or else the numbers of its inputs."""
        if isinstance(self.inputs, int):
            return tuple(str(number) for number in range(1, self.inputs + 1))
        return self.inputs


_ON = "check that the amplifier is on, charged, nearby, and connected to nothing else"
_RADIO = f"{_ON}, that Bluetooth is not blocked (`sudo rfkill unblock bluetooth`)"
_LOW_ENERGY = Transport(
    f"{_RADIO}, and that `bluetoothctl scan on` shows it",
    identified_by=("address", "serial_number"),
    library="libsimpleble-c.so",
    system_groups=("bluetooth",),
)
_CLASSIC = Transport(
    f"{_RADIO}, and that it is paired",
    identified_by=("address",),
    library="libBrainFlowBluetooth.so",
    system_groups=("bluetooth",),
)
UNICORN = _CLASSIC._replace(identified_by=("serial_number",), library="libunicorn.so")
_BLED112 = Transport(f"{_ON}, and that the port is a BLED112 dongle's", True, ("address",))
_GANGLION_DONGLE = _BLED112._replace(library="libGanglionLib.so")
_BRAINBIT_DONGLE = _BLED112._replace(library="libBrainBitLib.so")
_CYTON_DONGLE = Transport(
    "check the port and the battery, and set the Cyton's switch to PC and the dongle's to GPIO_6",
    has_port=True,
)
SPI = Transport(
    "check that the shield is seated, and that nothing else uses line 26 of /dev/gpiochip0",
    has_port=True,
    system_groups=("gpio", "spi"),
)
_NONE = Transport("install BrainFlow again")

_MUSE = ("TP9", "AF7", "AF8", "TP10")
_BRAINBIT = ("T3", "T4", "O1", "O2")
_UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
_SYNTHETIC = (*_UNICORN, "F5", "F7", "F3", "F1", "F2", "F4", "F6", "F8")

# The hundreds digit of a Ganglion's package number says how the package is packed. Firmware 2 also
# sends a package 0, of one sample, between laps. That looks like a repeated number, so it does not
# count as a loss. Without "fw:auto", BrainFlow assumes firmware 3, and misreads firmware 2.
_GANGLION = Amplifier(
    "GANGLION_NATIVE_BOARD",
    _LOW_ENERGY,
    200,
    4,
    Counter(100, samples=2),
    15_686,
    other_info="fw:auto",
)
_MUSE_COUNTER = Counter(1 << 16, samples=12)
_DAISY_AGES_S = (0.0,) * 8 + (0.004,) * 8

# We do not know that an Athena's or an Explore's numbers count only EEG packages, and BrainFlow
# makes up a PiEEG's numbers itself. So these amplifiers have no counter.
AMPLIFIERS = {
    "ganglion": _GANGLION,
    "ganglion-dongle": _GANGLION._replace(constant="GANGLION_BOARD", transport=_GANGLION_DONGLE),
    "muse-2016": Amplifier("MUSE_2016_BOARD", _LOW_ENERGY, 256, _MUSE, _MUSE_COUNTER, 1000),
    "muse-2": Amplifier("MUSE_2_BOARD", _LOW_ENERGY, 256, _MUSE, _MUSE_COUNTER, 1000),
    "muse-s": Amplifier("MUSE_S_BOARD", _LOW_ENERGY, 256, _MUSE, _MUSE_COUNTER, 1000),
    "muse-s-athena": Amplifier("MUSE_S_ATHENA_BOARD", _LOW_ENERGY, 256, _MUSE, None, 725),
    "unicorn": Amplifier("UNICORN_BOARD", UNICORN, 250, _UNICORN, Counter(1 << 32), 750_000),
    "brainbit": Amplifier(
        "BRAINBIT_BLED_BOARD", _BRAINBIT_DONGLE, 250, _BRAINBIT, Counter(2048, samples=2), 400_000
    ),
    "mentalab-4": Amplifier("EXPLORE_4_CHAN_BOARD", _CLASSIC, 250, 4, None, 400_000),
    "mentalab-8": Amplifier("EXPLORE_8_CHAN_BOARD", _CLASSIC, 250, 8, None, 400_000),
    "mentalab-plus-8": Amplifier("EXPLORE_PLUS_8_CHAN_BOARD", _CLASSIC, 250, 8, None),
    "mentalab-plus-32": Amplifier("EXPLORE_PLUS_32_CHAN_BOARD", _CLASSIC, 250, 32, None),
    "pieeg": Amplifier("PIEEG_BOARD", SPI, 250, 8, None, 2_264_924),
    "cyton": Amplifier("CYTON_BOARD", _CYTON_DONGLE, 250, 8, Counter(256), 187_500),
    "cyton-daisy": Amplifier(
        "CYTON_DAISY_BOARD", _CYTON_DONGLE, 125, 16, Counter(256, step=2), 187_500, _DAISY_AGES_S
    ),
    "synthetic": Amplifier("SYNTHETIC_BOARD", _NONE, 250, _SYNTHETIC, Counter(256)),
}
