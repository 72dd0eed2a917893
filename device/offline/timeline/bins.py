"""Signals and events, collected into the columns of a plot.

The number of columns is fixed, so a day needs no more memory than a minute.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from device.offline.timeline.lasting import Lasting
from device.offline.timeline.reader import Span
from protocols.arrays import Array
from protocols.files.journal import Entry, Header
from protocols.messages import Decision, Layout, Modality, NirsLayout, Samples
from protocols.timeline.event import Event

COLUMNS = 1500
MOST_TRACES = 8  # of each signal

_WAITING_ROWS = 20_000
_MARKS = {  # the lane of each event that has no length
    ("decision", "press"): "quick press",
    ("decision", "deliberate"): "deliberate act",
    ("decision", "choice"): "choice",
    ("decision", "practice"): "press in practice",
    ("output", "dropped"): "dropped press",
    ("sent", "failed"): "not delivered",
    ("fault", "failure"): "failure",
    ("request", "stop"): "STOP",
    ("cue", "cue"): "cue",
}


class Envelope:
    """The lowest and the highest value of some traces in each column, as `[column, trace]`."""

    def __init__(self, span: Span, count: int) -> None:
        self.low, self.high = np.full((2, COLUMNS, count), np.nan)
        self._span = span

    def add(self, times_s: Array, values: Array) -> None:
        inside = (times_s >= self._span.from_s) & (times_s <= self._span.to_s)
        columns, values = _columns(self._span, times_s[inside]), values[inside]
        if len(columns):
            starts = np.flatnonzero(np.diff(columns, prepend=-1))
            np.fmin.at(self.low, columns[starts], np.fmin.reduceat(values, starts))
            np.fmax.at(self.high, columns[starts], np.fmax.reduceat(values, starts))


class Signal:
    """The first few channels or pairs of one signal. EEG is shown without its slow drift."""

    def __init__(self, span: Span, layout: Layout, origin_s: float) -> None:
        self.layout, self.names = layout, layout.names[:MOST_TRACES]
        self.envelope = Envelope(span, len(self.names))
        self._origin_s, self._rows = origin_s, 0
        self._waiting: list[Samples] = []

    def add(self, block: Samples) -> None:
        if block.layout != self.layout:
            return  # the plot has the sensors that the run began with
        is_broken = self._waiting and block.times_s[0] > self._waiting[-1].times_s[-1] + 1
        if is_broken or self._rows * self.layout.width > _WAITING_ROWS * MOST_TRACES:
            self.flush()
        self._waiting.append(block)
        self._rows += len(block.times_s)

    def flush(self) -> None:
        blocks, self._waiting, self._rows = self._waiting, [], 0
        if blocks:
            times_s = np.concatenate([block.times_s for block in blocks]) - self._origin_s
            self.envelope.add(times_s, self._shown(np.concatenate([b.values for b in blocks])))

    def _shown(self, values: Array) -> Array:
        layout = self.layout
        if isinstance(layout, NirsLayout):  # HbO, or the longest wavelength, which follows it most
            part = 0 if layout.quantity == "haemoglobin" else layout.per_pair - 1
            own = values[:, part :: layout.per_pair][:, :MOST_TRACES].astype(float)
            return -np.log(np.where(own > 0, own, np.nan)) if layout.quantity == "light" else own
        own = np.nan_to_num(values[:, :MOST_TRACES]).astype(float)
        return np.asarray(own - uniform_filter1d(own, max(1, round(layout.rate_hz)), axis=0))


class Bins:
    """Everything that the plot shows.

    A lane is one row of events, such as an output. It has a flag for each column.
    """

    def __init__(self, span: Span, origin_s: float) -> None:
        self.span = span
        self.signals: dict[Modality, Signal] = {}
        self.evidence = Envelope(span, 2)  # a quick press's margin, and a deliberate act's share
        self.lanes: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros(COLUMNS, bool))
        self._origin_s = origin_s
        self._lasting = Lasting()
        self._decisions: list[Any] = []

    def watch(self, entry: Header | Entry) -> None:
        if isinstance(entry, Samples):
            if (modality := entry.layout.modality) not in self.signals:
                self.signals[modality] = Signal(self.span, entry.layout, self._origin_s)
            self.signals[modality].add(entry)
        elif isinstance(entry, Decision):
            self._decisions.append((entry.time_s - self._origin_s, entry.margin, entry.evidence))
            if len(self._decisions) >= _WAITING_ROWS:
                self._flush_decisions()

    def add(self, event: Event) -> None:
        time_s, kind, what, name, _ = event
        for begun in self._lasting.note(event):
            self._end(begun, time_s)
        if label := _MARKS.get((kind, what), name if kind == "sent" else ""):
            self._fill(("fault" if what in ("dropped", "failed") else kind, label), time_s, time_s)

    def finish(self) -> None:
        self._flush_decisions()
        for signal in self.signals.values():
            signal.flush()
        for begun in self._lasting.events:
            self._end(begun, self.span.to_s)

    def _flush_decisions(self) -> None:
        rows, self._decisions = np.array(self._decisions, float).reshape(-1, 3), []
        self.evidence.add(rows[:, 0], rows[:, 1:])

    def _end(self, begun: Event, time_s: float) -> None:
        if begun.what == "gap":
            self._fill((begun.kind, "not recorded"), begun.time_s, time_s)
        elif begun.kind != "journal":
            label = begun.what if begun.kind == "state" else begun.name or begun.kind
            self._fill((begun.kind, label), begun.time_s, time_s)

    def _fill(self, key: tuple[str, str], from_s: float, to_s: float) -> None:
        first, last = _columns(self.span, np.array([from_s, to_s]))
        self.lanes[key][first : last + 1] = True


def _columns(span: Span, times_s: Array) -> Array:
    shares = np.nan_to_num((times_s - span.from_s) / (span.to_s - span.from_s))
    return np.asarray((shares * COLUMNS).clip(0, COLUMNS - 1).astype(int))
