"""What all forms of the demo share: the simulated person, their rig and their model."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from device import config
from device.terminal.output import progress
from device.training import trainer
from device.training.training_set import Options
from firmware_sim.faults import Faults
from firmware_sim.person import AHEAD_OF_CUES_S, Person, calibration
from firmware_sim.rig import Rig
from protocols.messages import Cue
from protocols.model import Model
from protocols.paradigms import ParadigmName
from protocols.recordings import Recording


class Demo(NamedTuple):
    """The options of the `demo` command."""

    paradigm: ParadigmName
    voice: str | None
    mqtt_port: int | None
    port: int
    mode: str
    speed: float
    seed: int
    strength: float

    def train(self, label: str) -> tuple[Recording, Model]:
        with progress(label) as report:
            recording = calibration(self.paradigm, self.seed, self.strength)
            return recording, trainer.train([recording], Options(self.paradigm), progress=report)

    @contextmanager
    def rig(
        self, day: int, plan: Iterable[Cue] = (), ahead_s: float = AHEAD_OF_CUES_S
    ) -> Iterator[Rig]:
        wearer = Person(self.paradigm, iter(plan), self.seed, day, self.strength, ahead_s=ahead_s)
        with tempfile.TemporaryDirectory() as folder, Rig(Path(folder), wearer, Faults()) as rig:
            yield rig

    def configure(self, rig: Rig, commands: Sequence[str], **more: Any) -> config.Config:
        path = rig.folder / "device.toml"
        tables = rig.configuration("wearer.model", commands, self.mode) | more
        path.write_text(tomli_w.dumps(tables))
        return config.load(path)
