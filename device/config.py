"""The configuration: what its keys mean, and whether they fit together."""

import ipaddress
import logging
from functools import partial
from pathlib import Path
from typing import Annotated, Any, get_args

from msgspec import Meta, Struct, field, structs

from actors.arbiter.beat_signal import Style
from actors.arbiter.permission import FaultLimit, Policy, SleepPattern, Wake
from actors.arbiter.scanning import Scan
from actors.sources.cyton import CytonSettings
from actors.sources.fieldtrip import FieldTripEeg, FieldTripNirs
from actors.sources.lsl import LslEeg, LslMarkers, LslNirs
from actors.sources.ninjanirs import NinjaSettings
from actors.sources.rda import RdaSettings
from actors.sources.tmsi import TmsiSettings
from device import toml_file
from device.toml_file import advice
from protocols.errors import BadInput
from protocols.messages import Modality
from protocols.outputs import AnyOutput, Output, SerialOutput

log = logging.getLogger(__name__)

VERSION = 1
BEAT = "beat"  # the name of the output that gives it

_NOT_A_COMMAND = "The device times the beat itself, which must move nothing and is no command."

# A new amplifier's settings join one of these.
EegSettings = CytonSettings | TmsiSettings | RdaSettings | FieldTripEeg | LslEeg
NirsSettings = NinjaSettings | FieldTripNirs | LslNirs


class JournalSettings(Struct, frozen=True, forbid_unknown_fields=True):
    record: bool = True
    folder: str = "journal"
    quota_mb: Annotated[int, Meta(ge=2)] = 2000


class ConsoleSettings(Struct, frozen=True, forbid_unknown_fields=True):
    port: Annotated[int, Meta(ge=1, le=65535)] = 8765
    bind: str = "127.0.0.1"
    token: Annotated[str, Meta(pattern=r"^[\w-]{20,200}$")] | None = None
    hosts: tuple[str, ...] = ()  # further names by which browsers reach it

    def __post_init__(self) -> None:
        ipaddress.ip_address(self.bind)


class Target(Struct, frozen=True, forbid_unknown_fields=True):
    command: str
    hz: Annotated[float, Meta(ge=3, le=45)]


class CalibrationSettings(Struct, frozen=True, forbid_unknown_fields=True):
    folder: str = "calibrations"
    flicker: tuple[Target, ...] = ()
    false_per_minute: Annotated[float, Meta(gt=0, le=20)] = 1.0
    false_per_hour: Annotated[float, Meta(ge=0.001, le=60)] = 1.0
    age_years: Annotated[float, Meta(ge=0, le=120)] = 40.0


class BeatSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """In the file, the output's keys stand beside `style`."""

    output: AnyOutput
    style: Style = "lamp"


