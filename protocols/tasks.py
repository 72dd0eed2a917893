"""The tasks: what a wearer does to give a command, unless they look at a target."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

TaskName = Literal["hand", "left-hand", "right-hand", "arm", "feet", "arithmetic", "own"]
Point = tuple[float, float]  # on the head, in `montage`'s coordinates

USUAL: TaskName = "hand"  # for a command with no `Task`; its paradigm has the wording
MOST_CHARACTERS = 200  # of a carer's own sentence, which has to fit on the wearer's screen

HAND_AREAS = (-0.4, 0.0), (0.4, 0.0)
_TRY_OTHERS = "Or try another task, or flickering targets."


class Task(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """The task of one command."""

    command: str
    name: TaskName
    sentence: Annotated[str, Meta(max_length=MOST_CHARACTERS)] = ""  # only "own" has one

    @property
    def kind(self) -> "Kind":
        return KINDS[self.name]

    @property
    def title(self) -> str:
        return self.sentence or self.kind.title


class Kind(NamedTuple):
    """One kind of task. The defaults are those of a hand."""

    title: str
    asking: str  # for the briefing. Here and in `sentence`, braces stand for a carer's own words
    sentence: str  # on each cue
    headline: str = "Attempt"  # on each cue, where there is only one command
    remedy: str = f"Ask the person to really attempt the movement. {_TRY_OTHERS}"
    areas: tuple[Point, ...] = HAND_AREAS  # where its response is expected, if that is known
    placement: str = "For a hand or an arm, the sensors belong near C3 and C4."
    side: int = 0  # of the body: -1 is the left, and 1 the right
    electrodes: str = ""  # those that training prefers on a large cap, if not the paradigm's


def _limb(title: str, movement: str) -> Kind:
    asking = f"really attempt to {movement}, again and again, even if nothing moves"
    return Kind(title, asking, f"Keep trying to {movement} until you are told to rest.")


KINDS: dict[TaskName, Kind] = {
    "hand": _limb("A hand", "open and close your hand"),
    "left-hand": _limb("The left hand", "open and close your left hand")._replace(
        areas=HAND_AREAS[1:], placement="For the left hand, the sensors belong near C4.", side=-1
    ),
    "right-hand": _limb("The right hand", "open and close your right hand")._replace(
        areas=HAND_AREAS[:1], placement="For the right hand, the sensors belong near C3.", side=1
    ),
    "arm": _limb("An arm", "bend and stretch your arm"),
    "feet": _limb("The feet", "tap your feet")._replace(
        areas=((0.0, 0.0),),
        placement="For the feet, the sensors belong on top of the head, near Cz.",
    ),
    "arithmetic": Kind(
        "Mental arithmetic",
        "think of a new number above 100, and silently take 7 away from it, again and again, as "
        "fast as you can",
        "Keep taking 7 away from a large number.",
        "Calculate",
        "Ask the person to start from a new number each time, and to stop as the cue ends. If the "
        f"sums have become easy, have them take away 13 or 17. {_TRY_OTHERS}",
        areas=((-0.2, 0.6), (0.2, 0.6)),
        placement="For arithmetic, the sensors belong on the forehead, and NIRS suits it best.",
        electrodes="Fz F3 F4 AF3 AF4 F1 F2 FCz FC3 FC4 Cz Pz P3 P4 C3 C4 POz F7 F8",
    ),
    "own": Kind(
        "A task in your own words",
        "do this: “{}”",
        "{}",
        "Now",
        "Ask the person to do the task in the same way each time, and to stop as the cue ends. "
        f"{_TRY_OTHERS}",
        areas=(),
        placement="",
    ),
}


def of(command: str, tasks: Sequence[Task]) -> Task | None:
    return next((each for each in tasks if each.command == command), None)
