"""The stage that turns frames into evidence. The EEG classifier and NIRS detector are each one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic

from actors.decoding import heads
from actors.runtime.stage import S, Stage
from protocols.arrays import Array
from protocols.messages import Detail, Evidence, Frame, Gap, Modality, Quality
from protocols.model.heads import Head


class FeatureExtractor(ABC, Generic[S]):
    """A keeper of a window of frames, which makes features from it. Training uses one too."""

    modality: Modality

    @abstractmethod
    def start(self) -> S: ...

    @abstractmethod
    def observe(self, state: S, frame: Frame) -> tuple[Array | None, Quality]:
        """Add a frame, and return the features: None while the window is filling or spoilt."""

    @abstractmethod
    def detail(self, state: S) -> Detail | None:
        """Return the `Detail` that beats are scored from, if it is due."""

    def after_gap(self, state: S) -> S:
        """Return the state to continue with after an interruption of the signal."""
        return self.start()

    def steady(self, state: S, scores: Array) -> Array:
        """Note the head's scores for these features, and return them adjusted."""
        return scores

    def follow(self, state: S, message: Frame | Gap) -> tuple[S, Array | None, Quality]:
        """Observe a frame, but start a new window if the signal is interrupted or unusable."""
        if isinstance(message, Gap):
            return self.after_gap(state), None, Quality(0.0, unusable=message.reason)
        if message.quality.unusable is not None:
            return self.after_gap(state), None, message.quality
        return state, *self.observe(state, message)


class Classifier(Stage[S]):
    """The stage that turns each `Frame` into `Evidence`, with a feature extractor and a head."""

    def __init__(self, extractor: FeatureExtractor[S], head: Head, detailed: bool = False) -> None:
        """With `detailed`, the evidence also has its `Detail`."""
        self._detailed = detailed
        self._extractor = extractor
        self._head = head
        self.state = extractor.start()

    def handle(self, message: Frame | Gap) -> Sequence[Evidence | Gap]:
        self.state, features, quality = self._extractor.follow(self.state, message)
        if isinstance(message, Gap):
            return [message]
        scores = []
        if features is not None:
            found = heads.scores(self._head, features[None])[0]
            scores = self._extractor.steady(self.state, found).tolist()
        detail = self._extractor.detail(self.state) if self._detailed else None
        return [Evidence(self._extractor.modality, message.time_s, tuple(scores), quality, detail)]

    def restart(self) -> Sequence[Evidence | Gap]:
        self.state = self._extractor.start()
        return self.handle(Gap(self._extractor.modality, "its decoder restarted"))