class Config(Struct, frozen=True, forbid_unknown_fields=True):
    """After `load`, every path is absolute."""

    model: str
    outputs: Annotated[tuple[AnyOutput, ...], Meta(min_length=1, max_length=64)] = field(
        name="output"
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
    beat: BeatSettings | None = None
    faults: FaultLimit = FaultLimit()
    journal: JournalSettings = JournalSettings()
    console: ConsoleSettings | None = None
    calibration: CalibrationSettings = CalibrationSettings()

    @property
    def policy(self) -> Policy:
        deliberate = tuple(dict.fromkeys(each.command for each in self.outputs if each.deliberate))
        style = self.beat.style if self.beat else None
        return Policy(self.sleep, self.faults, self.scan, self.wake, deliberate, style)

    @property
    def switched(self) -> tuple[AnyOutput, ...]:
        """All that the guard switches: the commands' outputs, and then that of the beat."""
        return (*self.outputs, self.beat.output) if self.beat else self.outputs

    @property
    def patterns(self) -> list[SleepPattern]:
        """The presses that put the device to sleep, and those that let it doze."""
        return [each for each in (self.sleep, self.wake and self.wake.end) if each]

    @property
    def sources(self) -> dict[Modality, EegSettings | NirsSettings]:
        found: dict[Modality, EegSettings | NirsSettings | None]
        found = {"eeg": self.eeg, "nirs": self.nirs}
        return {modality: settings for modality, settings in found.items() if settings}

    @property
    def commands(self) -> tuple[str, ...]:
        """Those that a model needs to have, for everything here to work."""
        named = [each.command for each in (self.scan, *self.outputs, *self.patterns) if each]
        named += [self.wake.command] if self.wake and self.wake.command else []
        return tuple(n for n in dict.fromkeys(named) if not self.scan or n not in self.scan.items)

    @property
    def source_ports(self) -> dict[Modality, str]:
        """Of the sources that are plugged in here, rather than on the network."""
        ports = {
            modality: getattr(settings, "port", 0) for modality, settings in self.sources.items()
        }
        return {modality: port for modality, port in ports.items() if isinstance(port, str)}

    @property
    def journal_folder(self) -> Path:
        return Path(self.journal.folder)


class Essentials(Struct, frozen=True):
    """What STOP and release need. A mistake elsewhere in the file must not hinder them."""

    outputs: tuple[AnyOutput, ...] = field(name="output", default=())
    state: str = ""


def load(path: Path) -> Config:
    config = toml_file.read(path, Config, partial(_complete_beat, path))
    config = structs.replace(
        config,
        model=_beside(path, config.model),
        state=_state_folder(path, config.state),
        eeg=_with_paths(path, config.eeg),
        nirs=_with_paths(path, config.nirs),
        markers=_with_paths(path, config.markers),
        outputs=tuple(_with_paths(path, output) for output in config.outputs),
        beat=config.beat
        and structs.replace(config.beat, output=_with_paths(path, config.beat.output)),
        journal=structs.replace(config.journal, folder=_beside(path, config.journal.folder)),
        calibration=structs.replace(
            config.calibration, folder=_beside(path, config.calibration.folder)
        ),
    )
    _check_sharing(config, path)
    if config.beat:
        _check_beat(config, config.beat.output, path)
    if len({pattern.command for pattern in config.patterns}) < len(config.patterns):
        raise BadInput(
            f"{path}: [sleep] and `end` of [wake] have the same command, so one pattern would "
            "hide the other. Keep one of them, or give each a command of its own."
        )
    return config


def load_essentials(path: Path) -> Essentials:
    """Its `outputs` include that of the beat."""
    found = toml_file.read(path, Essentials)
    try:
        beat = toml_file.read(path, _BeatOnly, partial(_complete_beat, path)).beat
    except BadInput as error:
        log.warning("Leaving out the beat's output. %s", error)
        beat = None
    switched = (*found.outputs, beat.output) if beat else found.outputs
    outputs = tuple(_with_paths(path, output) for output in switched)
    return Essentials(outputs, _state_folder(path, found.state))


def load_state_folder(path: Path) -> Path:
    return Path(_state_folder(path, toml_file.read(path, _StateOnly).state))


def default_state_folder(path: Path) -> Path:
    return path.resolve().with_suffix(".state")


class _StateOnly(Struct, frozen=True):
    state: str = ""


class _BeatOnly(Struct, frozen=True):
    beat: BeatSettings | None = None


def _complete_beat(path: Path, tables: dict[str, Any]) -> None:
    """Make an output of the table `[beat]`, which says only where it is."""
    if not isinstance(given := tables.get("beat"), dict):
        return
    fixed = {"command": BEAT, "mode": "hold", "pulse_s": 0.05, "min_off_s": 0.05}
    kinds = (k for k in get_args(AnyOutput) if k.__struct_config__.tag == given.get("driver"))
    if kind := next(kinds, None):
        own = [name for name in kind.__struct_fields__ if name not in Output.__struct_fields__]
        keys = ["driver", "port", "baud", *own, "style"]
        for key in sorted(given.keys() - keys):
            remedy = _NOT_A_COMMAND if key in Output.__struct_fields__ else advice(key, keys)
            raise BadInput(f"{path}: [beat] takes no `{key}`. {remedy}")
    style = {"style": given.pop("style")} if "style" in given else {}
    tables["beat"] = {"output": given | fixed, **style}


def _beside(path: Path, name: str) -> str:
    """A link in `name` is kept: a port's stable name may point elsewhere after each plugging in."""
    return str(path.resolve().parent / Path(name).expanduser())


def _state_folder(path: Path, name: str) -> str:
    return _beside(path, name) if name else str(default_state_folder(path))


def _with_paths(path: Path, settings: Any) -> Any:
    paths = {key: getattr(settings, key, None) for key in ("port", "api_config")}
    whole = {
        key: _beside(path, name) for key, name in paths.items() if name and isinstance(name, str)
    }
    return settings and structs.replace(settings, **whole)


def _check_beat(config: Config, beat: AnyOutput, path: Path) -> None:
    if not config.policy.takes_deliberate:
        raise BadInput(
            f"{path}: nothing here takes a deliberate act, so there is no beat to give. "
            "Add [wake] or an output with deliberate = true, or remove [beat]."
        )
    for output in config.outputs:
        if output.port == beat.port and _sent(beat) & _sent(output):
            raise BadInput(
                f"{path}: [beat] sends the same as the output '{output.command}', on the same "
                "port, so each beat would work it. Give it a press and a release of its own."
            )


def _sent(output: AnyOutput) -> set[bytes]:
    serial = isinstance(output, SerialOutput) and {output.payload(True), output.payload(False)}
    return (serial or set()) - {b""}


def _check_sharing(config: Config, path: Path) -> None:
    """Outputs on one port must mean one board; nothing else may share a port or a relay."""
    boards: dict[Path, tuple[str, object]] = {}
    users: list[tuple[str, object]] = [(port, name) for name, port in config.source_ports.items()]
    users += [(output.port, (type(output), output.baud)) for output in config.switched]
    for port, board in users:
        if boards.setdefault(Path(port).resolve(), (port, board)) != (port, board):
            raise BadInput(
                f"{path}: the port {port} is given to two different boards, or under two names. "
                "Outputs that share a port need the same name for it, driver and baud."
            )
    contacts = [(output.contact, output.port) for output in config.switched if output.contact]
    for contact, port in contacts:
        if contacts.count((contact, port)) > 1:
            raise BadInput(f"{path}: two outputs use {contact} on {port}. Give each its own.")
