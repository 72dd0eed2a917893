"""A whole model. It is tied to channel names and to seconds, not to columns or to one rate."""

from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

from protocols.messages import Modality
from protocols.model.eeg import EegDecoder
from protocols.model.gate import Gate
from protocols.model.limits import Names
from protocols.model.nirs import NirsDecoder

Paradigm = Literal["switch", "motor", "ssvep"]


class Verdict(Struct, frozen=True):
    """What training expects, from out-of-fold data."""

    usable: bool
    cues: int
    hit: float
    wrong: float
    chance: float
    delay_s: float | None
    false_per_minute: float
    false_bound: float  # per minute, with 95 % confidence
    idle_minutes: float


class Model(Struct, frozen=True):
    paradigm: Paradigm
    method: str
    commands: Names
    eeg: EegDecoder | None
    nirs: NirsDecoder | None
    gate: Gate
    fallback: Gate | None  # for the EEG alone, when there are both and NIRS is lost
    verdict: Verdict

    def __post_init__(self) -> None:
        commands = len(self.commands)
        eeg, nirs = (decoder.scores() if decoder else 0 for decoder in (self.eeg, self.nirs))
        if not self.gate.fusion.fits(commands, eeg, nirs):
            raise ValueError("the decoders' scores do not fit the commands")
        if (self.fallback is not None) != bool(eeg and nirs):
            raise ValueError("a model has a fallback exactly if it has both modalities")
        if self.fallback and not self.fallback.fusion.fits(commands, eeg, 0):
            raise ValueError("the fallback does not fit the commands")

    @property
    def lead(self) -> Modality:
        """The modality that paces the decisions, and that the model cannot do without."""
        return "eeg" if self.eeg else "nirs"

    @property
    def sensors(self) -> dict[Modality, Sequence[str]]:
        """The electrodes and the pairs that it uses."""
        found: dict[Modality, Sequence[str]] = (
            {"eeg": self.eeg.filters.channels} if self.eeg else {}
        )
        return found | {"nirs": self.nirs.filters.pairs} if self.nirs else found
