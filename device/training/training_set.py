"""What training is given: the options, and the recordings with their markers read as commands."""

import copy
import re
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from device.judging.scoring import REST, ScoreSheet, Span, cues_of, grace_s
from device.training.front_pass import FrontPass
from protocols.errors import BadInput
from protocols.messages import Cue, Modality, Sensors
from protocols.model.eeg import EegFilters, Reference
from protocols.model.nirs import NirsFilters
from protocols.options import either, option
from protocols.paradigms import (
    FASTEST_HZ,
    PARADIGMS,
    SLOWEST_HZ,
    Paradigm,
    ParadigmName,
    rate_in_name,
)
from protocols.recordings import Recording, Stream
from protocols.recordings.markers import SHORTEST_CUE_S, named
from protocols.troubles import trouble

ANY_COMMAND = "any"
_MIN_TRIALS, _MIN_TRIALS_OF_MANY = 5, 3
_MIN_IDLE_S = 15.0

# The least and the most of each number in `Options`.
BOUNDS = {"false_per_minute": (1e-6, 20), "false_per_hour": (0.001, 60), "age_years": (0, 120)}


@dataclass(frozen=True)
class Options:
    """The user's options for a training."""

    paradigm: ParadigmName
    false_per_minute: float = 1.0
    cues: Mapping[str, str] = field(default_factory=dict)  # marker to command
    flicker_hz: Mapping[str, float] = field(default_factory=dict)  # by command
    channels: Sequence[str] = ()
    mains_hz: Sequence[float] = (50.0, 60.0)
    reference: Reference = "recorded"
    age_years: float = 40.0
    false_per_hour: float = 1.0  # of the deliberate act
    method_options: Mapping[str, str] = field(default_factory=dict)  # see `Method.choices`
    sensors: Sensors | None = None  # by default, all that the recordings have

    @property
    def kind(self) -> Paradigm:
        return PARADIGMS[self.paradigm]


@dataclass(frozen=True)
class Run:
    """One recording, with the cues and the stretches that count."""

    recording: Recording
    cues: Sequence[Cue]  # named by command
    holes: Sequence[Span] = ()  # gaps, what is marked bad, and what a study holds out

    @property
    def trials(self) -> list[Cue]:
        return [cue for cue in self.cues if cue.name != REST and self.counts(cue.time_s)]

    @property
    def has_rest_cues(self) -> bool:
        return any(cue.name == REST for cue in self.cues)

    def counts(self, time_s: float) -> bool:
        return not any(begin_s <= time_s < end_s for begin_s, end_s in self.holes)

    def sheet(self, grace_s: float) -> ScoreSheet:
        return ScoreSheet(self.cues, (0.0, self.recording.end_s), grace_s, self.holes)


class TrainingSet:
    """One person's runs, with their cues as commands.

    Making one raises `BadInput` unless a model of the paradigm can be learnt from them.
    """

    def __init__(
        self, recordings: Sequence[Recording], options: Options, earlier: Sequence[Recording] = ()
    ) -> None:
        """Read and check the recordings.

        The `earlier` ones are of other days. They add trials, but do not show how the cap sits
        today.
        """
        self.options = options
        self.today = len(recordings)  # how many of the runs, and of their streams, are today's
        recordings = [_with_only(each, options.sensors) for each in (*recordings, *earlier)]
        self.has_eeg, self.has_nirs = _modalities(recordings, options.paradigm)
        self.eeg = [recording.eeg for recording in recordings if recording.eeg]
        self.nirs = [recording.nirs for recording in recordings if recording.nirs]
        _check_markers(recordings, options)
        self.runs = [Run(each, _cues(each, options), each.holes()) for each in recordings]
        counts = Counter(cue.name for run in self.runs for cue in run.trials)
        self.commands = tuple(sorted(counts, key=_numbers_by_size))
        _check_commands(counts, options.paradigm)
        self.grace_s = grace_s(self.has_eeg, self.has_nirs)
        idle_s = sum(b - a for run in self.runs for a, b in run.sheet(self.grace_s).idle)
        if idle_s < _MIN_IDLE_S:
            times_s = {"idle_s": float(idle_s), "grace_s": self.grace_s, "least_s": _MIN_IDLE_S}
            raise BadInput(trouble("little-rest", commands=", ".join(self.commands), **times_s))
        self._surveyed: dict[int, FrontPass] = {}  # by the identity of the stream
        self.frequencies_hz = _frequencies(self.commands, options)
        self.cue_s = statistics.median(cue.duration_s for run in self.runs for cue in run.trials)

    @property
    def modalities(self) -> set[Modality]:
        used: dict[Modality, bool] = {"eeg": self.has_eeg, "nirs": self.has_nirs}
        return {modality for modality, is_used in used.items() if is_used}

    def survey(self, filters: EegFilters | NirsFilters) -> list[Any]:
        """Return a front end's steps for the first minutes of today's runs."""
        steps = []
        for stream in (self.eeg if isinstance(filters, EegFilters) else self.nirs)[: self.today]:
            self._surveyed[id(stream)] = FrontPass(stream, filters)
            steps += self._surveyed[id(stream)].survey()
        return steps

    def front_pass(self, stream: Stream[Any], filters: EegFilters | NirsFilters) -> FrontPass:
        """Return a whole run's pass through a front end.

        It continues the survey, if there was one.
        """
        begun = self._surveyed.pop(id(stream), None)
        return begun if begun and begun.filters is filters else FrontPass(stream, filters)

    def without_eeg(self) -> Self:
        """Return the training set for NIRS alone, or raise `BadInput` if that is not possible."""
        recordings = [run.recording for run in self.runs]
        options = replace(self.options, sensors="nirs")
        return type(self)(recordings[: self.today], options, recordings[self.today :])

    def holding_out(self, holes: Sequence[Sequence[Span]]) -> Self:
        """Return this training set without these spans of each run."""
        less = copy.copy(self)
        pairs = zip(self.runs, holes, strict=True)
        less.runs = [replace(run, holes=[*run.holes, *own]) for run, own in pairs]
        return less

    def without_nirs(self) -> Self:
        """Return this training set with its EEG alone.

        Its runs and their holes stay as they are.
        """
        less = copy.copy(self)
        less.has_nirs, less.nirs, less.grace_s = False, [], grace_s(True, False)
        return less

    def as_switch(self) -> Self:
        """Return this training set with its commands merged, as NIRS cannot tell them apart."""
        if len(self.commands) == 1:
            return self
        single = copy.copy(self)
        single.commands, single.frequencies_hz = (ANY_COMMAND,), ()
        single.runs = [replace(run, cues=list(map(_merged, run.cues))) for run in self.runs]
        return single


