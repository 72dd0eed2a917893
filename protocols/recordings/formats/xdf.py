"""Read Lab Streaming Layer's XDF files with pyxdf. Timestamps take priority over stated rates."""

import json
import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyxdf

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Cue, EegLayout, NirsLayout
from protocols.options import option
from protocols.recordings import failures, limits, markers, plausibility, signals, timing
from protocols.recordings.formats import xdf_chunks
from protocols.recordings.hints import Hints
from protocols.recordings.recording import Recording, Stream
from protocols.recordings.signals import Signal
from protocols.recordings.values import OnDisk
from protocols.sensors import kinds, optodes, units
from protocols.sensors.optodes import Column
from protocols.wire import lsl

log = logging.getLogger(__name__)

_TRIGGER = re.compile("trig|marker|stim", re.IGNORECASE)


class _Found(NamedTuple):
    info: lsl.Description
    stamps_s: Array
    values: Any

    @property
    def name(self) -> str:
        return lsl.text(self.info, "name")

    @property
    def stated_hz(self) -> float:
        rate_hz = float(lsl.text(self.info, "nominal_srate"))
        return rate_hz if 0 < rate_hz < np.inf else 0.0

    @property
    def kind(self) -> str:
        kind = lsl.text(self.info, "type").lower()
        is_text = lsl.text(self.info, "channel_format") == "string"
        if is_text or re.search("marker|trigger|event", kind):
            return "markers"
        if "nirs" in kind:
            return "nirs"
        return "eeg" if re.search("eeg|exg", kind) else "other"

    @property
    def identity(self) -> tuple[object, ...]:
        """Return what stays the same when the program that sends the stream is restarted."""
        columns = lsl.eeg_columns(self.info), lsl.nirs_columns(self.info)
        return self.name, self.kind, self.stated_hz, columns

    def continues(self, earlier: "_Found") -> bool:
        """Return whether this stream is the continuation of `earlier`.

        Marker streams are never joined, because the markers of all streams are read anyway.
        """
        is_alike = self.identity == earlier.identity
        return self.kind != "markers" and is_alike and self.stamps_s[0] > earlier.stamps_s[-1]


def read(path: Path, hints: Hints) -> Recording:
    streams = _reconnected(path, [each for each in _load(path) if len(each.stamps_s)])
    asked = {name.casefold() for name in hints.streams}
    if missing := asked - {each.name.casefold() for each in streams}:
        there = ", ".join(each.name for each in streams) or "none"
        raise BadInput(f"it has no stream {', '.join(missing)} with samples; there are {there}")
    eeg, nirs = (_choose(path, streams, asked, kind) for kind in ("eeg", "nirs"))
    others = [each for each in streams if nirs is None or each.name.casefold() in asked]
    if eeg is None and (eeg := _choose(path, others, asked, "other")):
        log.warning("%s: assuming that the stream '%s' is EEG.", path, eeg.name)
    else:
        unused = [each.name for each in streams if each.kind == "other"]
        signals.left_out(path, unused, "as being neither EEG nor NIRS")
    if (lead := eeg or nirs) is None:
        raise BadInput("none of its streams holds samples of a signal")
    origin_s = timing.even(lead.stamps_s).start_s
    named = [each for each in streams if each.kind == "markers" and each.name.casefold() in asked]
    notes = _markers(path, named or [each for each in streams if each.kind == "markers"], origin_s)
    electric, pulses = _eeg(path, hints, eeg, origin_s) if eeg else (None, [])
    optical = _nirs(path, hints, nirs, origin_s) if nirs else None
    if eeg and nirs and optical:
        plausibility.warn_of_rate(path, nirs.stated_hz, optical.layout.rate_hz)
    cues = notes if named else markers.beside_notes(path, notes, pulses)
    places = lsl.places(nirs.info) if nirs else {}
    recording = Recording(str(path), electric, optical, tuple(cues), places)
    return plausibility.at_settled_rate(path, hints, recording, lead.stated_hz)


def _reconnected(path: Path, streams: Sequence[_Found]) -> list[_Found]:
    """Join streams that match and follow one another, as when their program was restarted."""
    joined: list[_Found] = []
    for stream in sorted(streams, key=lambda each: each.stamps_s[0]):
        earlier = (at for at, each in enumerate(joined) if stream.continues(each))
        if (at := next(earlier, None)) is None:
            joined.append(stream)
            continue
        log.info("%s: the stream '%s' ended and began again.", path, stream.name)
        parts = zip(joined[at][1:], stream[1:], strict=True)
        joined[at] = _Found(stream.info, *(np.concatenate(part) for part in parts))
    return sorted(joined, key=lambda each: [s.name for s in streams].index(each.name))


def _load(path: Path) -> list[_Found]:
    limits.check_bytes(path.stat().st_size)
    file, is_damaged = xdf_chunks.sound_part(path.read_bytes())
    errors: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        errors.extend([record] if record.levelno >= logging.ERROR else [])
        return False

    theirs = logging.getLogger("pyxdf.pyxdf")
    theirs.addFilter(keep)
    try:
        with failures.by_library(path, "an XDF file"), np.errstate(all="ignore"):
            streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    finally:
        theirs.removeFilter(keep)
    if is_damaged or errors or not all("footer" in each for each in streams):
        log.warning(f"{path} ends early, or has a part that we cannot read. Keeping what is whole.")
    return [_Found(each["info"], each["time_stamps"], each["time_series"]) for each in streams]


