"""A scene as one device sees it, with the sensors plugged into the inputs that a user chose."""

from collections.abc import Sequence

import numpy as np
from msgspec import structs

from firmware_sim.scene import Scene
from protocols.arrays import Array
from protocols.messages import RAILED_UV, Cue, EegLayout, NirsLayout
from protocols.sensors.channels import canonical


class Worn:
    """A `Scene` with the columns of another, in the order of `names`.

    An input that has no such electrode is railed, and a pair that the scene lacks sees no light.
    """

    def __init__(self, scene: Scene, layout: EegLayout | NirsLayout, names: Sequence[str]) -> None:
        """`layout` is the scene's own layout of the signal that this device measures."""
        self._scene, self.end_s = scene, scene.end_s
        self.eeg_layout, self.nirs_layout = scene.eeg_layout, scene.nirs_layout
        there = {canonical(name): at for at, name in enumerate(layout.names)}
        self._columns = [there.get(canonical(name), -1) for name in names]
        self.lacking = [name for name in names if name and canonical(name) not in there]
        if isinstance(layout, EegLayout):
            labels = tuple(name or f"Unused{number}" for number, name in enumerate(names, 1))
            self.eeg_layout = EegLayout(layout.rate_hz, labels)
        else:
            distances_mm = tuple(layout.distances_mm[at] for at in self._columns)
            self.nirs_layout = structs.replace(layout, pairs=(*names,), distances_mm=distances_mm)

    def eeg(self, times_s: Array) -> Array:
        railed = np.full((len(times_s), 1), RAILED_UV)
        return np.hstack([self._scene.eeg(times_s), railed])[:, self._columns]

    def light(self, times_s: Array) -> Array:
        pairs = self._scene.light(times_s).reshape(len(times_s), -1, 2)
        with_dark = np.pad(pairs, ((0, 0), (0, 1), (0, 0)))
        return with_dark[:, self._columns].reshape(len(times_s), -1)

    def intents(self, until_s: float) -> list[Cue]:
        return self._scene.intents(until_s)
