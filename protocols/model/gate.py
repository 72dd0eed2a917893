"""The arbiter's part of a model: how scores become levels, and levels activations."""

from typing import Annotated

from msgspec import Meta, Struct

from protocols.arrays import Array
from protocols.model.limits import Finite, check

_MAX_STEPS = 1000


class Weighted(Struct, frozen=True, tag="weighted"):
    """Each command's level is a weighted sum of its recent EEG scores and the recent NIRS score."""

    eeg_kernel: Array  # a weight for each step, the newest last; none if EEG is not used
    nirs_kernel: Array

    def __post_init__(self) -> None:
        for kernel in (self.eeg_kernel, self.nirs_kernel):
            check("a kernel", kernel, min(kernel.size, _MAX_STEPS))
            if (kernel <= 0).any():
                raise ValueError("a kernel's weights are not all positive")

    @property
    def steps(self) -> int:
        return max(self.eeg_kernel.size, self.nirs_kernel.size, 1)

    def fits(self, commands: int, eeg_scores: int, nirs_scores: int) -> bool:
        eeg_fits = eeg_scores == commands if self.eeg_kernel.size else commands == 1
        return eeg_fits and (nirs_scores == 1 if self.nirs_kernel.size else eeg_scores > 0)


Fusion = Weighted


class Gate(Struct, frozen=True):
    fusion: Fusion
    threshold: Finite
    rest: Finite  # the level below which the person counts as idle again
    let_go: Finite  # the lead modality's score below which a hold ends
    lead: Annotated[float, Meta(ge=0, le=1e9)] = 0.0  # by which a command must beat the next
    direct: bool = False  # whether another command may follow with no rest between
    refractory_s: Annotated[float, Meta(ge=0, le=3)] = 3.0