def _choose(path: Path, streams: Sequence[_Found], asked: set[str], kind: str) -> _Found | None:
    """Return the stream of this kind that was asked for, or one named raw, or the largest."""
    fitting = [each for each in streams if each.kind == kind and len(each.stamps_s) > 1]
    fitting = [each for each in fitting if each.name.casefold() in asked] or fitting
    best = max(fitting, key=lambda s: ("raw" in s.name.lower(), s.values.size), default=None)
    if best and len(fitting) > 1:
        rest = ", ".join(each.name for each in fitting if each is not best)
        log.warning(
            "%s: reading '%s' and not %s. Choose with %s.",
            path,
            best.name,
            rest,
            option("--stream"),
        )
    return best


def _times(stream: _Found, origin_s: float) -> tuple[float, Array]:
    rate_hz, start_s, times_s = timing.even(stream.stamps_s)
    return rate_hz, times_s + (start_s - origin_s)


def _eeg(
    path: Path, hints: Hints, stream: _Found, origin_s: float
) -> tuple[Stream[EegLayout], list[Cue]]:
    """Return the stream's EEG, and the markers from its trigger channels."""
    types = [lsl.text(channel, "type") for channel in lsl.channels(stream.info)]
    names, stated = lsl.eeg_columns(stream.info)
    found = [Signal(*each) for each in zip(names, stated, _are_eeg(types), strict=True)]
    by_type = [_TRIGGER.search(each) for each in types]
    triggers = [at for at, name in enumerate(names) if by_type[at] or kinds.is_trigger(name)]
    kept = signals.in_volts(path, hints, found, triggers)
    rate_hz, times_s = _times(stream, origin_s)
    values = OnDisk(len(times_s), len(kept), lambda first, end: stream.values[first:end, kept])
    pulses = []
    for at in triggers:
        pulses += markers.from_trigger(path, names[at], [stream.values[:, at]], times_s)
    return signals.eeg(path, hints, [found[at] for at in kept], rate_hz, times_s, values), pulses


def _are_eeg(types: Sequence[str]) -> list[bool | None]:
    """Return whether each channel is EEG by its type, or None where the type does not tell.

    If any channel has the type EEG, then channels of other types are not EEG.
    """
    said = [re.search("eeg|exg", each, re.IGNORECASE) is not None for each in types]
    tells = [each and (any(said) or kinds.is_other(each)) for each in types]
    return [own if is_telling else None for own, is_telling in zip(said, tells, strict=True)]


def _nirs(path: Path, hints: Hints, stream: _Found, origin_s: float) -> Stream[NirsLayout]:
    count = stream.values.shape[1]
    columns: Sequence[Column | None] = lsl.nirs_columns(stream.info)
    if not any(columns) and not hints.probe.pairs:
        columns = _described_beside(path, count)
    if not any(columns):
        columns = hints.probe.columns(count)
        if not hints.probe.pairs:  # some columns might not be light at all
            columns = replace(hints.probe, wavelengths_nm=(), quantity="light").columns(count)
            log.warning(
                "%s does not say which NIRS column is which. Give %s.", path, option("--pairs")
            )
    rate_hz, times_s = _times(stream, origin_s)
    places = lsl.places(stream.info)
    return signals.nirs(path, hints, columns, places, rate_hz, times_s, stream.values)


def _described_beside(path: Path, count: int) -> list[Column | None]:
    """Describe the columns from a JSON file of the same name, with Cortivision's `ChMontage`."""
    columns: list[Column | None] = [None] * count
    if not (beside := path.with_suffix(".json")).is_file():
        return columns
    try:
        notes = json.loads(beside.read_bytes())
        for entry in notes.get("ChMontage", ()):
            ends = (re.findall(r"\d+", entry[key])[0] for key in ("source", "detector"))
            apart = notes.get("SourceDetectorSeparation", {}).get(entry.get("type"), "0 mm").split()
            distance_mm = float(apart[0]) * (units.millimetres(apart[1]) or 0)
            column = Column(optodes.pair_name(*ends), "light", float(entry["wavelength"]))
            columns[entry["channel_idx"]] = column._replace(distance_mm=distance_mm)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise BadInput(
            f"{beside.name} does not describe its columns; give {option('--pairs')}"
        ) from error
    return columns


def _markers(path: Path, streams: Sequence[_Found], origin_s: float) -> list[Cue]:
    found = []
    for number, stream in enumerate(streams):
        times_s = stream.stamps_s - origin_s
        # The stated rate may be false.
        sampled = stream.stated_hz * np.ptp(times_s) < 2 * len(times_s)
        if isinstance(stream.values, np.ndarray) and stream.stated_hz and sampled:
            own = []
            for levels in stream.values.T:
                own += markers.from_trigger(path, stream.name, [levels], times_s)
        else:
            limits.check_markers(len(times_s))
            if len(stream.values[0]) > 1:
                log.warning(
                    "%s: only the first channel of '%s' is read for markers.", path, stream.name
                )
            rows = zip(times_s.tolist(), stream.values, strict=True)
            own = [Cue(time_s, 0.0, markers.named(row[0])) for time_s, row in rows if len(row)]
        found += [(cue, number) for cue in own]
    latest: dict[str, tuple[float, int]] = {}
    cues = []
    for cue, number in sorted(found, key=lambda each: each[0].time_s):
        before_s, whose = latest.get(cue.name, (-np.inf, number))
        if whose == number or cue.time_s - before_s > markers.SAME_EVENT_S:
            cues.append(cue)
            latest[cue.name] = cue.time_s, number
    return cues
