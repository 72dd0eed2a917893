"""EDF and EDF+ files, through edfio."""

import logging
import warnings
from collections import Counter
from pathlib import Path

import edfio
import numpy as np

from protocols.errors import BadInput
from protocols.messages import Cue, EegLayout
from protocols.recordings.recording import Recording, Stream

log = logging.getLogger(__name__)

# Headers are read as Latin-1, so a UTF-8 micro sign or mu shows as two characters.
_MICRO = ("u", "µ", "Âµ", "Î¼", "micro")
_MICROVOLTS = {f"{prefix}v".lower(): 1.0 for prefix in _MICRO} | {"nv": 1e-3, "mv": 1e3, "v": 1e6}


def read(path: Path) -> Recording:
    with path.open("rb") as file:
        if not file.read(8).lstrip().startswith(b"0"):
            raise BadInput(
                "it does not begin as an EDF file does; save it as EDF, or check its name"
            )
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            edf = edfio.read_edf(path, header_encoding="latin-1")
            if not edf.is_continuous:
                raise BadInput("it has pauses in it (EDF+D); save each part as its own file")
            stream = _stream(path, edf)
            markers = tuple(Cue(a.onset, a.duration or 0.0, a.text) for a in edf.annotations)
    except UnicodeDecodeError as error:
        raise BadInput("its annotations are not UTF-8, as EDF+ demands; export it again") from error
    except (ValueError, LookupError, ArithmeticError, UnboundLocalError) as error:
        raise BadInput(f"it is cut short or damaged ({error}); copy or export it again") from error
    if caught:
        log.warning("%s: %s Keeping what is whole.", path, caught[0].message)
    return Recording(str(path), eeg=stream, markers=markers)


def write(path: Path, stream: Stream[EegLayout], markers: tuple[Cue, ...]) -> None:
    """Write whole seconds of a stream that has no gaps and a whole-numbered rate."""
    rate_hz = round(stream.layout.rate_hz)
    values = stream.values[: len(stream.values) // rate_hz * rate_hz].astype(float)
    signals = [
        edfio.EdfSignal(column, rate_hz, label=name, physical_dimension="uV")
        for name, column in zip(stream.layout.channels, values.T, strict=True)
    ]
    notes = [edfio.EdfAnnotation(m.time_s, m.duration_s, m.name) for m in markers]
    edfio.Edf(signals, annotations=notes).write(path)


def _stream(path: Path, edf: edfio.Edf) -> Stream[EegLayout]:
    """The voltage signals at the most common rate; others are not EEG."""
    signals = [signal for signal in edf.signals if _unit(signal) in _MICROVOLTS]
    if not signals:
        signals = [signal for signal in edf.signals if not _unit(signal)]
        if not signals:
            raise BadInput("none of its signals is in volts, so it holds no EEG")
        log.warning("%s states no unit; reading it as microvolts.", path)
    rate_hz = Counter(signal.sampling_frequency for signal in signals).most_common(1)[0][0]
    signals = [signal for signal in signals if signal.sampling_frequency == rate_hz]
    length = edf.num_data_records * signals[0].samples_per_data_record
    values = np.empty((length, len(signals)), np.float32)
    for column, signal in zip(values.T, signals, strict=True):
        column[:] = signal.data * _MICROVOLTS.get(_unit(signal), 1.0)
    layout = EegLayout(float(rate_hz), tuple(signal.label for signal in signals))
    return Stream(layout, np.arange(length) / rate_hz, values)


def _unit(signal: edfio.EdfSignal) -> str:
    return signal.physical_dimension.strip().lower()
