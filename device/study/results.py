"""The results of a study. `--json` writes these structs as they are, and the report shows them."""

import math
from collections.abc import Mapping
from typing import Any, Literal

from msgspec import Struct

from protocols.messages import Sensors
from protocols.model import Verdict
from protocols.model.deliberate import DeliberateVerdict

VERSION = 1

Way = Literal["quick", "deliberate", "answers"]
Finding = Literal["helps", "harms", "unclear"]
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
        """Make a row from values for some of the `SENSORS`. None and NaN count as missing."""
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
    """The first minutes of the first run. Each step comes from a model that had not seen it."""

    times_s: list[float]
    margins: list[float]  # the highest level less the threshold
    cues: list[tuple[float, float, str]]
    activations: list[tuple[float, str]]


class Count(Struct):
    """How many of some trials succeeded, with the exact 95 % interval of that share."""

    count: int
    of: int
    low: float
    high: float


class HeldOut(Struct):
    """Quick presses in the outer folds, where neither classifier nor threshold saw the trials."""

    hits: Count
    wrong: int
    chance: float
    delay_s: float | None
    false: int  # in the recordings' idle time, which is not a long rest
    idle_minutes: float


class SelfPaced(Struct):
    """One method with one choice of sensors: training's verdicts, and the held-out counts."""

    usable: bool  # in at least one way
    conclusion: str  # as `train` ends
    figures: Verdict  # of a quick press
    deliberate: DeliberateVerdict | None
    answers_right: float | None  # where the model has a decoder of answers
    runs_live: bool  # false for a classifier that is not linear
    held_out: HeldOut
    repeats: float
    names_commands: bool  # false where NIRS alone says only that some command is meant
    trade_off: tuple[list[float], list[float]]  # false activations a minute, and hits
    timeline: Timeline

    @property
    def has_quick(self) -> bool:
        return self.figures.usable

    @property
    def has_deliberate(self) -> bool:
        return bool(self.deliberate and self.deliberate.usable)


class Benefit(Struct):
    """EEG and NIRS against EEG alone, on the same held-out trials, for one way to act."""

    way: Way
    eeg: Count  # hits of the trials, acts from the attempts, or right answers of the beats
    both: Count
    pairs: int  # trials, races to one act, or beats
    better: int  # of those pairs, with NIRS
    worse: int
    low: float  # the 95 % interval of `(better - worse) / pairs`
    high: float
    p: float  # two-sided and exact, with Holm's correction for the number of ways
    finding: Finding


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
    nirs_benefit: list[Benefit] = []  # if there are both sensors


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
    usable: bool = False  # with the best choice, in at least one way
    method: str | None = None  # the best choice that can run on the device
    sensors: Sensors | None = None
    nirs_verdict: str | None = None  # whether NIRS helps, by the first method that could tell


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
    held_out: list[Row] = []


class Study(Struct):
    """A whole study: each person's results, and the group's."""

    version: int
    paradigm: str
    false_per_minute: float
    verdict: str
    people: list[PersonResult]
    group: dict[str, GroupResult] = {}  # by method, for two or more people
    group_maps: list[Maps] = []  # Fisher's z
    false_per_hour: float = 1.0
    nirs_verdict: str | None = None
