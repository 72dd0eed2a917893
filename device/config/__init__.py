"""The configuration: what its keys mean, and whether they fit together."""

import ipaddress
import logging
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, Struct, defstruct, field, structs

from actors.arbiter.permission import FaultLimit, Policy, SleepPattern, Wake
from actors.arbiter.scanning import Scan
from actors.events.drivers import EVENTS, AnyEvent
from actors.events.output import EventOutput
from actors.guard.boards import AnyOutput
from actors.guard.output import Output
from actors.sources.driver import SourceSettings
from actors.sources.drivers import EegSettings, NirsSettings
from actors.sources.drivers.lsl import LslMarkers
from device.config import board as board_table
from device.config import own_outputs, toml_file
from device.config.board import BoardSettings
from device.config.own_outputs import AlarmSettings, BeatSettings
from protocols.errors import BadInput
from protocols.messages import Modality

log = logging.getLogger(__name__)

VERSION = 1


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

    def __post_init__(self) -> None:
        ipaddress.ip_address(self.bind)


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
    alarm: AlarmSettings | None = None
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
            has_alarm=bool(self.alarm and self.alarm.relay),
            only_moves=self.moves and all(output.motion for output in self.outputs),
            boards_apart=self.faults is None,
            has_events=bool(self.events),
        )

    @property
    def moves(self) -> bool:
        return any(output.motion for output in self.outputs)

    @property
    def guarded(self) -> tuple[AnyOutput, ...]:
        """The commands' outputs that can be left on, and so are the guard's."""
        return tuple(output for output in self.outputs if isinstance(output, Output))

    @property
    def events(self) -> tuple[AnyEvent, ...]:
        """The commands' outputs that speak or send."""
        return tuple(output for output in self.outputs if isinstance(output, EventOutput))

    @property
    def alarm_events(self) -> tuple[AnyEvent, ...]:
        return self.alarm.events if self.alarm else ()

    @property
    def spoken_or_sent(self) -> tuple[AnyEvent, ...]:
        """Every event's output: the commands', the alarm's, and the board's voice."""
        voice = self.board.speech if self.board else None
        return *self.events, *self.alarm_events, *filter(None, [voice])

    @property
    def switched(self) -> tuple[AnyOutput, ...]:
        """All that the guard switches: the commands' outputs, the beat's, and then the alarm's."""
        own = self.beat.output if self.beat else None, self.alarm.relay if self.alarm else None
        return *self.guarded, *filter(None, own)

    @property
    def patterns(self) -> list[SleepPattern]:
        """The presses that put the device to sleep, and those that let it doze."""
        return [each for each in (self.sleep, self.wake and self.wake.end) if each]

    @property
    def sources(self) -> dict[Modality, SourceSettings]:
        found: dict[Modality, SourceSettings | None]
        found = {"eeg": self.eeg, "nirs": self.nirs}
        return {modality: settings for modality, settings in found.items() if settings}

    @property
    def commands(self) -> tuple[str, ...]:
        """The commands that a model needs to have, for everything here to work."""
        if self.board:  # it takes whichever the model has
            return ()
        named = [each.command for each in (self.scan, *self.outputs, *self.patterns) if each]
        named += [self.wake.command] if self.wake and self.wake.command else []
        return tuple(n for n in dict.fromkeys(named) if not self.scan or n not in self.scan.items)

    @property
    def source_ports(self) -> dict[Modality, str]:
        """The ports of the sources that are plugged in here, rather than on the network."""
        ports = {
            modality: getattr(settings, "port", 0) for modality, settings in self.sources.items()
        }
        return {modality: port for modality, port in ports.items() if isinstance(port, str)}

    @property
    def journal_folder(self) -> Path:
        return Path(self.journal.folder)


class Essentials(Struct, frozen=True):
    """The part of a configuration that STOP and release need, so no other mistake hinders them."""

    outputs: tuple[AnyOutput, ...] = field(name="output", default=())
    state: str = ""
    has_events: bool = False  # or a board: it is a device, even if it has nothing to release


def load(path: Path) -> Config:
    written = toml_file.read(path, Config, partial(own_outputs.complete, path))
    if not (written.outputs or written.board):
        raise BadInput(f"{path} switches nothing. Add an [[output]] table, or [board].")
    config = _with_whole_paths(written, path)
    if config.board:
        config = structs.replace(config, wake=config.wake or Wake())
        board_table.check(config, path)
    _check_sharing(config, path)
    _check_own_outputs(config, path)
    if len({pattern.command for pattern in config.patterns}) < len(config.patterns):
        raise BadInput(
            f"{path}: [sleep] and `end` of [wake] have the same command, so one pattern would "
            "hide the other. Keep one of them, or give each a command of its own."
        )
    return config


