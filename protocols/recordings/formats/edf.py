"""Read EDF, EDF+ and BDF files, one block at a time."""

import logging
import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.files import text
from protocols.messages import Cue
from protocols.options import option
from protocols.recordings import limits, markers, plausibility, signals
from protocols.recordings.formats.edf_file import EdfFile
from protocols.recordings.hints import Hints
from protocols.recordings.recording import Recording
from protocols.recordings.signals import Signal
from protocols.recordings.ticks import Times, ticks
from protocols.recordings.values import OnDisk
from protocols.sensors import kinds

log = logging.getLogger(__name__)

_NUMBER = rb"(\d{1,20}(?:[.,]\d{0,30})?)"
_NOTE = re.compile(rb"([+-])%b(?:\x15%b)?\x14([^\x00]*)" % (_NUMBER, _NUMBER))
_TRIGGER_BITS = 0xFFFF  # BioSemi stores the amplifier's status in the higher bits
_TRIGGER_BLOCK = 1 << 20  # samples


def read(path: Path, hints: Hints) -> Recording:
    file = EdfFile(path)
    there = {at: channel for at, channel in enumerate(file.channels) if channel.size}
    notes = [at for at, channel in there.items() if channel.is_notes]
    triggers = [at for at, channel in there.items() if kinds.is_trigger(channel.label)]
    rest = {at: Signal(c.label, c.unit) for at, c in there.items() if at not in notes + triggers}
    chosen = _chosen(path, hints, file, rest)
    size = there[chosen[0]].size
    limits.check_size(file.count * max(there[at].size for at in (*chosen, *triggers)), len(chosen))
    record_s = file.record_s if file.record_s > 0 else 1.0
    starts_s, cues = _notes(file, notes, record_s)

    def times_s(samples: int) -> Times:
        firsts = samples * np.arange(len(starts_s))
        return ticks(file.count * samples, samples / record_s, firsts, starts_s)

    def rows(first: int, end: int) -> Array:
        found = zip(chosen, file.digital(chosen, first, end), strict=True)
        return np.column_stack([there[at].scaled(digital) for at, digital in found])

    values = OnDisk(file.count * size, len(chosen), rows)
    rate_hz = size / record_s
    eeg = signals.eeg(path, hints, [rest[at] for at in chosen], rate_hz, times_s(size), values)
    noted = {(round(cue.time_s * size / record_s), cue.name) for cue in cues}
    for at in triggers:
        channel = there[at]
        own = markers.from_trigger(path, channel.label, _levels(file, at), times_s(channel.size))
        cues += [cue for cue in own if (round(cue.time_s * size / record_s), cue.name) not in noted]
    recording = Recording(str(path), eeg=eeg, markers=tuple(cues))
    if file.record_s > 0:
        return recording
    if not hints.rate_hz:
        log.warning(
            "%s does not state the duration of its records. If it is not 1 s, give %s.",
            path,
            option("--rate"),
        )
    return plausibility.at_settled_rate(path, hints, recording)


def _chosen(path: Path, hints: Hints, file: EdfFile, found: dict[int, Signal]) -> list[int]:
    """Return the voltage signals at the electrodes' rate, or else at the most common rate."""
    volts = [[*found][at] for at in signals.voltages([*found.values()], hints)]
    if not volts:
        raise BadInput("it holds no EEG")
    leading = [at for at in volts if found[at].is_electrode]
    leading = leading or [at for at in volts if not found[at].is_other] or volts
    size = Counter(file.channels[at].size for at in leading).most_common(1)[0][0]
    chosen = [at for at in volts if file.channels[at].size == size]
    others = [signal for at, signal in found.items() if at not in chosen]
    for level, is_electrode in ((logging.INFO, False), (logging.WARNING, True)):
        names = [signal.name for signal in others if signal.is_electrode == is_electrode]
        signals.left_out(path, names, "for having another unit or rate", level)
    if unscaled := [found[at].name for at in chosen if not file.channels[at].is_scaled]:
        listed = ", ".join(unscaled)
        log.warning("%s states no range for %s. Using the stored numbers unscaled.", path, listed)
    return chosen


def _notes(file: EdfFile, columns: Sequence[int], record_s: float) -> tuple[Array, list[Cue]]:
    """Return the records' start times and the annotations, in seconds from the first record.

    For a file with no interruptions, only the first record's start is returned.
    """
    starts_s, found = array("d"), []
    for data in file.notes(columns) if columns else ():
        lists = [(_seconds(sign + at), d, names) for sign, at, d, names in _NOTE.findall(data)]
        if file.is_interrupted or not starts_s:
            starts_s.append(lists[0][0] if lists else np.nan)
        found += [(t, d, name) for t, d, names in lists for name in names.split(b"\x14") if name]
        limits.check_markers(len(found))
    origin_s = starts_s[0] if starts_s and np.isfinite(starts_s[0]) else 0.0
    cues = [Cue(round(t - origin_s, 9), _seconds(d or b"0"), text.decode(n)) for t, d, n in found]
    if not file.is_interrupted or len(starts_s) < 2:
        return np.zeros(1), cues
    if not (np.diff(starts_s) > 0.99 * record_s).all():
        raise BadInput("the times of its records do not increase; export it again")
    return np.array(starts_s) - origin_s, cues


def _seconds(written: bytes) -> float:
    return float(written.replace(b",", b"."))


def _levels(file: EdfFile, at: int) -> Iterator[Array]:
    channel = file.channels[at]
    is_status = file.is_bdf and channel.label.lower() == "status"
    for first in range(0, length := file.count * channel.size, _TRIGGER_BLOCK):
        (digital,) = file.digital([at], first, min(length, first + _TRIGGER_BLOCK))
        yield digital & _TRIGGER_BITS if is_status else np.rint(channel.scaled(digital)) + 0.0
