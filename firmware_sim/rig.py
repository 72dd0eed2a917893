"""The simulated rig: a scene, the instruments that measure it, a relay module, and their logs."""

import csv
import fcntl
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Self

import trio
from msgspec import structs

from firmware_sim import lsl
from firmware_sim.catalogue import AMPLIFIERS, NIRS_DEVICES, RELAY_MODULES, Connector
from firmware_sim.faults import Faults
from firmware_sim.person import NEAR, Person
from firmware_sim.pty import Plug
from firmware_sim.relays import RELAYS
from firmware_sim.scene import Scene, Timeline
from firmware_sim.talker import Talker
from firmware_sim.wearer import Wearer
from protocols.aac.messages import Offer
from protocols.errors import BadInput
from protocols.files.tables import as_text
from protocols.messages import Beat, Cue, Decision, Status

_LOG_EVERY_S = 0.05
_AFTER_THE_END_S = 2.0  # long enough to see the relays open


class Rig:
    """The simulated hardware of one device, as a context manager.

    Entering it makes the logs and the ports, as links in `folder`. Leaving it removes the ports.
    """

    def __init__(
        self,
        folder: Path,
        scene: Scene,
        faults: Faults,
        relay: str = "lcus",
        eeg: str = "cyton",
        nirs: str = "ninjanirs",
    ) -> None:
        self.folder = folder
        self.scene = scene
        self.faults = faults
        self.timeline = Timeline()
        self.relays = RELAY_MODULES[relay](self.timeline, faults)
        self._relay_driver = relay
        self._kinds = {"eeg": AMPLIFIERS[eeg]} if scene.eeg_layout else {}
        self._kinds |= {"nirs": NIRS_DEVICES[nirs]} if scene.nirs_layout else {}
        bench = scene, self.timeline, faults
        self.instruments = {name: kind.make(*bench) for name, kind in self._kinds.items()}
        self.plugs: dict[str, Connector] = {}
        self.talker: Talker | None = None  # who uses the device's board

    def __enter__(self) -> Self:
        try:
            self._lock = os.open(self.folder, os.O_RDONLY)
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._logs = (
                _Log(self.folder / "intents.csv", "time_s", "duration_s", "command"),
                _Log(self.folder / "relay.csv", "time_s", "relay", "state", "clock_s"),
            )
            self._plug_in()
        except BlockingIOError as error:
            raise BadInput(f"Another simulator is using {self.folder}. End it first.") from error
        except OSError as error:
            raise BadInput(f"Cannot make ports in {self.folder}: {error.strerror}.") from error
        return self

    def _plug_in(self) -> None:
        try:
            for name, kind in self._kinds.items():
                port = self.folder / f"{name}.port"
                self.plugs[name] = kind.connect(port, self.instruments[name])
            self.plugs["relay"] = Plug(self.folder / "relay.port", self.relays)
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        for plug in self.plugs.values():
            plug.unplug()
        os.close(self._lock)

    @property
    def time_s(self) -> float:
        return self.timeline.time_s(trio.current_time())

    def closures(self) -> list[tuple[float, int]]:
        """When a relay closed, in the scene's time, and which."""
        return [(self.timeline.time_s(at_s), relay) for at_s, relay, on in self.relays.log if on]

    def configuration(
        self, model: str, commands: Sequence[str], mode: str = "pulse"
    ) -> dict[str, Any]:
        """The tables of a `device.toml` in the rig's folder, with a relay for each command."""
        if len(commands) > RELAYS:
            raise BadInput(f"The simulated module has {RELAYS} relays, too few for this model.")
        tables: dict[str, Any] = {"version": 1, "model": model}
        for name, instrument in self.instruments.items():
            where = self.plugs[name].keys if self.plugs else {"port": f"{name}.port"}
            tables[name] = instrument.table() | where
        if isinstance(self.scene, Person):
            for pair in tables.get("nirs", {}).get("pairs", ()):
                pair["near"] = NEAR[pair["name"].partition("_")[0]]
        if isinstance(self.instruments.get("eeg"), lsl.Program):
            tables["markers"] = {"driver": "lsl", "api_config": lsl.API_CONFIG}
        tables["output"] = [
            {"command": command, **self._relay_table(relay), "mode": mode}
            for relay, command in enumerate(commands, 1)
        ]
        return tables

    def dozing(self, commands: Sequence[str]) -> dict[str, Any]:
        """More tables, for a device that dozes. Its beat is on the next relay, if one is free."""
        tables: dict[str, Any] = {"wake": {"awake_s": 60}}
        if len(commands) < RELAYS:
            tables["beat"] = self._relay_table(len(commands) + 1)
        return tables

    def _relay_table(self, relay: int) -> dict[str, Any]:
        return {"driver": self._relay_driver, "port": "relay.port"} | self.relays.table(relay)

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
        if self.talker:
            self.talker.hear(message, self.time_s)

    async def run(self) -> None:
        """Serve until cancelled, or until a recording has been played."""
        async with trio.open_nursery() as nursery:
            for plug in self.plugs.values():
                nursery.start_soon(plug.run)
            try:
                while self.time_s < self.scene.end_s + _AFTER_THE_END_S:
                    await trio.sleep(_LOG_EVERY_S)
                    self._write_logs()
            finally:
                self._write_logs()
            nursery.cancel_scope.cancel()

    def _write_logs(self) -> None:
        intents, relays = self._logs
        begun = self.scene.intents(self.time_s)[intents.rows :] if self.time_s else []
        intents.extend((f"{cue.time_s:.3f}", cue.duration_s, cue.name) for cue in begun)
        relays.extend(
            (f"{self.timeline.time_s(at_s):.3f}", relay, "on" if on else "off", f"{at_s:.3f}")
            for at_s, relay, on in self.relays.log[relays.rows :]
        )


class _Log:
    """A CSV log that is whole on disk at every moment, so that others can follow it."""

    def __init__(self, path: Path, *columns: str) -> None:
        self.rows = 0
        self._path = path
        path.write_text(",".join(columns) + "\n")

    def extend(self, rows: Iterable[Sequence[object]]) -> None:
        if new := [[as_text(cell) for cell in row] for row in rows]:
            with self._path.open("a", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerows(new)
            self.rows += len(new)
