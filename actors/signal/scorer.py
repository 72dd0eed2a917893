"""The stage that turns frames into evidence. The EEG classifier and NIRS detector are each one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic

from actors.stage import S, Stage
from protocols.arrays import Array
from protocols.messages import Evidence, Frame, Gap, Modality, Quality
from protocols.model import Linear


class Observer(ABC, Generic[S]):
    """Keeps a window of frames and makes features of it. Training uses one too."""

    modality: Modality

    @abstractmethod
    def start(self) -> S: ...

    @abstractmethod
    def observe(self, state: S, frame: Frame) -> tuple[Array | None, Quality]:
        """No features while the window is filling, or while an artefact spoils it."""


class Scorer(Stage[S]):
    def __init__(self, observer: Observer[S], linear: Linear) -> None:
        self._observer = observer
        self._linear = linear
        self.state = observer.start()

    def handle(self, message: Frame | Gap) -> Sequence[Evidence | Gap]:
        if isinstance(message, Gap):
            self.state = self._observer.start()
            return [message]
        features, quality = self.observe(message)
        scores = [] if features is None else features @ self._linear.weights + self._linear.bias
        return [
            Evidence(self._observer.modality, message.time_s, tuple(map(float, scores)), quality)
        ]

    def observe(self, frame: Frame) -> tuple[Array | None, Quality]:
        if frame.quality.unusable is not None:
            self.state = self._observer.start()
            return None, frame.quality
        return self._observer.observe(self.state, frame)

    def restart(self) -> Sequence[Evidence | Gap]:
        return self.handle(Gap(self._observer.modality, "its decoder restarted"))
