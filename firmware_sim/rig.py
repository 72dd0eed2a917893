"""The default hardware, an amplifier, a NIRS device and a relay module, and its configuration."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from firmware_sim import lsl
from firmware_sim.catalogue import AMPLIFIERS, NIRS_DEVICES, RELAY_MODULES
from firmware_sim.faults import Faults
from firmware_sim.hardware import Hardware
from firmware_sim.person import NEAR, Person
from firmware_sim.relays import RELAYS
from firmware_sim.scene import Scene
from protocols.errors import BadInput


class Rig(Hardware):
    """`Hardware` with one amplifier, NIRS device and relay module, chosen from the catalogue."""

    def __init__(
        self,
        folder: Path,
        scene: Scene,
        faults: Faults,
        relay: str = "lcus",
        eeg: str = "cyton",
        nirs: str = "ninjanirs",
    ) -> None:
        super().__init__(folder, scene, faults)
        if scene.eeg_layout:
            self.add_instrument("eeg", AMPLIFIERS[eeg], scene)
        if scene.nirs_layout:
            self.add_instrument("nirs", NIRS_DEVICES[nirs], scene)
        self.relays, self._relay_driver = RELAY_MODULES[relay](self.timeline, faults), relay
        self.add_module("relay", self.relays)

    def closures(self) -> list[tuple[float, int]]:
        """Return the time and the relay of each closure. Times are on the scene's timeline."""
        return [(each.time_s, relay) for (_, relay), each in self.switchings() if each.on]

    def configuration(
        self, model: str, commands: Sequence[str], mode: str = "pulse"
    ) -> dict[str, Any]:
        """Return the tables of the rig's `device.toml`, with a relay for each command."""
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
            tables["markers"] = lsl.MARKERS
        tables["output"] = [
            {"command": command, **self._wire(relay, command), "mode": mode}
            for relay, command in enumerate(commands, 1)
        ]
        return tables

    def dozing(self, commands: Sequence[str]) -> dict[str, Any]:
        """Return the extra tables for a device that dozes. Its beat gets the next relay, if any."""
        tables: dict[str, Any] = {"wake": {"awake_s": 60}}
        if len(commands) < RELAYS:
            tables["beat"] = self._wire(len(commands) + 1, "beat")
        return tables

    def _wire(self, relay: int, command: str) -> dict[str, Any]:
        """Give a relay to a command, and return the keys of that output."""
        self.commands["relay", relay] = command
        return {"driver": self._relay_driver, "port": "relay.port"} | self.relays.table(relay)
