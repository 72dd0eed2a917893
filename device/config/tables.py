"""The configuration's tables, and what their keys mean."""

import ipaddress
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct, field, structs

from actors.arbiter.permission import FaultLimit, Policy, SleepPattern, Wake
from actors.arbiter.scanning import Scan
from actors.events.drivers import AnyEvent
from actors.events.drivers.speech import ESPEAK, Program, SpeechOutput
from actors.events.output import ALARM, EventOutput
from actors.events.routes import Routes
from actors.guard.drivers import AnyOutput
from actors.guard.output import Output
from actors.guard.setup import Wired
from actors.health.health import Needs
from actors.sources.driver import SourceSettings
from actors.sources.drivers import EegSettings, NirsSettings
from actors.sources.drivers.lsl import LslMarkers
from device.config.own_outputs import AlarmSettings, BeatSettings
from protocols.aac.languages import check_setting
from protocols.errors import BadInput
from protocols.messages import Modality, Sensors
from protocols.paradigms import Paradigm

VERSION = 1

# softer and higher, so that an offer sounds different from a message
_MURMUR = ("espeak-ng", "-a", "50", "-p", "75")
_MESSAGE_WAITS_S = 30.0


class JournalSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """The `[journal]` table."""

    record: bool = True
    folder: str = "journal"
    quota_mb: Annotated[int, Meta(ge=2)] = 2000


class ConsoleSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """The `[console]` table."""

    port: Annotated[int, Meta(ge=1, le=65535)] = 8765
    bind: str = "127.0.0.1"
    token: Annotated[str, Meta(pattern=r"^[\w-]{20,200}$")] | None = None
    hosts: tuple[str, ...] = ()  # further names by which browsers reach it
    lamps: bool = False  # the flicker targets are lamps, so no page has to show them
    https: bool | None = None  # by default, HTTPS is used if the network can reach the console

    def __post_init__(self) -> None:
        ipaddress.ip_address(self.bind)

    @property
    def is_local(self) -> bool:
        return ipaddress.ip_address(self.bind).is_loopback

    @property
    def is_secure(self) -> bool:
        return not self.is_local if self.https is None else self.https


class BoardSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """The `[board]` table."""

    file: Annotated[str, Meta(min_length=1)] | None = None  # by default, the starter board
    language: str | None = None  # by default, the one that the board states
    voice: Program = ESPEAK  # speaks the messages; if empty, only the page speaks
    offer_voice: Program | None = None
    targets: Annotated[int, Meta(ge=2, le=8)] = 3  # how many targets a flicker calibration has
    learns: bool = True  # from the wearer's choices, unless the carer switches that off

    def __post_init__(self) -> None:
        check_setting(self.language)

    @property
    def speech(self) -> SpeechOutput | None:
        if not self.voice:
            return None
        return SpeechOutput(command="voice", program=self.voice, late_s=_MESSAGE_WAITS_S)

    @property
    def murmur(self) -> Program:
        if self.offer_voice is not None:
            return self.offer_voice
        return _MURMUR if self.voice == ESPEAK else self.voice


class Target(Struct, frozen=True, forbid_unknown_fields=True):
    """A flicker target: a command and its rate."""

    command: str
    hz: Annotated[float, Meta(ge=3, le=45)]


class CalibrationSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """The `[calibration]` table."""

    folder: str = "calibrations"
    flicker: tuple[Target, ...] = ()
    false_per_minute: Annotated[float, Meta(gt=0, le=20)] = 1.0
    false_per_hour: Annotated[float, Meta(ge=0.001, le=60)] = 1.0
    age_years: Annotated[float, Meta(ge=0, le=120)] = 40.0
    sensors: Sensors | None = None  # the signals that a model uses; by default, all of them


