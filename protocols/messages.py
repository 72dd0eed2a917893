"""The messages on a sample's way to a decision. Every time is a timestamp, in seconds."""

from typing import ClassVar, Literal

from msgspec import Struct, field

from protocols.arrays import Array
from protocols.base import Message as Message
from protocols.troubles import Trouble

Modality = Literal["eeg", "nirs"]
Sensors = Literal["eeg", "nirs", "both"]  # the sensors that a model decides from
Quantity = Literal["light", "density", "haemoglobin"]

MAX_CHANNELS = 4096
MIN_RATE_HZ, MAX_RATE_HZ = 0.5, 50_000.0
RAILED_UV = 1e7  # beyond any amplifier's range; the value of an electrode that reads nothing
UNKNOWN_NM = 0.0  # stands for a wavelength that nobody has stated

# A loss no longer than this is bridged in conditioning. A longer one is a `Gap`.
BRIDGED_S: dict[Modality, float] = {"eeg": 0.05, "nirs": 0.25}


class EegLayout(Message, frozen=True):
    """The rate and channels of an EEG stream. Its columns are these channels, in microvolts."""

    rate_hz: float
    channels: tuple[str, ...]
    rail_uv: float = float("inf")  # the converter's limit, where we know it
    ages_s: tuple[float, ...] = ()  # how much older than its timestamp each channel is, if any is

    def __post_init__(self) -> None:
        if len(self.ages_s) not in (0, self.width) or not all(0 <= s < 0.1 for s in self.ages_s):
            raise ValueError("the ages do not fit the channels")

    @property
    def modality(self) -> Modality:
        return "eeg"

    @property
    def names(self) -> tuple[str, ...]:
        return self.channels

    @property
    def width(self) -> int:
        return len(self.channels)


class NirsLayout(Message, frozen=True):
    """The rate, pairs and wavelengths of a NIRS stream.

    The columns go pair by pair: each wavelength, or HbO and HbR in micromolar. Light is in any
    unit, and zero where it could not be measured. Optical density is to base e.
    """

    rate_hz: float
    pairs: tuple[str, ...]
    distances_mm: tuple[float, ...]  # empty where unknown
    wavelengths_nm: tuple[float, ...]
    quantity: Quantity = "light"

    @property
    def modality(self) -> Modality:
        return "nirs"

    @property
    def names(self) -> tuple[str, ...]:
        return self.pairs

    @property
    def per_pair(self) -> int:
        return 2 if self.quantity == "haemoglobin" else len(self.wavelengths_nm)

    @property
    def width(self) -> int:
        return len(self.pairs) * self.per_pair


Layout = EegLayout | NirsLayout


class Samples(Message, frozen=True):
    """Consecutive samples. Each block carries its layout, so any block can be a first one."""

    layout: Layout
    times_s: Array  # [time], rising
    values: Array  # [time, channel], float32
    lost: int = 0  # samples missing just before this block, too few for a `Gap`

    def __post_init__(self) -> None:
        shape = (*self.times_s.shape, self.layout.width)
        if self.values.shape != shape or len(shape) != 2 or not self.values.size:
            raise ValueError(f"values of shape {self.values.shape} do not fit {shape}")
        if not MIN_RATE_HZ <= self.layout.rate_hz <= MAX_RATE_HZ or shape[1] > MAX_CHANNELS:
            raise ValueError("the rate or the number of channels is out of range")
        if not 0 <= self.lost <= BRIDGED_S[self.layout.modality] * self.layout.rate_hz:
            raise ValueError(f"a loss of {self.lost} samples is a gap")


class Gap(Message, frozen=True):
    """An interruption of the signal: what follows does not continue what came before."""

    modality: Modality
    reason: str
    lost: int = 0  # samples, where the length is known already