def _numbers_by_size(name: str) -> list[str]:
    """Return a sort key by which 7Hz comes before 10Hz."""
    return [part.zfill(9) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _merged(cue: Cue) -> Cue:
    return cue if cue.name == REST else Cue(cue.time_s, cue.duration_s, ANY_COMMAND)


def _with_only(recording: Recording, sensors: Sensors | None) -> Recording:
    if sensors is None:
        return recording
    unused = {"eeg": "nirs", "nirs": "eeg"}.get(sensors)
    for modality in ("eeg", "nirs"):
        if modality != unused and getattr(recording, modality) is None:
            raise BadInput(
                f"{recording.name} has no {modality.upper()}, which {option('--sensors', sensors)} "
                "asks for. Leave that option out, or give both files of the run, as in "
                "EEG_FILE+NIRS_FILE."
            )
    eeg = None if unused == "eeg" else recording.eeg
    return replace(recording, eeg=eeg, nirs=None if unused == "nirs" else recording.nirs)


def _modalities(recordings: Sequence[Recording], paradigm: ParadigmName) -> tuple[bool, bool]:
    kinds = {(each.eeg is not None, each.nirs is not None): each.name for each in recordings}
    if len(kinds) > 1:
        first, second, *_ = kinds.values()
        raise BadInput(trouble("other-signals", first=first, second=second))
    has_eeg, has_nirs = next(iter(kinds))
    if not has_eeg and PARADIGMS[paradigm].needs_eeg:
        switch = option("--paradigm", "switch")
        raise BadInput(f"The {paradigm} paradigm needs EEG. With NIRS alone, use {switch}.")
    return has_eeg, has_nirs


def _check_markers(recordings: Sequence[Recording], options: Options) -> None:
    names = sorted({marker.name for recording in recordings for marker in recording.markers})
    if not names:
        raise BadInput(trouble("no-trials"))
    for marker in options.cues:
        if named(marker) not in map(named, names):
            raise BadInput(f"There is no marker '{marker}'. The markers are {', '.join(names)}.")


def _cues(recording: Recording, options: Options) -> list[Cue]:
    cues = cues_of(recording.markers, options.cues, recording.end_s)
    brief = (marker for marker in recording.markers if marker.duration_s < SHORTEST_CUE_S)
    for marker in brief:
        if cues_of([marker], options.cues, recording.end_s):
            length = either("--cue-seconds", "cue_s= to read()")
            named = either("--cue MARKER=COMMAND", "cues={marker: command}")
            raise BadInput(
                f"The marker '{marker.name}' in {recording.name} does not say how long it lasts. "
                f"Give {length}, or name the markers that are cues with {named}."
            )
    return cues


def _check_commands(counts: Mapping[str, int], paradigm: ParadigmName) -> None:
    kind, found = PARADIGMS[paradigm], ", ".join(sorted(counts)) or "none"
    if kind.has_one_command and len(counts) != 1:
        raise BadInput(trouble("not-one-command", found=found))
    if len(counts) < kind.least_commands:
        raise BadInput(trouble("few-commands", paradigm=paradigm, found=found))
    least = _MIN_TRIALS if len(counts) <= 3 else _MIN_TRIALS_OF_MANY
    for command, count in sorted(counts.items()):
        if count < least:
            raise BadInput(trouble("few-trials", command=command, count=count, least=least))


def _frequencies(commands: Sequence[str], options: Options) -> tuple[float, ...]:
    """Return each command's flicker rate: as given, or from a name such as `13Hz`."""
    flicker = option("--flicker")
    if not options.kind.flickers:
        if options.flicker_hz:
            ssvep = option("--paradigm", "ssvep")
            raise BadInput(f"{flicker} is only for {ssvep}. Leave it out, or change the paradigm.")
        return ()
    for command in options.flicker_hz.keys() - commands:
        raise BadInput(f"{flicker} names '{command}', but the commands are {', '.join(commands)}.")
    rates_hz = []
    for command in commands:
        rate_hz = options.flicker_hz.get(command, rate_in_name(command))
        if rate_hz is None:
            added = either(f"--flicker {command}=HZ", f"flicker_hz={{{command!r}: HZ}}")
            raise BadInput(f"How fast does '{command}' flicker? Add {added}.")
        if not SLOWEST_HZ <= rate_hz <= FASTEST_HZ or rate_hz in rates_hz:
            raise BadInput(
                f"'{command}' cannot flicker at {rate_hz:g} Hz. Each target needs its own rate, "
                f"from {SLOWEST_HZ} to {FASTEST_HZ} Hz."
            )
        rates_hz.append(rate_hz)
    return tuple(rates_hz)