class Config(Struct, frozen=True, forbid_unknown_fields=True):
    """A whole configuration file. After `load`, every path is absolute."""

    model: str
    outputs: Annotated[tuple[AnyOutput | AnyEvent, ...], Meta(max_length=64)] = field(
        name="output", default=()
    )
    version: Annotated[int, Meta(ge=1, le=VERSION)] = 1
    arm: bool = False
    state: str = ""
    eeg: EegSettings | None = None
    nirs: NirsSettings | None = None
    markers: LslMarkers | None = None
    scan: Scan | None = None
    sleep: SleepPattern | None = None
    wake: Wake | None = None
    board: BoardSettings | None = None
    beat: BeatSettings | None = None
    alarm: AlarmSettings | None = None  # after `load`, None only if it is switched off
    faults: FaultLimit | None = None
    journal: JournalSettings = JournalSettings()
    console: ConsoleSettings | None = None
    calibration: CalibrationSettings = CalibrationSettings()

    @property
    def policy(self) -> Policy:
        deliberate = tuple(dict.fromkeys(each.command for each in self.outputs if each.deliberate))
        return Policy(
            self.sleep,
            self.faults or (FaultLimit() if self.moves else None),
            self.scan,
            self.wake,
            deliberate,
            self.beat.style if self.beat else None,
            only_moves=self.moves and all(output.motion for output in self.outputs),
            isolates_output_faults=self.faults is None,
            has_board=self.board is not None,
            guarded=len(self.guarded),
            has_events=bool(self.events),
            is_by_ear=not self.needs.has_page_targets,
        )

    @property
    def needs(self) -> Needs:
        on_page = self.console is not None and not self.console.lamps
        return Needs(self.board is not None, on_page, bool(self.wired), bool(self.events))

    @property
    def routes(self) -> Routes:
        """Where speech and messages go.

        An alarm with no speech output of its own uses any voice that the device has.
        """
        voice, murmur = (self.board.speech, self.board.murmur) if self.board else (None, ())
        alarms, everything = self.alarm_events, (*self.alarm_events, voice, *self.events)
        first = next((each for each in everything if isinstance(each, SpeechOutput)), None)
        if self.alarm and first and first not in alarms:
            alarms += (SpeechOutput(command=ALARM, program=first.program, late_s=_MESSAGE_WAITS_S),)
        return Routes(self.events, alarms, voice, murmur, self.language)

    @property
    def has_only_pages_to_call(self) -> bool:
        """Whether the device has an alarm, but no voice or output that could sound it."""
        return bool(self.alarm and not (self.alarm.relay or self.routes.alarms))

    @property
    def moves(self) -> bool:
        return any(output.motion for output in self.outputs)

    @property
    def language(self) -> str | None:
        return self.board.language if self.board else None

    def with_sensors(self, sensors: Sensors | None) -> "Config":
        """Return the configuration, with these sensors for its calibrations if any are given."""
        chosen = sensors or self.calibration.sensors
        return structs.replace(self, calibration=structs.replace(self.calibration, sensors=chosen))

    def check_sensors(self, kind: Paradigm) -> None:
        """Raise `BadInput` unless a calibration can be trained with the sensors that are chosen."""
        chosen = self.calibration.sensors
        for modality, settings in (("eeg", self.eeg), ("nirs", self.nirs)):
            if chosen in (modality, "both") and settings is None:
                raise BadInput(
                    f"The sensors are set to '{chosen}', and this device has no "
                    f"{modality.upper()}. Choose other sensors, or add [{modality}] to the "
                    "configuration."
                )
        if chosen == "nirs" and kind.needs_eeg:
            raise BadInput("NIRS alone can only tell one movement from rest. Choose other sensors.")

    @property
    def learns(self) -> bool:
        return bool(self.board and self.board.learns)

    @property
    def guarded(self) -> tuple[AnyOutput, ...]:
        """The commands' outputs that can be left on, so that only the guard may switch them."""
        return tuple(output for output in self.outputs if isinstance(output, Output))

    @property
    def events(self) -> tuple[AnyEvent, ...]:
        """The commands' outputs that speak or send."""
        return tuple(output for output in self.outputs if isinstance(output, EventOutput))

    @property
    def alarm_events(self) -> tuple[AnyEvent, ...]:
        return self.alarm.events if self.alarm else ()

    @property
    def switched(self) -> tuple[AnyOutput, ...]:
        return tuple(each.output for each in self.wired)

    @property
    def wired(self) -> tuple[Wired, ...]:
        """All that the guard switches, each with its role."""
        beat = [Wired(self.beat.output, "beat")] if self.beat else []
        alarm = [Wired(self.alarm.relay, "alarm")] if self.alarm and self.alarm.relay else []
        return *map(Wired, self.guarded), *beat, *alarm

    @property
    def patterns(self) -> list[SleepPattern]:
        """The patterns of presses that put the device to sleep, or make it doze."""
        return [each for each in (self.sleep, self.wake and self.wake.end) if each]

    @property
    def sources(self) -> dict[Modality, SourceSettings]:
        found: dict[Modality, SourceSettings | None] = {"eeg": self.eeg, "nirs": self.nirs}
        return {modality: settings for modality, settings in found.items() if settings}

    @property
    def commands(self) -> tuple[str, ...]:
        """The commands that a model needs to have, for everything here to work."""
        if self.board:  # a board works with any commands that the model has
            return ()
        named = [each.command for each in (self.scan, *self.outputs, *self.patterns) if each]
        named += [self.wake.command] if self.wake and self.wake.command else []
        return tuple(n for n in dict.fromkeys(named) if not self.scan or n not in self.scan.items)

    @property
    def source_ports(self) -> dict[Modality, str]:
        """The ports of the sources that are plugged in here, rather than on the network."""
        ports = {modality: getattr(own, "port", 0) for modality, own in self.sources.items()}
        return {modality: port for modality, port in ports.items() if isinstance(port, str)}

    @property
    def journal_folder(self) -> Path:
        return Path(self.journal.folder)


class Essentials(Struct, frozen=True):
    """The part of a configuration that STOP and release need.

    It is read by itself, so that a mistake elsewhere cannot block them.
    """

    outputs: tuple[AnyOutput, ...] = field(name="output", default=())
    state: str = ""
    has_events: bool = False  # true for a board too; such a file is valid with nothing to release
