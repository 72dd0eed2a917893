"""What a study finds. `--json` is these structs as they are, and the report shows the same."""

import math
from collections.abc import Mapping
from typing import Any, Literal

from msgspec import Struct

from protocols.model import Verdict

VERSION = 1

Sensors = Literal["eeg", "nirs", "both"]
SENSORS: dict[Sensors, str] = {"eeg": "EEG alone", "nirs": "NIRS alone", "both": "EEG and NIRS"}


class Row(Struct):
    """One measure, for each choice of sensors that it applies to. Shares are from 0 to 1."""

    measure: str
    unit: str = "share"
    eeg: float | None = None
    nirs: float | None = None
    both: float | None = None

    @classmethod
    def of(cls, measure: str, values: Mapping[Any, Any], unit: str = "share") -> "Row":
        """A row from a value for some of the `SENSORS`. What is not a number counts as missing."""
        given = {s: float(v) for s, v in values.items() if v is not None and not math.isnan(v)}
        return cls(measure, unit, **given)


class Curves(Struct):
    """A line plot: each series is its x and its y values."""

    title: str
    x_label: str
    y_label: str
    series: dict[str, tuple[list[float], list[float]]]
    cue_s: float | None = None  # shaded from zero


class Maps(Struct):
    """A value for each channel or pair."""

    title: str
    names: list[str]
    values: dict[str, list[float]]
    examples: int = 0  # behind each value, where they are correlations


class TimeFrequency(Struct):
    """An ERD/ERS map of one command at one channel."""

    title: str
    times_s: list[float]
    frequencies_hz: list[float]
    percent: list[list[float]]  # [frequency][time]: the change of power from before the cue
    cue_s: float


class Timeline(Struct):
    """The first minutes of the first run, each step from a model that had not seen it."""

    times_s: list[float]
    margins: list[float]  # the highest level less the threshold
    cues: list[tuple[float, float, str]]
    activations: list[tuple[float, str]]


class SelfPaced(Struct):
    """The cross-validated self-paced performance of one method and choice of sensors."""

    figures: Verdict
    repeats: float
    names_commands: bool  # false where NIRS alone says only that some command is meant
    trade_off: tuple[list[float], list[float]]  # false activations a minute, and hits
    timeline: Timeline


class Cued(Struct):
    """A paper's own study. Its first row is the headline."""

    rows: list[Row]
    curves: list[Curves] = []
    choices: dict[str, list[str]] = {}  # what each fold chose
    notes: list[str] = []  # how not to misread it


class MethodResult(Struct):
    """One method's self-paced and cued results, for one person."""

    self_paced: dict[Sensors, SelfPaced | None]
    cued: Cued | None = None
    trouble: list[str] = []  # why a part is missing


class Overview(Struct):
    """Descriptive plots of a person's responses, whatever the method."""

    time_frequency: list[TimeFrequency] = []
    haemoglobin: list[Curves] = []
    maps: list[Maps] = []


class PersonResult(Struct):
    name: str
    recordings: list[str]
    verdict: str
    methods: dict[str, MethodResult] = {}
    overview: Overview | None = None


class Comparison(Struct):
    """A paired test over people."""

    question: str
    test: str
    people: int
    difference: float
    statistic: float | None
    p: float | None


class GroupResult(Struct):
    """One method's means and paired tests over people."""

    self_paced: list[Row]  # means over people
    cued: list[Row]
    comparisons: list[Comparison]


class Study(Struct):
    """A whole study: each person's results, and the group's."""

    version: int
    paradigm: str
    false_per_minute: float
    verdict: str
    people: list[PersonResult]
    group: dict[str, GroupResult] = {}  # by method, for two or more people
    group_maps: list[Maps] = []  # Fisher's z
