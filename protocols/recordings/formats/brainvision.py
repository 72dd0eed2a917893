"""Read BrainVision's `.vhdr` files, and the V-Amp's `.ahdr` files.

MNE reads binary samples, using a tidied copy of the header. Markers are read here, because MNE
drops the dates that show a pause. Text samples are read here too, because MNE reads them only if
each row is one sample.
"""

import logging
import tempfile
from pathlib import Path

import mne
import numpy as np

from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.recordings import limits, markers, retiming, signals
from protocols.recordings.formats import by_mne
from protocols.recordings.formats.brainvision_text import Header, ascii_samples, read_markers
from protocols.recordings.hints import Hints
from protocols.recordings.recording import Recording
from protocols.recordings.ticks import ticks
from protocols.recordings.values import Values, chosen
from protocols.sensors import kinds

log = logging.getLogger(__name__)

_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_MARKER_ENDINGS = {".vhdr": ".vmrk", ".ahdr": ".amrk"}


def read(path: Path, hints: Hints) -> Recording:
    header = Header(path)
    if (data := header.beside("DataFile", (".eeg", ".dat"))) is None:
        raise BadInput(
            f"its DataFile, '{header.get('DataFile')}', is not in the same folder; copy that too"
        )
    is_text = header.get("DataFormat").upper() == "ASCII"
    numbers = ascii_samples(header, data) if is_text else _binary(header, data)
    length = len(numbers)
    notes, pauses_s = _markers(header, length)
    at_s, lengths_s = np.reshape([(0.0, 0.0), *pauses_s], (-1, 2)).T
    firsts = np.rint(at_s * header.rate_hz).astype(np.int64)
    times_s = ticks(length, header.rate_hz, firsts, at_s + lengths_s.cumsum())

    triggers = [at for at, signal in enumerate(header.signals) if kinds.is_trigger(signal.name)]
    volts = signals.in_volts(path, hints, header.signals, triggers)
    found = [header.signals[at] for at in volts]
    values = chosen(numbers, volts, header.resolutions[volts])
    eeg = signals.eeg(path, hints, found, header.rate_hz, times_s, values)
    pulses = []
    for at in triggers:
        levels = by_mne.levels(chosen(numbers, [at], header.resolutions[[at]]))
        pulses += markers.from_trigger(path, header.signals[at].name, levels, times_s)
    cues = markers.beside_notes(path, retiming.across_pauses(notes, pauses_s), pulses)
    return Recording(str(path), eeg, markers=tuple(cues), pauses_s=tuple(pauses_s))


def _binary(header: Header, data: Path) -> Values:
    """Return the numbers in the binary data file, unscaled."""
    kind, count = header.get("BinaryFormat").upper(), len(header.signals)
    if kind not in _SAMPLE_BYTES or header.get("UseBigEndianOrder").upper() == "YES":
        raise BadInput(f"we read only {', '.join(_SAMPLE_BYTES)}, low byte first; export it again")
    ending = header.path.suffix.lower()
    row_bytes = _SAMPLE_BYTES[kind] * (count + (ending == ".ahdr"))  # .ahdr has an extra column
    length, rest = divmod(data.stat().st_size, row_bytes)
    limits.check_size(length, count)
    if rest or length < header.stated_length:
        if header.is_vectorized:
            raise BadInput(f"{data.name} is cut short, and lacks its last channel; copy it again")
        log.warning("%s is cut short. Keeping what is whole.", data)
    if not length:
        raise BadInput("it holds no samples")
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]",
        f"DataFile={data.absolute()}\nMarkerFile=none{_MARKER_ENDINGS[ending]}\nDataFormat=BINARY",
        f"DataOrientation={'VECTORIZED' if header.is_vectorized else 'MULTIPLEXED'}",
        f"NumberOfChannels={count}\nDataPoints={length}\nSamplingInterval={1e6 / header.rate_hz}",
        f"[Binary Infos]\nBinaryFormat={kind}\n[Channel Infos]",
        *(f"Ch{number}={number},,1,V" for number in range(1, count + 1)),
    ]
    with tempfile.TemporaryDirectory() as folder, by_mne.explained(header.path, "BrainVision data"):
        (copy := Path(folder, f"tidy{ending}")).write_text("\n".join(lines) + "\n", "utf-8")
        no_markers = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        Path(folder, f"none{_MARKER_ENDINGS[ending]}").write_text(no_markers)
        raw = mne.io.read_raw_brainvision(copy)
    return by_mne.on_disk(raw, header.path, list(range(count)))


def _markers(header: Header, length: int) -> tuple[list[Cue], list[tuple[float, float]]]:
    """Return the markers and pauses, both timed by counting samples, as if nothing had paused."""
    path, rate_hz = header.path, header.rate_hz
    if (file := header.beside("MarkerFile", (_MARKER_ENDINGS[path.suffix.lower()],))) is None:
        if named := header.get("MarkerFile"):
            log.warning(
                f"{path} has no markers, because its MarkerFile, '{named}', is not in the same "
                "folder."
            )
        return [], []
    found = read_markers(file)
    cues = [Cue(each.row / rate_hz, each.samples / rate_hz, each.name) for each in found]
    segments = sorted((m.row, m.date_s) for m in found if m.name.startswith("New Segment/"))
    pauses_s, joints = [], 0
    for (before, before_s), (row, date_s) in zip([(0, np.nan), *segments], segments, strict=False):
        pause_s = date_s - before_s - (row - before) / rate_hz
        if 0 < row < length and pause_s >= 1 / rate_hz:
            pauses_s.append((row / rate_hz, round(pause_s * rate_hz) / rate_hz))
        elif 0 < row < length:
            cues.append(Cue(row / rate_hz, 0.0, markers.JOINT))
            joints += 1
    if joints:
        log.warning("%s has %d new segments after pauses of unknown length.", path, joints)
    return cues, pauses_s
