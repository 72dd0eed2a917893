"""A configuration's twin: the same file, with simulated hardware behind every port and server."""

import shutil
import socket
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit, urlunsplit

import httpx
import tomli_w
from msgspec import structs

from actors.events.drivers.http import HttpOutput
from actors.events.drivers.mqtt import MqttOutput
from actors.events.drivers.speech import SpeechOutput
from actors.events.home_assistant import Topics
from actors.events.output import EventOutput
from actors.events.routes import route_of
from actors.guard.output import Output
from device import config as configuration
from device.config import Config, preferences, toml_file
from device.live import state_folder
from device.simulation import sources
from device.simulation.casting import Cast
from firmware_sim import lsl
from firmware_sim.catalogue import RELAY_MODULES
from firmware_sim.faults import Fault, Faults
from firmware_sim.hardware import Hardware
from firmware_sim.line import Line
from firmware_sim.servers import Broker, Voice, WebServer
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.files.disk import write_whole
from protocols.notices import Preferred

MARK = "# Written by `brainswitch simulate`, which overwrites it at its next start.\n"
MODEL = "twin.model"  # a copy, since a device that learns would change it
VOICE, MURMUR = "voice", "murmur"  # the receivers of what is said aloud, and of the offers

Table = dict[str, Any]

# This address is loopback, but the device does not recognise it as that. So the device keeps back
# the wearer's words, as it would from the real broker.
_AS_IF_ELSEWHERE = "127.1"


