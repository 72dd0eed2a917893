"""The report's plots, each as a PNG with a description for people who cannot see it."""

import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from device.offline.drawing import BLUE, GREEN, GREY, LIGHT_BLUE, ORANGE, PINK, RED
from device.study.results import SENSORS, Curves, Maps, Row, SelfPaced, TimeFrequency
from protocols.messages import Sensors
from protocols.sensors import montage

STYLE = {
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}

_COLOURS = BLUE, RED, GREEN, PINK, ORANGE, LIGHT_BLUE, GREY, "#999933"
_LINES = ("-", "--", "-.", ":")
_MARKS = "os^Dv<>P"
_CUE = {"color": "#000000", "alpha": 0.08, "linewidth": 0}


class Plot(NamedTuple):
    """A rendered plot, with its alternative text."""

    description: str
    png: bytes
    wide: bool


def curves(given: Curves) -> Plot:
    figure, (axes,) = _figure(1, 5.0, 3.3 + 0.09 * len(given.series))
    for at, (name, (x, y)) in enumerate(given.series.items()):
        marker = "o" if len(x) < 12 else ""
        colour, line = _COLOURS[at % 8], _LINES[(at + at // 8) % 4]
        axes.plot(x, y, color=colour, linestyle=line, marker=marker, markersize=4, label=name)
    if given.cue_s:
        axes.axvspan(0, given.cue_s, **_CUE)
    axes.set(title=given.title, xlabel=given.x_label, ylabel=given.y_label)
    figure.legend(axes.lines, list(given.series), loc="outside lower center", ncols=2, fontsize=8)
    return _done(figure, given.title + (". The cue is shaded." if given.cue_s else "."))


def trade_off(methods: Mapping[str, Mapping[Sensors, SelfPaced | None]]) -> Plot:
    series = {
        f"{name}, {SENSORS[sensors]}": found.trade_off
        for name, own in methods.items()
        for sensors, found in own.items()
        if found and found.names_commands
    }
    title = "Hits against false activations"
    return curves(Curves(title, "False activations a minute between cues", "Hits", series))


def eeg_against_hybrid(title: str, rows: Mapping[str, Row]) -> Plot:
    """Plot a dot for each row, under the name that it has in `rows`."""
    figure, (axes,) = _figure(1, 5.0, 3.3)
    axes.plot((0, 1), (0, 1), color="#999999", linewidth=1)
    named = len(rows) <= len(_COLOURS)  # in a legend, as names beside the dots would collide
    for at, row in enumerate(rows.values()):
        colour, mark = _COLOURS[at * named], _MARKS[at * named]
        axes.scatter(row.eeg, row.both, color=colour, marker=mark, alpha=0.8)
    if named:
        figure.legend(axes.collections, list(rows), loc="outside right center", fontsize=8)
    axes.set(title=title, xlabel="EEG alone", ylabel="EEG and NIRS")
    axes.set(xlim=(0, 1.03), ylim=(0, 1.03), aspect=1)
    return _done(
        figure, f"{title}, with and without NIRS. Dots above the line are higher with NIRS."
    )


def time_frequency(panels: Sequence[TimeFrequency]) -> Plot:
    figure, row = _figure(len(panels), 4.6 if len(panels) < 3 else 3.0, 3.0)
    for axes, panel in zip(row, panels, strict=True):
        image = axes.pcolormesh(panel.times_s, panel.frequencies_hz, panel.percent, **_scale(100))
        for time_s in (0, panel.cue_s):
            axes.axvline(time_s, color="black", linewidth=0.8)
        axes.set(title=panel.title, xlabel="Seconds from the cue", ylabel="Hz")
    figure.colorbar(image, ax=row, label="Change of power, %")
    return _done(figure, "EEG power around the cue: blue is a fall (ERD), red a rise (ERS).")


def maps(given: Maps) -> Plot:
    """Plot the values on a head, if every name is an electrode's; otherwise as bars."""
    places = [montage.position(name) for name in given.names]
    limit = max(1e-9, float(np.abs(list(given.values.values())).max()))
    if None in places:
        figure, (axes,) = _figure(1, 5.0 if len(places) < 16 else 10.0, 3.3)
        width, lefts = 0.8 / len(given.values), np.arange(len(places))
        for at, (name, values) in enumerate(given.values.items()):
            axes.bar(lefts + at * width, values, width, color=_COLOURS[at % 8], label=name)
        axes.set_xticks(lefts + 0.4 - width / 2, given.names, rotation=90, fontsize=7)
        figure.legend(axes.containers, list(given.values), loc="outside right center")
    else:
        figure, row = _figure(len(given.values), 2.5 if len(given.values) < 5 else 1.6, 3.0)
        for axes, (name, values) in zip(row, given.values.items(), strict=True):
            dots = _head(axes, np.array(places), given.names if len(row) < 5 else (), values, limit)
            axes.set_title(name, fontsize=9)
        figure.colorbar(dots, ax=row, shrink=0.6)
    figure.suptitle(given.title, fontsize=10)
    return _done(figure, f"{given.title}.")


def timeline(title: str, found: SelfPaced) -> Plot:
    figure, (axes,) = _figure(1, 10.0, 2.6)
    line = found.timeline
    names = sorted({name for *_, name in line.cues} | {name for _, name in line.activations})
    colours = {name: _COLOURS[at % 8] for at, name in enumerate(names)}
    for onset_s, duration_s, name in line.cues:
        axes.axvspan(onset_s, onset_s + duration_s, color=colours[name], alpha=0.2, linewidth=0)
    axes.plot(line.times_s, line.margins, color="#333333", linewidth=0.8)
    axes.axhline(0, color="#333333", linestyle=":", linewidth=0.8)
    for name in names:
        times_s = [time_s for time_s, command in line.activations if command == name]
        axes.scatter(times_s, [0] * len(times_s), marker="v", color=colours[name], zorder=3)
    axes.set(title=title, xlabel="Seconds", ylabel="Evidence minus the threshold")
    figure.legend(axes.collections, names, loc="outside right center")
    return _done(figure, f"{title}. Shading marks the cues, and triangles the activations.")


def _head(
    axes: Any, places: Any, names: Sequence[str], values: Sequence[float], limit: float
) -> Any:
    axes.add_patch(Circle((0, 0), 1, fill=False, color=GREY))
    axes.plot((-0.1, 0, 0.1), (0.99, 1.12, 0.99), color=GREY, linewidth=1)
    size = 190 if names else 60
    outline = {"edgecolors": "#777777", "linewidths": 0.4}
    dots = axes.scatter(*places.T, size, values, **outline, **_scale(limit))
    for name, place, value in zip(names, places, values, strict=False):
        ink = "white" if abs(value) > 0.6 * limit else "black"
        axes.text(*place, name, fontsize=5, ha="center", va="center", color=ink)
    axes.set(aspect=1, xlim=(-1.1, 1.1), ylim=(-1.1, 1.15))
    axes.axis("off")
    return dots


def _scale(limit: float) -> dict[str, Any]:
    """Return colours from blue at `-limit` to red at `limit`."""
    return {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}


def _figure(panels: int, width: float, height: float) -> tuple[Figure, list[Any]]:
    figure = Figure((max(5.0, panels * width), height), layout="constrained")
    return figure, list(figure.subplots(1, panels, squeeze=False)[0])


def _done(figure: Figure, description: str) -> Plot:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return Plot(description, buffer.getvalue(), wide=figure.get_figwidth() > 6)
