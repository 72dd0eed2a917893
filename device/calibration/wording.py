"""What the wearer is told in each phase of a calibration, on the page and in the terminal."""

from collections.abc import Sequence

from device.calibration.sequencer import Phase
from protocols import tasks
from protocols.paradigms import PARADIGMS, RESTING, ParadigmName
from protocols.tasks import Task

FLICKER_WARNING = (
    "Flickering light can provoke a seizure in people with photosensitive epilepsy, even if they "
    "have never had one. Ask the wearer and their doctor first, stay with them, and stop at once "
    "if they feel unwell."
)
_OTHERWISE = {
    "settle": ("Rest", "Sit comfortably. A cue will come."),
    "ready": ("+", "Get ready."),
    "ignore": ("Do nothing", "Stay relaxed, and do not attempt on this beat."),
    "rest": ("Rest", "Do nothing."),
    "idle": ("Free time", "Look around or listen, as on any day, but attempt nothing."),
    "paused": ("Paused", "Nothing is recorded."),
    "done": ("Done", "Thank you."),
}
_AS_AGREED = "really attempt the movement that you have agreed on, again and again"


def briefing(paradigm: ParadigmName, commands: Sequence[str], chosen: Sequence[Task]) -> str:
    """Return what the wearer is told before a calibration with these tasks."""
    if not chosen:
        return PARADIGMS[paradigm].briefing
    lines = []
    for command in commands:
        task = tasks.of(command, chosen)
        doing = task.kind.asking.format(task.sentence) if task else _AS_AGREED
        cue = f"the cue “{command}”" if len(commands) > 1 else "each cue"
        lines.append(f"At {cue}, {doing}" + "." * (not doing.endswith((".”", "!”", "?”"))))
    return " ".join([*lines, "Keep on until the cue ends.", RESTING])


def asking(command: str, paradigm: ParadigmName, chosen: Sequence[Task]) -> tuple[str, str]:
    """Return the headline and the sentence that ask for a command."""
    kind, task = PARADIGMS[paradigm], tasks.of(command, chosen)
    if task is None:
        return kind.headline.format(command), kind.sentence
    headline = task.kind.headline if kind.has_one_command else kind.headline.format(command)
    return headline, task.kind.sentence.format(task.sentence)


def of(phase: Phase, paradigm: ParadigmName, chosen: Sequence[Task]) -> tuple[str, str]:
    return asking(phase.command, paradigm, chosen) if phase.command else _OTHERWISE[phase.kind]
