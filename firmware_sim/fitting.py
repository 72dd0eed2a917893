"""A simulated person who wears the sensors that a model needs, and sees its flicker targets."""

from collections.abc import Iterator, Sequence

from firmware_sim import person
from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.model import Model
from protocols.model.eeg import Flicker, Peaks
from protocols.paradigms import ParadigmName
from protocols.sensors import montage


def wearer(
    model: Model | None,
    paradigm: ParadigmName,
    plan: Iterator[Cue],
    seed: int,
    strength: float,
    channels: Sequence[str] = (),
) -> person.Person:
    """The simulated person `seed`, on the day after calibration, fitted to the model.

    `channels` is used if no model names any.
    """
    names, ahead_s = _electrodes(model) or channels, person.AHEAD_OF_CUES_S
    made = person.Person(paradigm, plan, seed, 1, strength, names, _flicker_hz(model), ahead_s)
    worn = made.nirs_layout.pairs if made.nirs_layout else ()
    if model and model.nirs and not set(model.nirs.filters.pairs) <= set(worn):
        raise BadInput(
            "The model needs NIRS pairs that the simulated person does not wear. "
            "Play a recording that has them, with --recording."
        )
    return made


def _electrodes(model: Model | None) -> Sequence[str]:
    names = model.eeg.filters.channels if model and model.eeg else ()
    if len(names) > 16:
        raise BadInput(f"A Cyton with a Daisy has 16 channels, and the model needs {len(names)}.")
    for name in names:
        if montage.position(name) is None:
            raise BadInput(
                f"The simulated person has no electrode {name}, only those of the 10-10 system. "
                "Play a recording that has it, with --recording."
            )
    return names


def _flicker_hz(model: Model | None) -> dict[str, float]:
    if model and model.eeg and isinstance(model.eeg.features, Flicker | Peaks):
        return dict(zip(model.commands, model.eeg.features.targets_hz, strict=True))
    return person.FLICKER_HZ
