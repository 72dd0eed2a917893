"""The paradigms. One table holds everything that differs between them."""

import re
from typing import Literal, NamedTuple

ParadigmName = Literal["switch", "motor", "ssvep"]
Act = Literal["beats", "look"]

SLOWEST_HZ, FASTEST_HZ = 3, 45  # of a flickering target

_MOVING = "Keep attempting the movement until you are told to rest."
RESTING = "Between cues, do nothing. Some cues say to let them pass: do nothing then, too."
_MOTOR = "C3 C4 CP3 CP4 FC3 FC4 C5 C6 C1 C2 Cz CP1 CP2 FC1 FC2 CPz CP5 CP6 FC5 FC6 FCz P3 P4 F3 F4"


class Paradigm(NamedTuple):
    """One way for the wearer to give commands. The defaults are those of a movement."""

    briefing: str  # what the wearer is told before a calibration
    headline: str  # of a cue, with the command in place of the braces
    sentence: str = _MOVING  # under that headline
    act: Act = "beats"  # a deliberate act is an attempt on each beat, or one long look
    flickers: bool = False  # each command is a target, which needs a rate and a screen or a lamp
    needs_eeg: bool = True  # otherwise NIRS alone will do
    has_one_command: bool = False
    least_commands: int = 1
    least_for_board: int | None = 1  # commands needed; None if it does not suit a board
    electrodes: str = _MOTOR  # in order of preference
    remedy: str = "Ask the person to really attempt the movement, or try flickering targets."

    @property
    def tells_movements_apart(self) -> bool:
        return not self.flickers and not self.has_one_command


PARADIGMS: dict[ParadigmName, Paradigm] = {
    "switch": Paradigm(
        "At each cue, really attempt to open and close your hand, again and again, even if it does "
        f"not move. Keep on until the cue ends. {RESTING}",
        "Attempt",
        needs_eeg=False,
        has_one_command=True,
    ),
    "motor": Paradigm(
        "Agree on one movement for each command, such as the left hand and the right hand. At each "
        f"cue, really attempt it, again and again, even if nothing moves. {RESTING}",
        "{}",
        least_commands=2,
        least_for_board=None,
    ),
    "ssvep": Paradigm(
        "At each cue, look steadily at the target that is named. Between cues, look at none.",
        "Look at {}",
        "Keep your eyes on it.",
        act="look",
        flickers=True,
        least_for_board=2,
        electrodes="Oz O1 O2 POz PO3 PO4 PO7 PO8 Iz Pz P3 P4 P7 P8 P1 P2",
        remedy="Bring the targets nearer, dim the room, or try other flicker rates.",
    ),
}


def rate_in_name(command: str) -> float | None:
    """Return the flicker rate that a name such as `13Hz` gives, or None for any other name."""
    named = re.fullmatch(r"(\d+(?:\.\d+)?) ?hz", command, re.IGNORECASE)
    return float(named[1]) if named else None
