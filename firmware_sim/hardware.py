"""Simulated hardware around one device: a scene, whatever is plugged in, and their logs."""

import csv
import fcntl
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import trio
from msgspec import structs

from firmware_sim.catalogue import Connector, Kind, on_socket
from firmware_sim.faults import Faults
from firmware_sim.presser import Presser
from firmware_sim.pty import Plug
from firmware_sim.relays import RelayModule
from firmware_sim.scene import Scene, Timeline
from firmware_sim.servers import Receiver
from firmware_sim.talker import Talker
from firmware_sim.wearer import Wearer
from protocols.aac.messages import Offer
from protocols.errors import BadInput
from protocols.files.tables import as_text
from protocols.messages import Beat, Cue, Decision, Status

CONFIGURATION = "device.toml"  # of the device that runs on this hardware

_LOG_EVERY_S = 0.05
_AFTER_THE_END_S = 2.0  # long enough to see the relays open


class Switched(NamedTuple):
    """A change of an output, to on or to off."""

    time_s: float
    command: str
    on: bool


class Arrived(NamedTuple):
    """A message that has reached a server or the voice."""

    time_s: float
    command: str  # empty if it belongs to no output, as the wearer's own words do
    address: str  # the path of a URL, or an MQTT topic. It is empty for speech
    text: str


class Hardware:
    """The simulated hardware of one device, as a context manager. Its parts are added first.

    Entering it makes the logs and the ports, as links in `folder`. Leaving it removes the ports.
    """

    def __init__(self, folder: Path, scene: Scene, faults: Faults) -> None:
        self.folder, self.scene, self.faults, self.timeline = folder, scene, faults, Timeline()
        self.instruments: dict[str, Any] = {}
        self.modules: dict[str, RelayModule] = {}
        self.receivers: dict[str, Receiver] = {}
        self.commands: dict[tuple[str, int], str] = {}  # by a module's name and a relay's number
        self.plugs: dict[str, Connector] = {}
        # How each part is connected, given where its port would be.
        self.connections: dict[str, Callable[[Path, Any], Connector]] = {}
        self.talker: Talker | None = None  # who uses the device's board
        self.presser: Presser | None = None  # or a device that has none

    def add_instrument(self, name: str, kind: Kind, scene: Scene) -> None:
        self.instruments[name] = kind.make(scene, self.timeline, self.faults)
        self.connections[name] = kind.connect

    def add_module(self, name: str, module: RelayModule) -> None:
        self.modules[name], self.connections[name] = module, Plug

    def add_receiver(self, name: str, receiver: Receiver) -> None:
        self.receivers[name], self.connections[name] = receiver, on_socket

    def __enter__(self) -> Self:
        try:
            self._lock = os.open(self.folder, os.O_RDONLY)
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._plug_in()
            self._logs = (
                _Log(self.folder / "intents.csv", "time_s", "duration_s", "command"),
                _Log(self.folder / "relay.csv", "time_s", "relay", "state", "clock_s", "command"),
                _Log(self.folder / "sent.csv", *Arrived._fields),
            )
        except BlockingIOError as error:
            raise BadInput(f"Another simulator is using {self.folder}. End it first.") from error
        except OSError as error:
            raise BadInput(f"Cannot make ports in {self.folder}: {error.strerror}.") from error
        return self

    def _plug_in(self) -> None:
        try:
            for name, part in (self.instruments | self.modules | self.receivers).items():
                self.plugs[name] = self.connections[name](self.folder / f"{name}.port", part)
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        for plug in self.plugs.values():
            plug.unplug()
        os.close(self._lock)

    @property
    def config_path(self) -> Path:
        return self.folder / CONFIGURATION

    @property
    def time_s(self) -> float:
        return self.timeline.time_s(trio.current_time())

    @property
    def users(self) -> list[Talker | Presser]:
        return [each for each in (self.talker, self.presser) if each is not None]

    def switchings(self) -> list[tuple[tuple[str, int], Switched]]:
        """Return all that the modules have done, in order, each with its module and relay."""
        found = [
            ((name, relay), Switched(self.timeline.time_s(at_s), self.command(name, relay), on))
            for name, module in self.modules.items()
            for at_s, relay, on in module.log
        ]
        return sorted(found, key=lambda each: each[1].time_s)

    def arrivals(self) -> list[tuple[str, Arrived]]:
        """Return all that the receivers have got, in order, each with its receiver's name."""
        found = [
            (name, Arrived(self.timeline.time_s(at_s), *rest))
            for name, receiver in self.receivers.items()
            for at_s, *rest in receiver.log
        ]
        return sorted(found, key=lambda each: each[1].time_s)

    def command(self, module: str, relay: int) -> str:
        return self.commands.get((module, relay), f"relay {relay}")

    def hear(self, message: object) -> None:
        """Pass a message from the device to a simulated wearer, who follows its cues and beats."""
        if not isinstance(self.scene, Wearer):
            return
        if isinstance(message, Cue | Beat):
            message = structs.replace(message, time_s=self.timeline.time_s(message.time_s))
        elif isinstance(message, Offer) and message.beat_s is not None:
            message = structs.replace(message, beat_s=self.timeline.time_s(message.beat_s))
        if isinstance(message, Cue):
            self.scene.attempt(message)
        elif isinstance(message, Beat | Status | Decision):
            self.scene.hear(message, self.time_s)
        for user in self.users:
            user.hear(message, self.time_s)

    async def run(self, for_ever: bool = False) -> None:
        """Serve until cancelled, or until a recording has ended unless `for_ever` is true."""
        async with trio.open_nursery() as nursery:
            for plug in self.plugs.values():
                nursery.start_soon(plug.run)
            try:
                while for_ever or self.time_s < self.scene.end_s + _AFTER_THE_END_S:
                    await trio.sleep(_LOG_EVERY_S)
                    self._write_logs()
            finally:
                self._write_logs()
            nursery.cancel_scope.cancel()

    def _write_logs(self) -> None:
        intents, relays, sent = self._logs
        begun = self.scene.intents(self.time_s) if self.time_s else []
        intents.extend([(f"{c.time_s:.3f}", c.duration_s, c.name) for c in intents.new("", begun)])
        for name, module in self.modules.items():
            for at_s, relay, on in relays.new(name, module.log):
                state, command = "on" if on else "off", self.command(name, relay)
                relays.extend([(self._stamp(at_s), relay, state, f"{at_s:.3f}", command)])
        for name, receiver in self.receivers.items():
            sent.extend(
                [(self._stamp(at_s), *rest) for at_s, *rest in sent.new(name, receiver.log)]
            )

    def _stamp(self, clock_s: float) -> str:
        return f"{self.timeline.time_s(clock_s):.3f}"


class _Log:
    """A CSV log that is whole on disk at every moment, so that others can follow it."""

    def __init__(self, path: Path, *columns: str) -> None:
        self._path, self._seen = path, dict[str, int]()
        path.write_text(",".join(columns) + "\n")

    def new(self, source: str, entries: Sequence[Any]) -> Sequence[Any]:
        """Return those of a source's entries that it has not been shown before."""
        seen, self._seen[source] = self._seen.get(source, 0), len(entries)
        return entries[seen:]

    def extend(self, rows: Iterable[Sequence[object]]) -> None:
        if new := [[as_text(cell) for cell in row] for row in rows]:
            with self._path.open("a", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerows(new)
