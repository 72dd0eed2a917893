"""The tasks of a calibration: checking a carer's choice, and where the sensors belong."""

import math
from collections.abc import Sequence

from msgspec import structs

from device.config import Config
from protocols.errors import BadInput
from protocols.paradigms import PARADIGMS, ParadigmName
from protocols.sensors import montage
from protocols.tasks import MOST_CHARACTERS, USUAL, Task

_NEAR = 0.3  # as `montage` counts: a neighbouring electrode of the 10-10 system


def checked(
    tasks: Sequence[Task], paradigm: ParadigmName, commands: Sequence[str]
) -> tuple[Task, ...]:
    """Return the tasks as they are stored: in the order of the commands, without the usual one."""
    if tasks and PARADIGMS[paradigm].flickers:
        raise BadInput("With flicker, the wearer only looks at the targets. Leave out the task.")
    found: dict[str, Task] = {}
    for each in map(_tidied, tasks):
        if each.command not in commands:
            raise BadInput(
                f"There is no command '{each.command}' to give a task to. The commands are "
                f"{', '.join(commands)}."
            )
        if found.setdefault(each.command, each) != each:
            raise BadInput(f"'{each.command}' is given two different tasks. Keep one.")
    stored = tuple(found[name] for name in commands if name in found and found[name].name != USUAL)
    if len({(each.name, each.sentence.casefold()) for each in stored}) < len(stored):
        raise BadInput(
            "Two commands have the same task, so the device could not tell them apart. Give each "
            "command a different task."
        )
    return stored


def placement(config: Config, tasks: Sequence[Task]) -> list[str]:
    """Return advice on where each task's sensors belong, and whether the device has any there."""
    pairs = getattr(config.nirs, "pairs", ())
    names = [*filter(None, config.eeg.names if config.eeg else ()), *(e.near for e in pairs)]
    places = [montage.position(name) if name else None for name in names]
    is_known = all(places) and all(each.names for each in config.sources.values())
    found = []
    for kind in (each.kind for each in tasks if each.kind.areas):
        is_near = any(math.dist(at, area) < _NEAR for at in places if at for area in kind.areas)
        lack = (
            " This device has none there. Whoever set it up can move some, and enter their new "
            "places in the configuration."
        )
        found.append(kind.placement + lack * (is_known and not is_near))
    return found


def _tidied(task: Task) -> Task:
    sentence = " ".join(task.sentence.split())
    if task.name == "own" and not sentence:
        raise BadInput("A task in your own words needs a sentence. Write what the wearer is to do.")
    if task.name != "own" and sentence:
        raise BadInput(
            f"The task '{task.name}' already has its own instructions. Leave out the sentence."
        )
    if len(sentence) > MOST_CHARACTERS:
        raise BadInput(f"That sentence has over {MOST_CHARACTERS} characters. Shorten it.")
    if sentence.encode(errors="replace").decode() != sentence:
        raise BadInput("That sentence is not UTF-8 text. Type it again.")
    return structs.replace(task, sentence=sentence)
