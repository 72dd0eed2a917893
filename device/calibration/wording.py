"""What the wearer is told in each phase of a calibration, on the page and in the terminal."""

from device.calibration.sequencer import Phase
from protocols.paradigms import ParadigmName

FLICKER_WARNING = (
    "Flickering light can provoke a seizure in people with photosensitive epilepsy, even if they "
    "have never had one. Ask the wearer and their doctor first, stay with them, and stop at once "
    "if they feel unwell."
)
BRIEFINGS: dict[ParadigmName, str] = {
    "switch": "At each cue, really attempt to open and close your hand, again and again, even if "
    "it does not move. Keep on until the cue ends. Between cues, do nothing. Some cues "
    "say to let them pass: do nothing then, too.",
    "motor": "Agree on one movement for each command, such as the left hand and the right hand. "
    "At each cue, really attempt it, again and again, even if nothing moves. "
    "Between cues, do nothing. Some cues say to let them pass: do nothing then, too.",
    "ssvep": "At each cue, look steadily at the target that is named. Between cues, look at none.",
}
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
    if paradigm == "ssvep":
        return f"Look at {command}", "Keep your eyes on it."
    return "Attempt" if paradigm == "switch" else command, "Attempt the movement, and keep on."


def of(phase: Phase, paradigm: ParadigmName) -> tuple[str, str]:
    return asking(phase.command, paradigm) if phase.command else _OTHERWISE[phase.kind]