class Twin(Hardware):
    """All the hardware that a configuration names. Entering it also writes `device.toml`."""

    config: Config  # the twin's own, once it has been entered

    def __init__(
        self, path: Path, original: Config, folder: Path, cast: Cast, *faults: Fault
    ) -> None:
        """`original` is the user's configuration, as it was loaded from `path`."""
        super().__init__(folder, cast.scene, Faults(*faults))
        self.original, self.model = original, cast.model
        self.notices: list[str] = []  # how the twin differs, in sentences
        self.console_port = _free_port()
        self._tables: Table = toml_file.read(path, dict)
        self._users: dict[str, list[Table]] = {}  # the tables that name each part
        self.unclear: list[Output] = []  # their presses cannot be told from other bytes
        self._parts: dict[Output | EventOutput, str] = {}  # each output's module or server
        self._bauds: dict[str, int] = {}
        self._add_sources()
        shared: dict[object, list[tuple[Any, Table]]] = {}
        for output, table in self._outputs():
            place = output.port if isinstance(output, Output) else _receiver_of(output)
            shared.setdefault(place, []).append((output, table))
        self._add_voices(shared.pop(VOICE, []))
        for number, own in enumerate(shared.values(), 1):
            outputs, tables = zip(*own, strict=True)
            name = f"{tables[0]['driver']}{number}"
            self._users[name] = [*tables]
            self._parts |= dict.fromkeys(outputs, name)
            if isinstance(outputs[0], Output):
                self._add_module(name, outputs)
            else:
                kind = WebServer if isinstance(outputs[0], HttpOutput) else Broker
                self.add_receiver(name, kind(self.timeline, self.faults, outputs[0].command))

    def put_on_lines(self, served: Mapping[str, str], watched: Mapping[str, str]) -> None:
        """Put simulated parts on real serial ports. A key is "eeg", "nirs" or a command."""
        names = {name: name for name in self.instruments}
        for (module, _), command in self.commands.items():
            names.setdefault(command, module)  # of its first output
        taken: set[str] = set()
        for given, answers in ((served, True), (watched, False)):
            able = [n for n, own in names.items() if own in self._bauds]
            able = [name for name in able if answers or names[name] in self.modules]
            for name, port in given.items():
                if name not in able:
                    verb = "served" if answers else "watched"
                    raise BadInput(
                        f"'{name}' cannot be {verb} on a serial port. "
                        f"In this configuration, these can: {', '.join(able) or 'none'}."
                    )
                if (board := names[name]) in taken:
                    raise BadInput(f"The module of '{name}' is given two ports. Give it one.")
                taken.add(board)
                if not answers:
                    self.notices.append(
                        f"The output of '{name}' is real, and the simulated wearer will switch it."
                    )
                self.connections[board] = partial(_on_line, port, self._bauds[board], answers)

    def times_s(self, output: Output | EventOutput, on: bool = True) -> list[float]:
        """Return when one output has gone on, or off, or when its events have arrived."""
        if isinstance(output, SpeechOutput):
            said = (each for name, each in self.arrivals() if name == VOICE)
            return [each.time_s for each in said if output.text in (None, each.text)]
        part = self._parts[output]
        if isinstance(output, Output):
            wanted = part, self.modules[part].relay_of(structs.asdict(output))
            return [e.time_s for place, e in self.switchings() if place == wanted and e.on == on]
        arrived = (each for name, each in self.arrivals() if name == part)
        return [each.time_s for each in arrived if each.address == _address(output)]

    def __enter__(self) -> "Twin":
        super().__enter__()
        try:
            model_file.save(self.model, self.folder / MODEL)
            write_whole(self.config_path, (MARK + tomli_w.dumps(self._rewired())).encode())
            self.config = configuration.load(self.config_path)
            self._carry_over()
        except BaseException:
            self.__exit__()
            raise
        return self

    def _add_sources(self) -> None:
        for name, settings in self.original.sources.items():
            found = sources.simulated(name, settings, self.scene)
            self.notices += found.notices
            if found.kind is None:
                self._tables.pop(name)
                continue
            self.add_instrument(name, found.kind, found.scene)
            if found.is_substitute:
                self._tables[name] = self.instruments[name].table()
            self._users[name] = [self._tables[name]]
            self._bauds |= {name: found.baud} if found.baud else {}

    def _outputs(self) -> Iterator[tuple[Any, Table]]:
        """Yield every output with its table, those of the beat and the alarm included."""
        config, tables = self.original, self._tables
        yield from zip(config.outputs, tables.get("output", ()), strict=True)
        if config.beat:
            yield config.beat.output, tables["beat"]
        if not config.alarm:
            tables["alarm"] = {"enabled": False}
            return
        if config.alarm.output:
            yield config.alarm.output, tables["alarm"]
        yield from zip(config.alarm.also, tables.get("alarm", {}).get("also", ()), strict=True)

    def _add_module(self, name: str, outputs: Sequence[Output]) -> None:
        """Add an output module. Relay faults spare one that has only the beat and the alarm."""
        driver = self._users[name][0]["driver"]
        faults = self.faults if {*outputs} & {*self.original.guarded} else Faults()
        module = RELAY_MODULES[driver](self.timeline, faults, [*map(structs.asdict, outputs)])
        self.add_module(name, module)
        for relay, output in zip(module.relays, outputs, strict=True):
            self.commands[name, relay] = output.command
        for output in compress(outputs, module.unclear):
            self.unclear.append(output)
            self.notices.append(
                f"The press of '{output.command}' has the same bytes as another press or a release "
                "on its line. They are received, but they count as no switching."
            )
        if driver not in ("gpio", "keyboard"):
            self._bauds[name] = outputs[0].baud

    def _add_voices(self, speech: Sequence[tuple[EventOutput, Table]]) -> None:
        commands = {each.text or each.command: each.command for each, _ in reversed(speech)}
        self.add_receiver(VOICE, Voice(self.timeline, self.faults, commands))
        self.add_receiver(MURMUR, Voice(self.timeline, self.faults))
        self._users[VOICE] = [table for _, table in speech]

    def _rewired(self) -> Table:
        """Return the tables, with nothing in them that leads to a user's own file or server."""
        tables, config = self._tables, self.original
        for name, users in self._users.items():
            for table in users:
                table |= self._keys(name, table)
        tables["model"] = MODEL
        for key in ("state", "markers"):
            tables.pop(key, None)
        for name in ("journal", "calibration"):
            tables.get(name, {}).pop("folder", None)
        if config.markers and isinstance(self.instruments.get("eeg"), lsl.Program):
            tables["markers"] = lsl.MARKERS
        if config.console:
            tables["console"] = {"port": self.console_port, "lamps": config.console.lamps}
        if board := config.board:
            tables["board"] |= {"file": board.file} if board.file else {}  # it is never written to
            tables["board"]["voice"] = self._program(VOICE) if board.voice else []
            tables["board"]["offer_voice"] = self._program(MURMUR) if board.murmur else []
        return tables

    def _keys(self, name: str, table: Table) -> Table:
        """Return the keys that lead one table to its simulated part."""
        where: Table = dict(self.plugs[name].keys)
        match table["driver"]:
            case "speech":
                return {"program": self._program(name)}
            case "http":
                parts = urlsplit(table["url"])
                login, at, _ = parts.netloc.rpartition("@")
                return {
                    "url": urlunsplit(
                        ("http", f"{login}{at}{self.plugs[name].address}", *parts[2:])
                    )
                }
            case "mqtt":
                own = MqttOutput(
                    command=name, host=table.get("host", "localhost"), tls=table.pop("tls", None)
                )
                return where | ({} if own.may_carry_words else {"host": _AS_IF_ELSEWHERE})
        return where

    def _program(self, name: str) -> list[str]:
        return Voice.program(int(self.plugs[name].keys["port"]))

    def _carry_over(self) -> None:
        """Copy the carer's settings and boards, and mark every route's test as confirmed."""
        theirs, ours = Path(self.original.state), state_folder.prepare(Path(self.config.state))
        boards = preferences.boards_folder(ours)
        shutil.rmtree(boards, ignore_errors=True)
        if preferences.boards_folder(theirs).is_dir():
            shutil.copytree(preferences.boards_folder(theirs), boards)
        routes = {route_of(each, Preferred()) for each in self.config.routes.outputs}
        kept = preferences.load_or_defaults(theirs)
        preferences.save(ours, structs.replace(kept, loudspeaker="", confirmed=(*routes,)))


def _receiver_of(output: EventOutput) -> object:
    """Return a key that is equal for outputs that share a simulated receiver.

    Each command gets its own server, because two commands may send identical messages.
    """
    is_speech = isinstance(output, SpeechOutput)
    return VOICE if is_speech else (type(output), output.destination, output.command)


def _address(output: EventOutput) -> str:
    """Return the topic, or the URL's path, at which an output's events arrive."""
    if isinstance(output, MqttOutput):
        return output.topic or Topics(output.name).event
    assert isinstance(output, HttpOutput)
    return httpx.URL(output.url).raw_path.decode()


def _on_line(port: str, baud: int, answers: bool, _: Path, board: Any) -> Line:
    return Line(port, baud, board, answers)


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])
