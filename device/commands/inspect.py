"""`brainswitch inspect`."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

import click

from device.commands.reading import Supplied, reading_options
from device.judging import description
from device.terminal.output import say
from protocols import model as model_file
from protocols.recordings import Recording, Stream


@click.command()
@click.argument("name", metavar="REC|MODEL")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@reading_options
def inspect(name: str, as_json: bool, hints: Supplied) -> None:
    """Show what a recording holds, or describe a model."""
    if model_file.is_model(Path(name)):
        model = model_file.load(Path(name))
        say(json.dumps(description.values(model)) if as_json else description.text(model))
        return
    recording = hints.load(name)
    markers = dict(Counter(marker.name for marker in recording.markers))
    if not as_json:
        say("\n".join(_lines(recording, markers)))
        return
    eeg, nirs = recording.eeg, recording.nirs
    summary = {
        "eeg": eeg and {"channels": eeg.layout.channels, **_extent(eeg)},
        "nirs": nirs and {"pairs": len(nirs.layout.pairs), **_extent(nirs)},
        "markers": markers,
    }
    say(json.dumps(summary))


def _extent(stream: Stream[Any]) -> dict[str, float]:
    return {"rate_hz": stream.layout.rate_hz, "seconds": round(stream.seconds, 6)}


def _lines(recording: Recording, markers: dict[str, int]) -> list[str]:
    def extent(stream: Stream[Any]) -> str:
        return f"{stream.seconds:.1f} s at {stream.layout.rate_hz:.5g} Hz"

    eeg = nirs = "none"
    if recording.eeg:
        names = recording.eeg.layout.channels
        eeg = f"{extent(recording.eeg)}, {len(names)} channels: {', '.join(names)}"
    if recording.nirs:
        layout = recording.nirs.layout
        nirs = f"{extent(recording.nirs)}, {len(layout.pairs)} pairs of {layout.quantity}"
        if any(layout.wavelengths_nm):
            nirs += f" at {' and '.join(f'{nm:g}' for nm in layout.wavelengths_nm)} nm"
    counts = ", ".join(f"{name} ({count})" for name, count in markers.items()) or "none"
    return [f"EEG      {eeg}", f"NIRS     {nirs}", f"Markers  {counts}"]
