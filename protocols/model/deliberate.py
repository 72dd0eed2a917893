"""The part of a model that recognises a deliberate act, by adding up evidence until it is sure."""

from typing import Annotated

from msgspec import Meta

from protocols.model.gate import Fusion
from protocols.model.limits import Finite, Part, Positive

# The time after an attempt until the undershoot of its blood flow no longer weakens the next one.
BLOOD_SETTLES_S = 12.0

_Share = Annotated[float, Meta(ge=0, le=1)]
_Offset = Annotated[float, Meta(ge=-10, le=60)]
Window = tuple[_Offset, _Offset]  # from and until, in seconds after a beat


class BeatTiming(Part, frozen=True):
    """A beat's period, and the windows whose scores count. An unused modality has no window."""

    period_s: Annotated[float, Meta(ge=1, le=120)]
    attempt_s: Annotated[float, Meta(gt=0, le=60)]  # the rest of the period is for relaxing
    eeg_s: Window | None
    baseline_s: Window | None  # the EEG counts only by how far it rises above this baseline
    nirs_s: Window | None

    def __post_init__(self) -> None:
        if not self.windows or any(begin_s >= end_s for begin_s, end_s in self.windows):
            raise ValueError("a beat's windows are missing or empty")
        if (self.eeg_s is None) != (self.baseline_s is None) or self.attempt_s >= self.period_s:
            raise ValueError("the parts of a beat do not fit together")

    @property
    def windows(self) -> list[Window]:
        return [window for window in (self.baseline_s, self.eeg_s, self.nirs_s) if window]

    @property
    def over_s(self) -> float:
        """Return the time from a beat until its attempt is over, and any EEG has shown it."""
        return self.eeg_s[1] if self.eeg_s else self.attempt_s

    @property
    def span_s(self) -> Window:
        return min(begin_s for begin_s, _ in self.windows), max(end_s for _, end_s in self.windows)


class Cusum(Part, frozen=True):
    """The parameters of Page's CUSUM. Those after `spread` are in standard deviations at rest."""

    fusion: Fusion  # from the scores of one beat, or of one step of a look, to levels
    zero: Finite  # the level at rest
    spread: Positive
    drift: Positive  # taken off each level, so that the sum falls without evidence
    cap: Positive  # no level counts for more, so that no single accident can fire
    threshold: Positive  # of the sum over beats; for a look, of the integral over seconds


class Streak(Part, frozen=True):
    """How a streak of attempts is weighed, when the blood's responses to them add up.

    The EEG is weighed as if it were alone, by the setting's `fallback`.
    """

    threshold: Positive  # in log-odds
    most: Annotated[float, Meta(gt=0, lt=1)]  # the most that one beat can add, as a share of that
    # The initial shares of the budget: for both sensors together, the EEG alone, and NIRS alone.
    trust: tuple[_Share, _Share, _Share]

    def __post_init__(self) -> None:
        if abs(sum(self.trust) - 1) > 1e-6:
            raise ValueError("the shares of the budget do not add up")


class DeliberateVerdict(Part, frozen=True):
    """The expected performance of the deliberate act, from out-of-fold data."""

    usable: bool
    seconds: float | None  # from the first attempt until it fires; None if it hardly ever does
    beats: float | None  # also None for a look
    hit: float  # the share of looks, or of a few minutes of beats, that give the right command
    wrong: float
    false_per_hour: float
    false_bound: float  # per hour, with 95 % confidence
    idle_minutes: float
    target_hits: tuple[float, ...] = ()  # of looks, at each target; from version 3


class DeliberateSetting(Part, frozen=True):
    """The deliberate act's detector and expected performance, at one false-activation budget."""

    false_per_hour: Annotated[float, Meta(gt=0, le=1000)]  # the budget
    cusum: Cusum
    fallback: Cusum | None  # for a beat that NIRS missed, if both modalities count
    verdict: DeliberateVerdict
    # From version 4. If set, `cusum` is used only for the morning check, whose attempts are far
    # apart.
    streak: Streak | None = None

    def cusum_for(self, has_nirs: bool) -> Cusum:
        """Return the detector that weighs a beat, with or without its NIRS."""
        return self.cusum if has_nirs else self.fallback or self.cusum


class Deliberate(Part, frozen=True):
    """How one person's deliberate act is recognised."""

    rhythm: BeatTiming | None  # None for flicker, where the act is a longer look
    settings: Annotated[tuple[DeliberateSetting, ...], Meta(min_length=1, max_length=64)]
    chosen: Annotated[int, Meta(ge=0)]

    @property
    def setting(self) -> DeliberateSetting:
        return self.settings[self.chosen]

    def good_targets(self, count: int) -> tuple[int, ...]:
        """Return the commands to build a board on. Some flicker rates fail for some people."""
        hits = self.setting.verdict.target_hits
        if len(hits) != count or count < 2:
            return tuple(range(count))
        least = min(max(hits) / 2, sorted(hits)[-2])  # choosing needs two, however poor
        return tuple(at for at in range(count) if hits[at] >= least)

    def fits(self, commands: int, eeg: int, nirs: int) -> bool:
        """Return whether it fits this many commands, and decoders with `eeg` and `nirs` scores."""
        if not self.rhythm:  # NIRS counts only in the window of a beat
            nirs = 0
        elif (bool(self.rhythm.eeg_s), bool(self.rhythm.nirs_s)) != (eeg > 0, nirs > 0):
            return False
        return self.chosen < len(self.settings) and all(
            each.cusum.fusion.fits(commands, eeg, nirs)
            and (each.fallback is not None) == bool(eeg and nirs)
            and (each.fallback is None or each.fallback.fusion.fits(commands, eeg, 0))
            for each in self.settings
        )
