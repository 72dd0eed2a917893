"""A whole model. It is tied to channel names and to seconds, not to columns or to one rate."""

from collections.abc import Sequence
from typing import Annotated, Self

from msgspec import Meta, structs

from protocols.errors import BadInput
from protocols.messages import Modality
from protocols.model.answers import Answers
from protocols.model.deliberate import BeatTiming, Deliberate
from protocols.model.eeg import EegDecoder, Recentred
from protocols.model.gate import Gate
from protocols.model.limits import Names, Part, check
from protocols.model.nirs import NirsDecoder
from protocols.model.response import Response
from protocols.paradigms import PARADIGMS, Paradigm, ParadigmName
from protocols.tasks import Task
from protocols.troubles import trouble


class Verdict(Part, frozen=True):
    """The expected performance of a setting, from out-of-fold data."""

    usable: bool
    cues: int
    hit: float
    wrong: float
    chance: float
    delay_s: float | None
    false_per_minute: float  # in a long rest; in version 1, between the calibration's cues
    false_bound: float  # per minute, with 95 % confidence
    idle_minutes: float
    false_at_rest: float | None = None  # version 1 only: per minute, in a long rest, with NIRS
    today: tuple[int, int] | None = None  # after a top-up: the hits and the cues of that day alone


class Setting(Part, frozen=True):
    """The gates and their expected performance, at one false-activation budget."""

    false_per_minute: Annotated[float, Meta(gt=0, le=1000)]  # the budget
    gate: Gate
    fallback: Gate | None  # for the EEG alone, when there are both and NIRS is lost
    verdict: Verdict


class Model(Part, frozen=True):
    """One person's trained decoders and thresholds, as plain arrays and settings.

    Its stable attributes are `paradigm`, `method`, `commands`, `sensors` and `verdict`.
    """

    paradigm: ParadigmName
    method: str
    commands: Names
    eeg: EegDecoder | None
    nirs: NirsDecoder | None
    settings: Annotated[tuple[Setting, ...], Meta(min_length=1, max_length=64)]  # strictest first
    chosen: Annotated[int, Meta(ge=0)]
    deliberate: Deliberate | None = None  # version 1 has none
    answers: Answers | None = None  # from version 4, if the method can decode answers
    tasks: tuple[Task, ...] = ()  # from version 4: the wearer's tasks, if not the usual one

    def __post_init__(self) -> None:
        commands = len(self.commands)
        eeg, nirs = (decoder.scores() if decoder else 0 for decoder in (self.eeg, self.nirs))
        if self.chosen >= len(self.settings):
            raise ValueError("the chosen setting is missing")
        for each in self.settings:
            if not each.gate.fusion.fits(commands, eeg, nirs):
                raise ValueError("the decoders' scores do not fit the commands")
            if (each.fallback is not None) != bool(eeg and nirs):
                raise ValueError("a model has a fallback exactly if it has both modalities")
            if each.fallback and not each.fallback.fusion.fits(commands, eeg, 0):
                raise ValueError("the fallback does not fit the commands")
        if self.deliberate and not self.deliberate.fits(commands, eeg, nirs):
            raise ValueError("the deliberate act does not fit the decoders")
        if self.deliberate and bool(self.deliberate.rhythm) != (self.kind.act == "beats"):
            raise ValueError("the deliberate act does not fit the paradigm")
        settings = self.deliberate.settings if self.deliberate else ()
        if any((each.streak is None) != (self.response is None) for each in settings):
            raise ValueError("the deliberate act does not fit the blood's response")
        if self.answers:
            self._check_answers(self.answers)

    def _check_answers(self, answers: Answers) -> None:
        rhythm, eeg = self.deliberate.rhythm if self.deliberate else None, self.eeg
        if rhythm is None or not rhythm.attempt_s <= answers.heard_s < rhythm.period_s:
            raise ValueError("the answers do not fit the beat")
        if bool(answers.eeg) != bool(eeg) or bool(self.response) != bool(self.nirs):
            raise ValueError("the answers do not fit the decoders")
        if eeg and answers.eeg:
            if not isinstance(eeg.features, Recentred):
                raise ValueError("the answers do not fit the features")
            count = eeg.features.count(len(eeg.filters.bands), len(eeg.filters.channels))
            check("the answers' weights", answers.eeg.weights, count)

    def tuned(self, false_per_minute: float) -> Self:
        """Return a copy with the most sensitive setting that keeps to this budget."""
        budgets = [each.false_per_minute for each in self.settings]
        return structs.replace(self, chosen=_within(budgets, false_per_minute, "a minute"))

    def tuned_deliberate(self, false_per_hour: float) -> Self:
        """Return a copy with the most sensitive deliberate setting that keeps to this budget."""
        deliberate = self.require_deliberate("--false-per-hour")
        budgets = [each.false_per_hour for each in deliberate.settings]
        chosen = _within(budgets, false_per_hour, "an hour")
        return structs.replace(self, deliberate=structs.replace(deliberate, chosen=chosen))

    def require_deliberate(self, purpose: str) -> Deliberate:
        if self.deliberate is None:
            raise BadInput(trouble("old-model", purpose=purpose))
        return self.deliberate

    def beat(self, period_s: float = 0.0) -> BeatTiming:
        """Return the beat of a model whose deliberate act is by beats, slowed to `period_s`.

        The beat is never quicker than the model's own, because that would leave no time to relax.
        """
        own = self.deliberate.rhythm if self.deliberate else None
        assert own is not None
        return structs.replace(own, period_s=max(own.period_s, period_s))

    @property
    def response(self) -> Response | None:
        return self.nirs.response if self.nirs else None

    @property
    def kind(self) -> Paradigm:
        return PARADIGMS[self.paradigm]

    @property
    def untuned(self) -> Self:
        """Return this model at its strictest settings. Tuning does not change the result."""
        deliberate = self.deliberate and structs.replace(self.deliberate, chosen=0)
        return structs.replace(self, chosen=0, deliberate=deliberate)

    @property
    def false_per_minute(self) -> float:
        return self.settings[self.chosen].false_per_minute

    @property
    def gate(self) -> Gate:
        return self.settings[self.chosen].gate

    @property
    def fallback(self) -> Gate | None:
        return self.settings[self.chosen].fallback

    @property
    def verdict(self) -> Verdict:
        return self.settings[self.chosen].verdict

    @property
    def lead(self) -> Modality:
        """Return the modality that paces the decisions, and that the model cannot do without."""
        return "eeg" if self.eeg else "nirs"

    @property
    def step_s(self) -> float:
        """Return the time from one decision to the next."""
        decoder = self.eeg or self.nirs
        assert decoder is not None
        return decoder.filters.step_s

    @property
    def sensors(self) -> dict[Modality, Sequence[str]]:
        """Return the electrodes and the NIRS pairs that the model uses."""
        used: dict[Modality, Sequence[str]] = {"eeg": self.eeg.filters.channels} if self.eeg else {}
        return used | {"nirs": self.nirs.filters.pairs} if self.nirs else used


def _within(budgets: Sequence[float], wanted: float, unit: str) -> int:
    """Return the position of the largest budget that is no more than the wanted one."""
    if wanted < min(budgets):
        raise BadInput(
            f"The strictest setting is {min(budgets):g} {unit}. For a stricter one, train again."
        )
    return budgets.index(max(budget for budget in budgets if budget <= wanted))