def load_essentials(path: Path, level: int = logging.WARNING) -> Essentials:
    """Read only the outputs and the state folder.

    The outputs include the beat's, but not the alarm's, which a release leaves. A mistake in
    `[beat]` is logged at this `level`.
    """
    found = toml_file.read(path, Essentials, _drop_events)
    try:
        beat = _read_part(path, "beat")
    except BadInput as error:
        log.log(level, "Leaving out the beat's output. %s", error)
        beat = None
    switched = (*found.outputs, beat.output) if beat else found.outputs
    outputs = tuple(_with_paths(path, output) for output in switched)
    return Essentials(outputs, _state_folder(path, found.state), found.has_events)


def _drop_events(tables: dict[str, Any]) -> None:
    given = tables.get("output", [])
    if isinstance(given, list):
        kept = [t for t in given if not (isinstance(t, dict) and str(t.get("driver")) in EVENTS)]
        tables |= {"output": kept, "has_events": kept != given or "board" in tables}


def load_state_folder(path: Path) -> Path:
    return Path(_state_folder(path, _read_part(path, "state")))


def default_state_folder(path: Path) -> Path:
    return path.resolve().with_suffix(".state")


def salvage(path: Path) -> Config:
    """Enough of a file that `load` refuses to run and report why: no source, and no model."""
    found: dict[str, Any] = {"model": "", "outputs": ()}
    for name in ("state", "console", "outputs", "alarm"):
        try:
            found[name] = _read_part(path, name)
        except BadInput as error:
            log.debug("Going without `%s`. %s", name, error)
    config = _with_whole_paths(Config(**found), path)
    try:
        _check_sharing(config, path)
        _check_own_outputs(config, path)
    except BadInput:  # an alarm on a command's relay would work that command
        return structs.replace(config, outputs=(), alarm=config.alarm and AlarmSettings())
    return config


def _read_part(path: Path, name: str) -> Any:
    """One field of `Config`, whatever mistakes the others have."""
    (part,) = (each for each in structs.fields(Config) if each.name == name)
    default = () if part.required else part.default
    kind = defstruct("Part", [(name, part.type, field(name=part.encode_name, default=default))])
    own = [name] if name in ("beat", "alarm") else []
    return getattr(toml_file.read(path, kind, partial(own_outputs.complete, path, names=own)), name)


def _with_whole_paths(config: Config, path: Path) -> Config:
    def with_output(own: Any) -> Any:
        return own and structs.replace(own, output=_with_paths(path, own.output))

    return structs.replace(
        config,
        model=_beside(path, config.model),
        state=_state_folder(path, config.state),
        eeg=_with_paths(path, config.eeg),
        nirs=_with_paths(path, config.nirs),
        markers=_with_paths(path, config.markers),
        outputs=tuple(_with_paths(path, output) for output in config.outputs),
        beat=with_output(config.beat),
        alarm=(alarm := with_output(config.alarm))
        and structs.replace(alarm, also=tuple(_with_paths(path, each) for each in alarm.also)),
        board=_with_paths(path, config.board),
        journal=structs.replace(config.journal, folder=_beside(path, config.journal.folder)),
        calibration=structs.replace(
            config.calibration, folder=_beside(path, config.calibration.folder)
        ),
    )


def _beside(path: Path, name: str) -> str:
    """`name` as an absolute path, from the configuration's folder.

    A link in `name` is kept: a port's stable name may point elsewhere after each plugging in.
    """
    return str(path.resolve().parent / Path(name).expanduser())


def _state_folder(path: Path, name: str) -> str:
    return _beside(path, name) if name else str(default_state_folder(path))


def _with_paths(path: Path, settings: Any) -> Any:
    paths = {key: getattr(settings, key, None) for key in ("port", "api_config", "file")}
    whole: dict[str, Any] = {
        key: _beside(path, name) for key, name in paths.items() if name and isinstance(name, str)
    }
    for key in ("program", "voice", "offer_voice"):
        if (words := getattr(settings, key, None)) and "/" in words[0]:
            whole[key] = (_beside(path, words[0]), *words[1:])
    return settings and structs.replace(settings, **whole)


def _check_own_outputs(config: Config, path: Path) -> None:
    if config.beat and not config.policy.takes_deliberate:
        raise BadInput(
            f"{path}: nothing here takes a deliberate act, so there is no beat to give. "
            "Add [wake] or an output with deliberate = true, or remove [beat]."
        )
    if config.alarm and not (config.alarm.output or config.alarm.also or config.console):
        raise BadInput(f"{path}: nobody would hear [alarm]. Give it a driver, or add [console].")
    for own in config.switched[len(config.guarded) :]:
        own_outputs.check_apart(path, own, config.switched)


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
    for one, other in combinations((*config.events, *config.alarm_events), 2):
        try:
            if (type(one), one.destination) == (type(other), other.destination):
                one.check_beside(other)
        except ValueError as error:
            raise BadInput(f"{path}: {error}.") from error
