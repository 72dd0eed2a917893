"""What the wearer is told in each phase of a calibration, on the page and in the terminal."""

from device.calibration.sequencer import Phase
from protocols.paradigms import PARADIGMS, ParadigmName

FLICKER_WARNING = (
    "Flickering light can provoke a seizure in people with photosensitive epilepsy, even if they "
    "have never had one. Ask the wearer and their doctor first, stay with them, and stop at once "
    "if they feel unwell."
)
_OTHERWISE = {
    "settle": ("Rest", "Sit comfortably. A cue will come."),
    "ready": ("+", "Get ready."),
    "ignore": ("Let it pass", "This beat is not for you. Do nothing."),
    "rest": ("Rest", "Do nothing."),
    "idle": ("Free time", "Look around or listen, as on any day, but attempt nothing."),
    "paused": ("Paused", "Nothing is recorded."),
    "done": ("Done", "Thank you."),
}


def asking(command: str, paradigm: ParadigmName) -> tuple[str, str]:
    """The headline and the sentence that ask for a command."""
    kind = PARADIGMS[paradigm]
    return kind.headline.format(command), kind.sentence


def of(phase: Phase, paradigm: ParadigmName) -> tuple[str, str]:
    return asking(phase.command, paradigm) if phase.command else _OTHERWISE[phase.kind]
