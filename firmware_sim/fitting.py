"""Fitting a simulated wearer to a model: its sensors, and its flicker targets."""

from collections.abc import Sequence
from typing import Any

from firmware_sim import person
from protocols.errors import BadInput
from protocols.model import Model
from protocols.recordings import Recording
from protocols.sensors import montage


def to_model(model: Model, pairs_mm: dict[str, float] = person.PAIRS_MM) -> dict[str, Any]:
    """Return the arguments of a `Person` whom this model can read.

    They wear their usual NIRS pairs if those will do, and otherwise `pairs_mm`.
    """
    needed = set(model.sensors.get("nirs", ()))
    worn = next((each for each in (person.PAIRS_MM, pairs_mm) if needed <= each.keys()), None)
    if worn is None:
        raise BadInput(
            "The model needs NIRS pairs that the simulated person does not wear. "
            "Play a recording that has them instead."
        )
    names = model.sensors.get("eeg", ())
    for name in names:
        if montage.position(name) is None:
            raise BadInput(
                f"The simulated person has no electrode {name}, only those of the 10-10 system. "
                "Play a recording that has it instead."
            )
    fitted = {"channels": names, "pairs_mm": worn, "hands": hands(model.commands)}
    return fitted | {"flicker_hz": model.flicker_hz, "hands": {}} if model.flicker_hz else fitted


def check_recording(recording: Recording, model: Model) -> None:
    """Refuse a recording that lacks the signal which the model cannot do without."""
    if getattr(recording, model.lead) is None:
        raise BadInput(
            f"The model needs {model.lead.upper()}, and {recording.name} has none. "
            "For two files of one run, write EEG_FILE+NIRS_FILE."
        )


def hands(commands: Sequence[str]) -> dict[str, str]:
    """Return a hand for each of two movements that are not called left and right."""
    sides = person.COMMANDS["motor"]
    if len(commands) != len(sides) or {*commands} == {*sides}:
        return {}
    return dict(zip(sorted(commands), sides, strict=True))