class Quality(Message, frozen=True):
    """The signal's quality, as conditioning judges it."""

    changed_s: float  # the timestamp of the newest sample that differed from the one before
    bad: dict[str, str] = field(default_factory=dict)  # channels left out, with a trouble's code
    artefact: bool = False  # something passing, such as a blink
    unusable: str | None = None  # why the remaining channels do not suffice
    bridged: int = 0  # EEG samples that were lost and filled in, since conditioning started
    # The loudest EEG channel in use, as a multiple of its typical size: broadband, and muscle.
    loudness: tuple[float, float] = (0.0, 0.0)


class Frame(Message, frozen=True):
    """One step of conditioned signal, stamped with the newest raw sample that went into it.

    EEG is `[time, band, channel]` in microvolts; NIRS is `[time, (HbO, HbR), pair]` in micromolar.
    """

    time_s: float
    values: Array
    quality: Quality


class Detail(Struct, frozen=True, array_like=True):
    """The signal itself, so that the board and arbiter can score beats, which decoders never see.

    For EEG, `values` are the last second's covariances, as `[band, channel, channel]`. For NIRS,
    they are the latest few changes of haemoglobin over a tick, flat and with the newest first.
    """

    values: Array
    usual: Array | None = None  # the running mean of those covariances
    loudness: tuple[float, float] = (0.0, 0.0)  # of that second: its peak, and its mean muscle


class Evidence(Message, frozen=True):
    """A decoder's scores: one for each command, or one for any command. Idle is about zero."""

    modality: Modality
    time_s: float
    scores: tuple[float, ...]  # empty until the signal has settled
    quality: Quality
    detail: Detail | None = None  # if the device gives beats, and the model can read them from it


class Cue(Message, frozen=True):
    """A marker: the person was asked for `name`. Only training and scoring read these."""

    time_s: float
    duration_s: float
    name: str


class Beat(Message, frozen=True):
    """A prompt to attempt, for a deliberate act. It is not a label: the wearer may ignore it."""

    time_s: float
    attempt_s: float  # until it says "relax"
    evidence: float  # the evidence so far, as a share of what it takes to fire
    quiet: bool  # nothing suggests that the wearer wants anything, so it must not disturb


class Control(Message, frozen=True):
    """A person's request to change the device's state."""

    action: Literal["arm", "stop", "practise", "end practice"]


class Decision(Message, frozen=True):
    """The arbiter's result for one step."""

    time_s: float
    margin: float | None  # the accumulated evidence less the threshold; None during an artefact
    eeg: float | None  # each modality's highest score, where it took part
    nirs: float | None
    activation: str | None = None
    nirs_late: bool = False  # the NIRS step that was due had not arrived
    rehearsed: str | None = None  # what would have been activated, in practice
    # The evidence for a deliberate act, as a share of what it takes. None if none could count now.
    evidence: float | None = None
    deliberate: str | None = None  # the command whose deliberate act is complete
    listening: bool = False  # whether a quick press could have counted now
    progress: tuple[float, ...] = ()  # of each command's deliberate act, from 0 to 1


State = Literal[
    "uncalibrated",
    "starting",
    "disarmed",
    "practice",
    "dozing",
    "armed",
    "degraded",
    "suspended",
    "asleep",
]
Lockout = Literal["stop", "sleep", "faults"]


class Status(Message, frozen=True):
    """The device's state. Only the health actor writes one, whenever it changes."""

    topic: ClassVar = "status"

    state: State
    reason: str  # the troubles, in an engineer's words
    lockout: Lockout | None = None  # what only a person may undo
    output_faults: tuple[str, ...] = ()
    on_offer: str | None = None  # while scanning
    awake_until_s: float | None = None  # when it will doze again
    in_control: bool = False  # the wearer can act, even if only to wake the device
    alarm: bool = False  # whether the alarm is on
    called: bool = False  # the alarm is on because the wearer has called for help
    speaks: bool = False  # the device has a voice for the board, and it works
    rings: int = 0  # a count of the alarm's causes, which rises even while the alarm is on
    calls: int = 0  # how many of those causes were calls for help
    troubles: tuple[Trouble, ...] = ()
    tested: bool = False  # the alarm is on because a person is testing it
