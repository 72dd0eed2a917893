"""The arbiter's part of a model: how scores become levels, and how levels become activations."""

from typing import Annotated

from msgspec import Meta

from protocols.arrays import Array
from protocols.model.heads import Linear
from protocols.model.limits import Finite, Part, check

HYSTERESIS = 0.6  # `Gate.rest` lies this share of the way from the threshold back to idle

_MAX_STEPS = 1000
_Steps = Annotated[int, Meta(ge=1, le=_MAX_STEPS)]


class Sum(Part, frozen=True, tag="sum"):
    """The fusion rule that adds the NIRS score to each command's EEG score."""

    def fits(self, commands: int, eeg: int, nirs: int) -> bool:
        return (eeg or 1) == commands and nirs <= 1


class Split(Part, frozen=True, tag="split"):
    """The fusion rule with two linear functions: whether a command is meant, and which one."""

    whether: Linear
    which: Linear

    def fits(self, commands: int, eeg: int, nirs: int) -> bool:
        return (self.whether.scores(eeg + nirs), self.which.scores(eeg + nirs)) == (1, commands)


class Boost(Part, frozen=True, tag="boost"):
    """Lee's type II fusion: NIRS raises the commands' EEG scores, or the idle one after them."""

    theta: Finite
    drive: Annotated[int, Meta(ge=0)] | None  # the NIRS score that is positive when active

    def fits(self, commands: int, eeg: int, nirs: int) -> bool:
        return eeg > commands == 2 and (self.drive is None or self.drive < nirs)


class Joint(Part, frozen=True, tag="joint"):
    """Tomita's rule. An onset alone lifts the best command to `lift`; an offset alone is idle."""

    onset: Finite  # the least size that counts as a flag
    offset: Finite
    lift: Finite

    def fits(self, commands: int, eeg: int, nirs: int) -> bool:
        return (eeg, nirs) == (commands, 2)


Rule = Sum | Split | Boost | Joint


class Trough(Part, frozen=True):
    """A baseline for the EEG's score: its recent low. It stops a lasting rise from firing again."""

    steps: _Steps  # how many recent steps are searched for the low
    mean_steps: _Steps  # each low is a mean over this many steps
    usual: Finite  # used as the low before the first step, or before an interruption
    deepest: Finite  # anything lower is a rebound, and recovering from one is not an attempt


class Fusion(Part, frozen=True):
    """How scores become levels: each modality's weighted sum over recent steps, then a rule."""

    eeg_kernel: Array  # a weight for each step, the newest last; none if EEG is not used
    nirs_kernel: Array
    rule: Rule = Sum()
    trough: Trough | None = None

    def __post_init__(self) -> None:
        for kernel in (self.eeg_kernel, self.nirs_kernel):
            check("a kernel", kernel, min(kernel.size, _MAX_STEPS))
            if (kernel <= 0).any():
                raise ValueError("a kernel's weights are not all positive")

    @property
    def steps(self) -> int:
        reach = self.trough.steps + self.trough.mean_steps if self.trough else 1
        return max(self.eeg_kernel.size, self.nirs_kernel.size, reach)

    def fits(self, commands: int, eeg: int, nirs: int) -> bool:
        """Return whether it fits this many commands, and decoders with `eeg` and `nirs` scores.

        The lead decoder's first scores must be one for each command.
        """
        used = bool(self.eeg_kernel.size), bool(self.nirs_kernel.size)
        leading = (eeg or nirs) >= commands
        if self.trough and not eeg:
            return False
        return used == (eeg > 0, nirs > 0) and leading and self.rule.fits(commands, eeg, nirs)


class Gate(Part, frozen=True):
    """The thresholds, hysteresis and refractory time that turn fused levels into activations."""

    fusion: Fusion
    threshold: Finite
    rest: Finite  # the level below which the person counts as idle again
    let_go: Finite  # the lead modality's score below which a hold ends
    lead: Annotated[float, Meta(ge=0, le=1e9)] = 0.0  # how far a command must beat the next
    direct: bool = False  # whether another command may follow with no rest between
    refractory_s: Annotated[float, Meta(ge=0, le=3)] = 3.0
