"""The functions of `import brainswitch` that work on recordings.

They do what the commands of the same names do, and raise `BadInput` where those exit with 2.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Unpack

import numpy as np

from device.judging.scoring import Activation
from device.library import arguments
from device.offline import replay as replaying
from protocols import model as model_file
from protocols import recordings
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.files.disk import write_whole
from protocols.messages import Cue, Quantity, Sensors
from protocols.model import Model
from protocols.model.eeg import Reference
from protocols.paradigms import ParadigmName
from protocols.recordings import Hints, Recording
from protocols.sensors.optodes import Probe

if TYPE_CHECKING:
    import mne

    from device.study.results import Study

FilePath: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = "FilePath | mne.io.BaseRaw"
Readable: TypeAlias = "Recording | Source"


class LearningOptions(TypedDict, total=False):
    """The keyword arguments that `train` and `study` share. `train` describes them."""

    false_per_minute: float
    false_per_hour: float
    cues: Mapping[str, str]
    flicker_hz: Mapping[str, float]
    sensors: Sensors | None
    channels: Sequence[str]
    mains_hz: Sequence[float]
    reference: Reference
    age_years: float
    method_options: Mapping[str, str]


def read(
    source: "Source | Array",
    nirs: "Source | Array | None" = None,
    *,
    rate_hz: float | None = None,
    channel_names: Sequence[str] = (),
    unit: str | None = None,
    wavelengths_nm: Sequence[float] = (),
    pairs: Mapping[str, float | None] | None = None,
    distance_mm: float | None = None,
    quantity: Quantity = "light",
    haemoglobin_unit: str | None = None,
    streams: Sequence[str] = (),
    events: FilePath | None = None,
    cue_s: float | None = None,
    markers: Iterable[tuple[float, float, str] | Cue] | None = None,
    nirs_rate_hz: float | None = None,
) -> Recording:
    """Read one run. The keyword arguments supply what its file does not say.

    Args:
        source: A file, a NIRx or BIDS folder, a journal, `"EEG_FILE+NIRS_FILE"`, an
            `mne.io.Raw` or a numpy array. The last two are copied. A Raw's annotations are the
            markers. An array is `[time, channel]` or `[channel, time]`, and needs `rate_hz`. It
            also needs `channel_names` for EEG, or `pairs` and `wavelengths_nm` for NIRS.
        nirs: The NIRS of the same run, if it is separate. The two are aligned by their common
            markers, or from a common start where they have none.
        rate_hz: The sampling rate, if the file states none or a doubtful one.
        channel_names: New names for the EEG columns in order, with "" to leave one out.
        unit: The EEG's unit: "uV", "mV", "V" or "nV".
        wavelengths_nm: The wavelengths of the NIRS light.
        pairs: Each NIRS pair's distance in mm, in the order of columns that have no names.
        distance_mm: The distance of all other pairs.
        quantity: What NIRS columns hold: "light", "density" or "haemoglobin".
        haemoglobin_unit: The unit of haemoglobin columns: "uM", "mM" or "M".
        streams: The names of the XDF streams, or of the SNIRF groups, to read.
        events: A BIDS table of cues, in place of the markers.
        cue_s: The duration to give to markers that have none.
        markers: Each cue as `(time_s, duration_s, name)`, in place of the recording's own.
        nirs_rate_hz: The rate of `nirs`, if that is an array.
    """
    probe = Probe(pairs or {}, distance_mm, wavelengths_nm, quantity)
    if not isinstance(events, str | os.PathLike | None):
        raise BadInput("events is the path of a table. Give a list of cues as markers, in seconds.")
    table = None if events is None else Path(events)
    names = channel_names.tolist() if isinstance(channel_names, np.ndarray) else channel_names
    hints = Hints(rate_hz, names, unit, probe, haemoglobin_unit, streams, table, cue_s)
    hints = replace(hints, markers=arguments.markers(markers), nirs_rate_hz=nirs_rate_hz)
    arguments.check_hints(hints)
    return recordings.load_parts([source] if nirs is None else [source, nirs], hints)


def train(
    recordings: "Iterable[Readable] | Readable",
    paradigm: ParadigmName,
    *,
    method: str = "auto",
    classifier: Any = None,
    earlier: Iterable[Readable] = (),
    progress: Callable[[float], None] = lambda _: None,
    **options: Unpack[LearningOptions],
) -> Model:
    """Learn one person's model from cued recordings.

    It returns a model even when control is poor, so look at `model.verdict.usable`.

    Args:
        recordings: Recordings from `read`, or paths or `mne.io.Raw` objects.
        paradigm: "switch" (one movement), "motor" (several) or "ssvep" (flickering targets).
        method: "auto", "blokland", "fazli", "lee" or "tomita".
        classifier: A linear scikit-learn classifier, or a pipeline that is linear as a whole, to
            take the place of those of "auto". Copies are fitted to what `features` returns, and
            the model keeps their weights. It serves each sensor, unless it is given as
            `{"eeg": ...}` or `{"nirs": ...}`.
        earlier: Calibrations of other days, which `recordings` top up.
        progress: A function that is called with the share that is done, from 0 to 1.
        false_per_minute: The budget of false quick presses in a long rest. By default, 1.
        false_per_hour: The budget of false deliberate acts. By default, 1.
        cues: The command that each marker asks for, or "rest". By default, the marker's own name.
        flicker_hz: Each command's flicker rate, unless its name gives that, as "13Hz" does.
        sensors: The signals to use: "eeg", "nirs" or "both". By default, all that were recorded.
        channels: The EEG channels to use. By default, up to 16.
        mains_hz: The hum to remove. By default, 50 and 60.
        reference: "recorded", the default, or "average".
        age_years: The wearer's age, which sets the pathlength factor for NIRS. By default, 40.
        method_options: A method's own options, such as `{"onset_extremum": "minimum"}`.
    """
    from device.training import trainer

    settings = arguments.options(paradigm, options)
    own = None if classifier is None else arguments.estimators(classifier)
    if own and method != "auto":
        raise BadInput(
            f"classifier works on the features of 'auto', and method is {method!r}. "
            "Leave one of them out."
        )
    today, before = ([*map(loaded, several(each))] for each in (recordings, earlier))
    arguments.check_distinct([*today, *before] if today else [])
    return trainer.train(today, settings, method, progress, before, own)


def save_model(model: Model, path: FilePath) -> None:
    """Write a model file. If writing fails, any existing file is left as it was."""
    arguments.check_model(model)
    arguments.check_output(Path(path), inputs=())
    model_file.save(model, Path(path))


def load_model(path: FilePath) -> Model:
    """Read a model file of this or any earlier version. Nothing in it is run or unpickled."""
    return model_file.load(Path(path))


def replay(
    recording: Readable,
    model: Model,
    *,
    deliberate: bool = False,
    beats_s: Iterable[float] | None = None,
) -> list[Activation]:
    """Return the commands that an armed device would have given during a recording.

    This runs the live device's own code, and never looks at the markers.

    Args:
        recording: A recording from `read`, a path or an `mne.io.Raw`. The path of a journal that
            was made with this model gives exactly the decisions of its live run.
        model: A model from `train` or `load_model`.
        deliberate: List deliberate acts instead of quick presses.
        beats_s: The times of the beats for deliberate acts. By default, the model's own, from 0.

    Returns:
        The activations in order, timed in seconds from the start of the (EEG) recording.
    """
    beats = arguments.beats(model, beats_s, deliberate)
    if isinstance(recording, str | os.PathLike):
        found = replaying.outcome_of_file(os.fspath(recording), Hints(), model, deliberate, beats)
    else:
        found = replaying.outcome(loaded(recording), model, deliberate, beats)
    return found.activations


def study(
    recordings: "Mapping[str, Iterable[Readable]] | Iterable[Readable] | Readable",
    paradigm: ParadigmName,
    *,
    methods: Sequence[str] = (),
    classifier: Any = None,
    classifiers: Mapping[str, Any] | None = None,
    report: FilePath | None = None,
    jobs: int = 1,
    progress: Callable[[float], None] = lambda _: None,
    **options: Unpack[LearningOptions],
) -> "Study":
    """Compare methods and sensors, by nested cross-validation and by each paper's own analysis.

    Args:
        recordings: One person's recordings, or a mapping from each person's name to theirs.
        paradigm: As for `train`. The other options of `train` can be given too.
        methods: The methods to study. By default, all that suit the paradigm, or only "auto" if
            a classifier is given.
        classifier: As for `train`, but it need not be linear. Its class's name labels its results.
        classifiers: Several classifiers, each under a name of your choice.
        report: Where to write the report, as one HTML file.
        jobs: How many processes work at once.
        progress: A function that is called with the share that is done, from 0 to 1.

    Returns:
        The figures that `brainswitch study --json` writes, as attributes of the same names.
    """
    from device.study import report as reporting
    from device.study import runner
    from device.training.methods import suited_to

    settings = arguments.options(paradigm, options)
    arguments.check_range("jobs", jobs, 1, 1024)
    everyone = recordings if isinstance(recordings, Mapping) else {"the wearer": recordings}
    people = {name: [*map(_for_a_job, several(own))] for name, own in everyone.items()}
    for own in people.values() or [[]]:
        arguments.check_distinct(own)
    if report is not None:
        arguments.check_output(Path(report), inputs=())
    named = arguments.named_estimators(classifier, classifiers)
    names = [*dict.fromkeys(several(methods))] or (["auto"] if named else suited_to(paradigm))
    found = runner.study(people, settings, names, jobs, progress, classifiers=named)
    if report is not None:
        write_whole(Path(report), reporting.page(found).encode(errors="replace"))
    return found


def several(given: Any) -> list[Any]:
    """Return the items of a list, or a single item as a list of one.

    An `mne.io.Raw` can be indexed, but it is not an `Iterable`, so it counts as one item.
    """
    is_one = isinstance(given, str | np.ndarray) or not isinstance(given, Iterable)
    return [given] if is_one else [*given]


def loaded(given: Readable) -> Recording:
    if isinstance(given, np.ndarray):
        raise BadInput(
            "An array has no rate and no names. Make a recording of it first, as in "
            "read(array, rate_hz=250, channel_names=['C3', 'C4'], markers=...)."
        )
    return given if isinstance(given, Recording) else read(given)


def _for_a_job(given: Readable) -> str | Recording:
    """Return a path as it is, and anything else as a recording in memory.

    Each job loads its own files, because a whole cohort's might not fit in memory.
    """
    return os.fspath(given) if isinstance(given, str | os.PathLike) else loaded(given).in_memory()
