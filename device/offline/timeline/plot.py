"""Drawing the timeline under the signals."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from device.offline.drawing import BLUE, GREEN, GREY, LIGHT_BLUE, PINK, RED, style
from device.offline.timeline.bins import COLUMNS, Bins, Signal
from device.offline.timeline.run import Run
from protocols.arrays import Array

# The colour of each kind of lane. The lanes are drawn in this order.
_COLOURS = {
    "journal": GREY,
    "state": LIGHT_BLUE,
    "fault": RED,
    "request": "#000000",
    "cue": GREY,
    "beat": GREY,
    "decision": BLUE,
    "output": GREEN,
    "sent": GREEN,
    "alarm": PINK,
}
_ROW_INCHES, _MOST_INCHES, _DAY_S = 0.24, 40.0, 86_400


def draw(path: Path, bins: Bins, run: Run, form: str) -> None:
    """Write the picture. Its `form` is "png", "svg" or "pdf"."""
    edges_s = np.linspace(*bins.span, COLUMNS + 1)
    signals = [signal for _, signal in sorted(bins.signals.items())]
    rows = [*(1 + len(each.names) for each in signals), 4, 3, 1 + len(bins.lanes)]
    with style():
        height = min(_MOST_INCHES, 1.5 + _ROW_INCHES * sum(rows))
        figure = Figure((14, height), 130, layout="constrained")
        *panels, quick, deliberate, lanes = axes = figure.subplots(
            len(rows), sharex=True, height_ratios=rows
        )
        for panel, signal in zip(panels, signals, strict=True):
            _traces(panel, edges_s, signal)
        for at, (panel, label) in enumerate([(quick, "Quick press"), (deliberate, "Deliberate")]):
            _band(panel, edges_s, bins.evidence.low[:, at], bins.evidence.high[:, at], BLUE)
            panel.axhline(at, color=GREY, linestyle="--", linewidth=0.8)  # where it fires
            panel.set_ylabel(label)
        deliberate.set_ylim(-0.05, 1.1)
        _lanes(lanes, edges_s, bins)
        lanes.set(xlim=bins.span, xlabel="Seconds from the first sample")
        _time_of_day(axes[0], run)
        figure.savefig(path, format=form)


def _traces(panel: Axes, edges_s: Array, signal: Signal) -> None:
    """Draw the traces one above another, clipped so that they do not hide each other."""
    low, high = signal.envelope.low, signal.envelope.high
    count, is_eeg = len(signal.names), signal.layout.modality == "eeg"
    known = [at for at in range(count) if np.isfinite(low[:, at]).any()]
    middles = {at: np.nanmedian(low[:, at] + high[:, at]) / 2 for at in known}
    sizes = [np.nanpercentile(abs(high[:, at] - middles[at]), 90) for at in known]
    apart = float(f"{4 * np.median(sizes or [0]):.1g}") or 1.0
    for at, middle in middles.items():
        ends = (((each[:, at] - middle) / apart).clip(-0.7, 0.7) - at for each in (low, high))
        _band(panel, edges_s, next(ends), next(ends), GREY)
    panel.set_yticks(-np.arange(count), signal.names)
    some = f"\n{count} of {len(signal.layout.names)}" * (count < len(signal.layout.names))
    label = f"EEG, {apart:g} µV apart" if is_eeg else "NIRS"
    panel.set(ylim=(0.2 - count, 0.8), ylabel=label + some)


def _band(panel: Axes, edges_s: Array, low: Array, high: Array, colour: str) -> None:
    """Draw an envelope, with a break wherever there was no value for over a second."""
    times_s = (edges_s[1:] + edges_s[:-1]) / 2
    known = np.flatnonzero(np.isfinite(low))
    apart = (np.diff(known) > 1) & (np.diff(times_s[known]) > 1)
    for own in np.split(known, np.flatnonzero(apart) + 1):
        panel.fill_between(times_s[own], low[own], high[own], color=colour, linewidth=0.6)


def _lanes(panel: Axes, edges_s: Array, bins: Bins) -> None:
    keys = sorted(bins.lanes, key=lambda key: [*_COLOURS].index(key[0]))
    for row, key in enumerate(keys):
        changes = np.flatnonzero(np.diff(bins.lanes[key], prepend=False, append=False))
        spans_s = [(begin_s, end_s - begin_s) for begin_s, end_s in edges_s[changes].reshape(-1, 2)]
        panel.broken_barh(spans_s, (-row - 0.35, 0.7), color=_COLOURS[key[0]], linewidth=1.2)
    labels = [name if kind == name else f"{kind}: {name}" for kind, name in keys]
    panel.set_yticks(-np.arange(len(keys)), [label[:60] for label in labels])
    panel.set(ylim=(-len(keys), 1), axisbelow=True)
    panel.grid(color="#DDDDDD", linewidth=0.5)


def _time_of_day(panel: Axes, run: Run) -> None:
    if run.origin:
        day: Any = dates.date2num(run.origin.replace(tzinfo=None))  # type: ignore[no-untyped-call]
        scale: Any = (lambda s: day + s / _DAY_S), (lambda days: (days - day) * _DAY_S)
        axis = panel.secondary_xaxis("top", functions=scale)
        axis.xaxis.set_major_locator(dates.AutoDateLocator())  # type: ignore[no-untyped-call]
        axis.xaxis.set_major_formatter(dates.DateFormatter("%H:%M:%S"))  # type: ignore[no-untyped-call]
        axis.set_xlabel(f"Time of day, in the run of {run.origin:%Y-%m-%d}")
